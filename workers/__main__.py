"""What `basestock worker` and `basestock serve` start."""

import os
import signal
import sys
import threading


def _stop_when_stdin_closes() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    # Until Celery takes over there is nothing to hand back, so Ctrl-C may simply end the process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if "--until-stdin-closes" in sys.argv:
        threading.Thread(target=_stop_when_stdin_closes, daemon=True).start()

    from service.logs import configure_logging
    from service.settings import Settings
    from workers.app import run_worker

    configure_logging()
    run_worker(Settings())


main()
