"""Everything at once: the API and the scheduler in this process, the worker as its child."""

import threading

from service.processes.api import listen, run_api
from service.processes.scheduler import run_scheduler
from service.processes.signals import stop_event
from service.processes.worker import supervise_worker
from service.settings import Settings
from service.storage.database import connect
from service.storage.schema import migrate


def serve(settings: Settings, host: str, port: int) -> None:
    database = connect(settings.database())
    migrate(database)
    listener, stopping = listen(settings, database, host, port), stop_event()
    threads = [
        threading.Thread(target=supervise_worker, args=(settings, stopping)),
        threading.Thread(target=run_scheduler, args=(settings, database, stopping)),
    ]
    for thread in threads:
        thread.start()
    try:
        run_api(settings, database, listener, stopping)
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
        # SQLite then folds its log into the database file.
        database.dispose()
