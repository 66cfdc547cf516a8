"""Keep a running job's lease and progress up to date, on a thread of its own."""

import contextvars
import logging
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from service.jobs.leases import Lease, Leases
from service.storage.database import cause_of

_INTERVAL_SECONDS = 0.4

logger = logging.getLogger(__name__)


class Heartbeat:
    def __init__(self, leases: Leases, lease: Lease) -> None:
        self._leases, self._lease = leases, lease
        self._progress = 0.0
        self._done = threading.Event()
        self.began = self.progressed = time.monotonic()
        self.lease_lost = False

    def __enter__(self) -> "Heartbeat":
        log_context = contextvars.copy_context()
        threading.Thread(target=log_context.run, args=[self._beat], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def report(self, progress: float) -> None:
        self._progress, self.progressed = round(progress, 3), time.monotonic()

    def _beat(self) -> None:
        failing = False
        while not self.lease_lost and not self._done.wait(_INTERVAL_SECONDS):
            try:
                self.lease_lost = not self._leases.renew(self._lease, self._progress)
                failing = False
            except SQLAlchemyError as error:
                if not failing:
                    logger.warning("The lease cannot be renewed: %s", cause_of(error))
                failing = True
