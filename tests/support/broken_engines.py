"""Stand-ins for `workers.engine.compute`. A job's process imports them by name."""

import os
import signal
import time


def crash(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def raise_an_error(*_):
    raise ZeroDivisionError("a fault in the engine")


def hang(*_):
    time.sleep(3600)
