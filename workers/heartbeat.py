"""Keep a running job's lease and progress up to date, on a thread of its own."""

import logging
import threading

from sqlalchemy.exc import SQLAlchemyError

from service.jobs.leases import Lease, Leases

_INTERVAL_SECONDS = 0.4

logger = logging.getLogger(__name__)


class Heartbeat:
    def __init__(self, leases: Leases, lease: Lease) -> None:
        self._leases, self._lease = leases, lease
        self._progress = 0.0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat")
        self.lease_lost = False

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def report(self, progress: float) -> None:
        self._progress = round(progress, 3)

    def _beat(self) -> None:
        while not self.lease_lost and not self._done.wait(_INTERVAL_SECONDS):
            try:
                self.lease_lost = not self._leases.renew(self._lease, self._progress)
            except SQLAlchemyError:
                logger.warning("Job %s: its lease could not be renewed.", self._lease.job_id)
