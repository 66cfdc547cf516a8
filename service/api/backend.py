"""What the routes work with, handed to them as dependencies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from sqlalchemy import Engine

from service.jobs.broker import Broker
from service.jobs.store import JobStore

MAX_BODY_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Backend:
    database: Engine
    jobs: JobStore
    broker: Broker
    is_closing: Callable[[], bool]


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _raw_body(request: Request) -> bytes:
    """The bytes as sent. FastAPI's own parsing could not report all faults in one answer."""
    too_large = HTTPException(413, f"The body is larger than {MAX_BODY_BYTES // 2**20} MiB.")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    return bytes(body)


UsesBackend = Annotated[Backend, Depends(_backend)]
RawBody = Annotated[bytes, Depends(_raw_body)]
