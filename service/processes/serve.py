"""Everything at once: the API and the scheduler in this process, the worker as its child."""

import threading

from service.jobs.broker import Broker
from service.processes.api import listen, run_api
from service.processes.scheduler import run_scheduler
from service.processes.signals import stop_event
from service.processes.worker import supervise_worker
from service.settings import Settings
from service.storage.database import connect
from service.storage.schema import migrate


def serve(settings: Settings, host: str, port: int) -> None:
    database, broker = connect(settings.database()), Broker(settings)
    migrate(database)
    # This makes the embedded broker's tables, before two processes can race to.
    broker.is_reachable()
    listener, stopping = listen(host, port), stop_event()
    threads = [
        threading.Thread(target=supervise_worker, args=(settings, stopping)),
        threading.Thread(target=run_scheduler, args=(settings, database, broker, stopping)),
    ]
    for thread in threads:
        thread.start()
    try:
        run_api(database, broker, listener, stopping)
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
