"""The API process."""

import ipaddress
import logging
import socket
import threading

import uvicorn
from sqlalchemy import Engine

from service.api.app import create_app
from service.jobs.broker import Broker
from service.settings import SetupError

logger = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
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
    database: Engine, broker: Broker, listener: socket.socket, stopping: threading.Event
) -> None:
    app = create_app(database, broker, is_closing=stopping.is_set)
    config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5)
    host, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(host).is_loopback:
        logger.warning("The API has no access control: anyone who reaches %s can use it.", host)
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    print(f"Basestock is listening on {address} (reference: {address}/docs)", flush=True)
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
