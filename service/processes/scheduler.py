"""The scheduler: it fires schedules, sends webhooks, rescues jobs and applies the retention."""

import logging
import threading
import time

from sqlalchemy import Engine, select
from sqlalchemy.exc import SQLAlchemyError

from service.audit import Actor
from service.jobs.broker import Broker
from service.jobs.leases import Leases
from service.jobs.retention import delete_old_jobs, delete_old_records
from service.logs import log_context
from service.schedules.firing import fire_due
from service.settings import Settings
from service.storage.database import cause_of
from service.webhooks.sending import Sender

logger = logging.getLogger(__name__)


def run_scheduler(settings: Settings, database: Engine, stopping: threading.Event) -> None:
    """Any number of schedulers may run at once."""
    # On a thread of its own, so that a slow receiver holds up nothing else.
    sender = Sender(database, settings.webhook_hosts)
    sending = threading.Thread(target=sender.run_until, args=[stopping])
    sending.start()
    try:
        _tend_jobs(settings, database, stopping)
    finally:
        stopping.set()
        sending.join()


def _tend_jobs(settings: Settings, database: Engine, stopping: threading.Event) -> None:
    actor, broker = Actor.this_process("scheduler"), Broker(settings)
    leases = Leases(database, settings.lease_seconds, actor)
    interval = min(settings.lease_seconds / 6, 5)
    # While the database is away, leases run out under living workers. They get time to renew.
    grace = min(settings.lease_seconds, 10)
    reachable_since = None
    while not stopping.wait(interval):
        try:
            asked = time.monotonic()
            with database.connect() as connection:
                connection.execute(select(1))
            now = time.monotonic()
            if reachable_since is None or now - asked > grace / 2:
                reachable_since = now
            if now - reachable_since >= grace:
                _rescue_jobs(leases)
            for job_id in fire_due(database, actor, settings.max_queued_jobs):
                with log_context(job_id=job_id):
                    logger.info("A schedule queued the job.")
                broker.wake_a_worker()
                if stopping.is_set():
                    return
            if settings.retention_days:
                _apply_retention(database, settings.retention_days, actor, now + interval)
        except SQLAlchemyError as error:
            logger.warning("The database is not available: %s", cause_of(error))
            reachable_since = None
        except Exception:  # Under `serve`, the end of this thread would stop the API as well.
            logger.exception("The scheduler met an error, and will try again.")


def _rescue_jobs(leases: Leases) -> None:
    for job_id in leases.reclaim_expired():
        with log_context(job_id=job_id):
            logger.warning("The job lost its worker.")


def _apply_retention(database: Engine, days: float, actor: Actor, deadline: float) -> None:
    while time.monotonic() < deadline and (deleted := delete_old_jobs(database, days, actor)):
        logger.info("Deleted %d jobs that ended more than %g days ago.", deleted, days)
    delete_old_records(database, days)
