"""Wake workers through Celery. A message carries nothing, so losing or repeating one is safe."""

import logging
from urllib.parse import quote

from celery import Celery

from service.settings import Settings

WAKE_TASK = "basestock.run_queued_jobs"

logger = logging.getLogger(__name__)


def celery_app(settings: Settings, *, patient: bool) -> Celery:
    """A worker waits for its broker. A sender must not, since a caller is waiting for it."""
    app = Celery("basestock", set_as_current=False)
    if settings.broker_url:
        url = settings.broker_url.get_secret_value()
        if not patient:
            app.conf.broker_transport_options = {
                "max_retries": 0,
                "socket_timeout": 2,
                "socket_connect_timeout": 2,
            }
    else:
        url = quote(str(settings.data_file("broker.db")), safe="")
        app.conf.broker_transport = "service.jobs.embedded_broker:Transport"
    app.conf.update(
        # Unlike `broker_url`, these do not yield to another application's CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_connection_max_retries=None,
        task_default_queue=settings.queue_name,
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings, patient=False)

    def wake_a_worker(self) -> None:
        try:
            self._app.send_task(WAKE_TASK, ignore_result=True)
        except Exception as error:  # Each transport has errors of its own.
            logger.warning("No worker could be woken; the scheduler will try again: %s", error)

    def is_reachable(self) -> bool:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                connection.default_channel.queue_declare(self._app.conf.task_default_queue)
        except Exception as error:
            logger.warning("The broker cannot be reached: %s", error)
            return False
        return True
