"""The API process."""

import contextlib
import gc
import socket
import threading

import uvicorn
from sqlalchemy import Engine

from service.access.keyless import is_loopback
from service.access.keys import KeyStore
from service.api import stateless
from service.api.app import create_app
from service.settings import Settings, SetupError


def listen(settings: Settings, database: Engine, host: str, port: int) -> socket.socket:
    if not (is_loopback(host) or settings.keyless_hosts or KeyStore(database).any_made()):
        raise SetupError(
            f"There is no API key, so anyone who reaches {host} could use the service. Make one "
            "with `basestock keys create`. To do without, set BASESTOCK_KEYLESS_HOSTS to the host "
            "names that callers will use."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = str(error.strerror).split(" (while")[0]
        raise SetupError(
            f"Cannot listen on {host} port {port}: {cause}. Choose another with --host or --port."
        ) from None
    # Connections inherit this. Without it, each answer on a kept-alive one waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run_api(
    settings: Settings, database: Engine, listener: socket.socket, stopping: threading.Event
) -> None:
    keys_made = KeyStore(database).any_made()
    app = create_app(settings, database, keys_made=keys_made, is_closing=stopping.is_set)
    config = uvicorn.Config(
        app, log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5
    )
    # A full collection would otherwise walk every loaded module, while all callers wait.
    gc.freeze()
    host, port = listener.getsockname()[:2]
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    print(f"Basestock is listening on {address} (reference: {address}/docs)", flush=True)
    with contextlib.closing(stateless.helpers):
        _Server(config, stopping).run([listener])


class _Server(uvicorn.Server):
    """Shares the event that stops the rest of the process."""

    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        super().__init__(config)
        self._stopping = stopping

    async def on_tick(self, counter: int) -> bool:
        if await super().on_tick(counter):
            self._stopping.set()
        return self._stopping.is_set()
