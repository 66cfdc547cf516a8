"""Turn requests to stop into an event, so that a process can end in good order."""

import signal
import threading


def stop_event() -> threading.Event:
    """Set by Ctrl-C, SIGTERM or the closing of the terminal, unless that is ignored (nohup)."""
    stopping = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        # On a thread, because the handler may interrupt code that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    return stopping
