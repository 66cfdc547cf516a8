"""Run a function in a process of its own, which can crash, or be killed, and harm nothing else.

The processes are forked from a server that has loaded everything once, so one starts in
milliseconds. The standard library's fork server is one for the whole program, cannot be stopped,
and dies of the signals that are sent to a process group.
"""

import contextlib
import gc
import os
import pkgutil
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, TypeVar

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05
# Computing yields to answering requests and renewing leases.
_NICENESS = 5


class ChildDiedError(Exception):
    """The process ended without an answer."""


class ChildFailedError(Exception):
    """The function raised. The message is its traceback."""


class ChildStoppedError(Exception):
    """`should_stop` ended the process."""


class ForkServer:
    def __init__(self, prepare: str) -> None:
        """`prepare` names, as `module:function`, what the server calls once, when first needed."""
        # -P keeps a folder in the current directory from being taken for one of our packages.
        self._command = [sys.executable, "-P", "-m", __name__, prepare]
        self._lock = threading.Lock()
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def call(
        self,
        function: Callable[..., Answer],
        *arguments: object,
        on_progress: Callable[[float], object] | None = None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Answer:
        """With `on_progress`, the function gets one more argument to report its progress to."""
        with self._fork() as child:
            pid = _receive(child, should_stop)
            try:
                child.send((function, arguments, on_progress is not None))
                while isinstance(message := _receive(child, should_stop), float) and on_progress:
                    on_progress(message)
            except ChildStoppedError:
                # Hanging up ends it too, but only once it lets go of the interpreter lock.
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
                raise
            except OSError:
                raise ChildDiedError from None
        answer: Answer
        answer, trace = message
        if trace:
            raise ChildFailedError(trace)
        return answer

    def close(self) -> None:
        with self._lock:
            self._end_server()

    def _fork(self) -> Connection:
        ours, theirs = Pipe()
        with self._lock, theirs:
            if self._server is None or self._server[0].poll() is not None:
                self._end_server()
                control, its_end = socket.socketpair()
                with its_end:
                    self._server = subprocess.Popen(self._command, stdin=its_end.fileno()), control
            # If the server has just died, the caller finds the pipe closed.
            with contextlib.suppress(OSError):
                socket.send_fds(self._server[1], [b"."], [theirs.fileno()])
        return ours

    def _end_server(self) -> None:
        if self._server:
            (process, control), self._server = self._server, None
            control.close()
            process.kill()
            process.wait()


def _receive(child: Connection, should_stop: Callable[[], bool]) -> Any:
    try:
        while not should_stop():
            if child.poll(_POLL_SECONDS):
                return child.recv()
    except (EOFError, OSError):
        raise ChildDiedError from None
    raise ChildStoppedError


def _serve(prepare: str) -> NoReturn:
    # The owner decides when its children end.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    pkgutil.resolve_name(prepare)()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Children leave no zombies.
    # A collection in a child would otherwise copy every page that holds an object.
    gc.freeze()
    control = socket.socket(fileno=os.dup(sys.stdin.fileno()))
    while descriptors := socket.recv_fds(control, 1, 1)[1]:
        if os.fork() == 0:
            control.close()
            try:
                _answer(Connection(descriptors[0]))
            finally:
                os._exit(0)
        os.close(descriptors[0])
    os._exit(0)


def _answer(owner: Connection) -> None:
    def end_with_owner() -> None:
        owner.poll(None)
        os._exit(0)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.nice(_NICENESS)
    owner.send(os.getpid())
    function, arguments, reports = owner.recv()
    threading.Thread(target=end_with_owner, daemon=True).start()
    if reports:
        arguments = (*arguments, lambda done: owner.send(float(done)))
    try:
        owner.send((function(*arguments), None))
    except Exception:
        owner.send((None, traceback.format_exc()))


if __name__ == "__main__":
    _serve(sys.argv[1])
