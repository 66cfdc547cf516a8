"""Keep a worker's slots filled."""

import logging
import threading
from collections.abc import Callable

from sqlalchemy.exc import SQLAlchemyError

from service.jobs.leases import Lease, Leases
from service.storage.database import cause_of
from workers.slots import Slots

# A wake-up may be lost, or go to a worker that is full, so the queue is looked at regardless.
_LOOK_SECONDS = 0.5
# A full worker must not read the queue again for each of a stream of submissions.
_REST_SECONDS = 0.05

logger = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, leases: Leases, slots: Slots, run: Callable[[Lease], None]) -> None:
        self._leases, self._slots, self._run = leases, slots, run
        self._woken = threading.Event()
        self._threads: list[threading.Thread] = []

    def wake(self) -> None:
        self._woken.set()

    def run_until(self, stopping: threading.Event) -> None:
        """Returns once the running jobs, which watch the same event, have been handed back."""
        while not stopping.is_set():
            self._woken.clear()
            try:
                self._fill_slots(stopping)
            except SQLAlchemyError as error:
                logger.warning("The database is not available: %s", cause_of(error))
                stopping.wait(1)
            self._woken.wait(_LOOK_SECONDS)
        for thread in self._threads:
            thread.join()

    def _fill_slots(self, stopping: threading.Event) -> None:
        while not stopping.is_set() and (lanes := self._leases.lanes()):
            for lane in lanes:
                slot, last = self._slots.free_for(lane), self._slots.admit_a_last_attempt()
                if slot and (lease := self._leases.claim(lane, even_a_last_attempt=last)):
                    self._slots.take(lease, slot)
                    self._start(lease)
                    break
            else:
                stopping.wait(_REST_SECONDS)
                return

    def _start(self, lease: Lease) -> None:
        def run() -> None:
            try:
                self._run(lease)
            finally:
                self._slots.release(lease)
                self.wake()

        thread = threading.Thread(target=run, name=f"job {lease.job_id}")
        thread.start()
        self._threads = [thread, *(other for other in self._threads if other.is_alive())]
