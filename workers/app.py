"""The Celery worker and its one task."""

import logging

from celery import signals

from basestock.running.warm_up import compile_kernels
from service.jobs.broker import WAKE_TASK, Broker, celery_app
from service.settings import Settings
from service.storage.database import connect
from workers.runner import Runner

logger = logging.getLogger(__name__)


def run_worker(settings: Settings) -> None:
    logger.info("The worker is loading its kernels. The first time, it has to compile them.")
    compile_kernels()
    runner = Runner(settings, connect(settings.database()))
    app = celery_app(settings, patient=True)
    app.conf.update(
        # Together, these keep a busy worker from holding wake-ups that an idle one could use.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
    )

    @app.task(name=WAKE_TASK)  # type: ignore[untyped-decorator]
    def run_queued_jobs() -> None:
        runner.run_queued_jobs()

    def on_ready(**_: object) -> None:
        logger.info("The worker is ready.")
        # Jobs may have been queued, or handed back, while no worker ran.
        broker = Broker(settings)
        for _slot in range(settings.concurrent_jobs):
            broker.wake_a_worker()

    signals.worker_ready.connect(on_ready)
    signals.worker_shutting_down.connect(lambda **_: runner.stopping.set(), weak=False)
    # Any receiver of this signal makes Celery leave the logging set-up alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # Threads rather than processes: kernels release the GIL, and are loaded only once.
    app.Worker(
        pool="threads",
        concurrency=settings.concurrent_jobs,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()
