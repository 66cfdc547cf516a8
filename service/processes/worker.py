"""Start the worker by name: `workers` imports this package, never the other way round."""

import logging
import os
import subprocess
import sys
import threading
from typing import NoReturn

from service.settings import Settings

# -P keeps a folder named `workers` in the current directory from being taken for ours.
_COMMAND = [sys.executable, "-P", "-m", "workers"]
_GRACE_SECONDS = 10

logger = logging.getLogger(__name__)


def become_worker(settings: Settings) -> NoReturn:
    os.execve(sys.executable, _COMMAND, _environment(settings))


def supervise_worker(settings: Settings, stopping: threading.Event) -> None:
    """Keep one worker running until `stopping`. It ends by itself if this process is killed."""
    while not stopping.is_set():
        command = [*_COMMAND, "--until-stdin-closes"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(settings)) as worker:
            while worker.poll() is None and not stopping.wait(0.2):
                pass
            worker.terminate()
            try:
                worker.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                worker.kill()
        if not stopping.wait(1):
            logger.warning("The worker ended with code %s; starting another.", worker.returncode)


def _environment(settings: Settings) -> dict[str, str]:
    return {**os.environ, "BASESTOCK_DATA_DIR": str(settings.data_dir)}
