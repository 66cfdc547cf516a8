"""What `basestock worker` and `basestock serve` start."""

import os
import sys
import threading

from service.processes.signals import stop_event


def _stop_when_stdin_closes(stopping: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    stopping.set()


def main() -> None:
    # Before the slow imports, so that an early Ctrl-C is as orderly as a late one.
    stopping = stop_event()
    if "--until-stdin-closes" in sys.argv:
        threading.Thread(target=_stop_when_stdin_closes, args=[stopping], daemon=True).start()

    from service.logs import configure_logging
    from service.settings import Settings
    from workers.app import run_worker

    settings = Settings()
    configure_logging(settings.log_level)
    run_worker(settings, stopping)


main()
