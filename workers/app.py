"""The worker: a Celery task that wakes it, and the dispatcher that claims and runs jobs."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable

from celery import signals

from service.audit import Actor
from service.forking import ChildStoppedError
from service.jobs.broker import WAKE_TASK, celery_app
from service.jobs.leases import Leases
from service.jobs.store import JobStore
from service.settings import Settings
from service.storage.database import connect
from workers.dispatcher import Dispatcher
from workers.engine import engine_server
from workers.runner import Runner
from workers.slots import Slots

logger = logging.getLogger(__name__)


def run_worker(settings: Settings, stopping: threading.Event) -> None:
    database = connect(settings.database())
    leases = Leases(database, settings.lease_seconds, Actor.this_process("worker"))
    with contextlib.closing(engine_server()) as engine, contextlib.suppress(ChildStoppedError):
        runner = Runner(JobStore(database), leases, engine, settings.threads, stopping)
        dispatcher = Dispatcher(leases, Slots(settings.concurrent_jobs), runner.run)
        # On a thread that nothing waits for, so that no state of the broker can hold up a job.
        threading.Thread(target=_listen, args=(settings, dispatcher.wake), daemon=True).start()
        logger.info("The worker is loading its kernels. The first time, it has to compile them.")
        engine.call(os.getpid, should_stop=stopping.is_set)
        logger.info("The worker is ready.")
        try:
            dispatcher.run_until(stopping)
        finally:
            stopping.set()


def _listen(settings: Settings, wake: Callable[[], None]) -> None:
    app = celery_app(settings, patient=True)
    app.conf.worker_enable_remote_control = False

    @app.task(name=WAKE_TASK)  # type: ignore[untyped-decorator]
    def run_queued_jobs() -> None:
        logger.debug("The worker was woken.")
        wake()

    # Any receiver of this signal makes Celery leave the logging set-up alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()
