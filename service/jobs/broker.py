"""Wake workers through Celery. A message carries nothing, so losing or repeating one is safe."""

import logging
import threading
import time
from urllib.parse import quote

from celery import Celery

# Kombu would import this on the thread that first sends or listens. It brings in SQLAlchemy's ORM,
# and while that is half imported, building a query on any other thread raises AttributeError.
from service.jobs import embedded_broker
from service.settings import Settings

WAKE_TASK = "basestock.run_queued_jobs"

_PAUSE_SECONDS = 0.02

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
        app.conf.broker_transport = f"{embedded_broker.__name__}:Transport"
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
        self._lock = threading.Lock()
        self._wanted = self._sending = False

    def wake_a_worker(self) -> None:
        """Returns at once. One thread sends, and calls that come meanwhile share a message."""
        with self._lock:
            self._wanted = True
            if not self._sending:
                self._sending = True
                threading.Thread(target=self._send_while_wanted, daemon=True).start()

    def _send_while_wanted(self) -> None:
        while True:
            with self._lock:
                self._sending, self._wanted = self._wanted, False
                if not self._sending:
                    return
            try:
                self._app.send_task(WAKE_TASK, ignore_result=True)
            except Exception as error:  # Each transport has errors of its own.
                logger.warning("No worker could be woken; they will find the job anyway: %s", error)
            time.sleep(_PAUSE_SECONDS)

    def is_reachable(self) -> bool:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                connection.default_channel.queue_declare(self._app.conf.task_default_queue)
        except Exception as error:
            logger.warning("The broker cannot be reached: %s", error)
            return False
        return True
