"""The scheduler: it rescues jobs whose worker died, or whose wake-up the broker lost."""

import logging
import threading

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from service.jobs.broker import Broker
from service.jobs.leases import Leases
from service.jobs.store import JobStore
from service.settings import Settings

logger = logging.getLogger(__name__)


def run_scheduler(
    settings: Settings, database: Engine, broker: Broker, stopping: threading.Event
) -> None:
    """Any number of schedulers may run at once."""
    leases, jobs = Leases(database, settings.lease_seconds), JobStore(database)
    while not stopping.wait(min(settings.lease_seconds / 6, 5)):
        try:
            if reclaimed := leases.reclaim_expired():
                logger.warning("%d jobs lost their worker and are queued again.", reclaimed)
            if jobs.longest_wait() is not None:
                broker.wake_a_worker()
        except SQLAlchemyError as error:
            logger.warning("The database is not available: %s", str(error).splitlines()[0])
