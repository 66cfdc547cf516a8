"""What the routes work with, handed to them as dependencies."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Header, Query, Request
from sqlalchemy import Engine

from service.access.callers import Caller
from service.api.lookups import BatchedLookup
from service.api.waiting import Waiting
from service.jobs.broker import Broker
from service.jobs.store import JobStore
from service.settings import Settings
from service.storage.idempotency import IdempotencyKey

LONGEST_WAIT = 300


class Backend:
    def __init__(
        self, settings: Settings, database: Engine, broker: Broker, is_closing: Callable[[], bool]
    ) -> None:
        self.settings, self.database, self.broker = settings, database, broker
        self.jobs = JobStore(database)
        self.job_lookup = BatchedLookup(self.jobs.find)
        self.waiting = Waiting(self.jobs, is_closing)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _raw_body(request: Request) -> bytes:
    """The bytes as sent. FastAPI's own parsing could not report all faults in one answer."""
    return await request.body()


async def _idempotency_key(
    request: Request,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            pattern="^[ -~]+$",
            max_length=255,
            description="Makes the request safe to repeat: the same key and body create nothing "
            "new, and get the same answer.",
        ),
    ] = None,
) -> IdempotencyKey | None:
    if key is None:
        return None
    route = f"{request.method} {request.scope['path']}?{request.query_params}"
    return IdempotencyKey(key, route, await request.body())


UsesBackend = Annotated[Backend, Depends(_backend)]
KnownCaller = Annotated[Caller, Depends(_caller)]
RawBody = Annotated[bytes, Depends(_raw_body)]
Idempotent = Annotated[IdempotencyKey | None, Depends(_idempotency_key)]
PageSize = Annotated[int, Query(ge=1, le=500)]
Cursor = Annotated[
    str | None, Query(pattern="^[0-9]{1,18}$", description="A page's `next_cursor`.")
]
Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Hold the answer until it ends, for up to so many seconds. More than "
        f"{LONGEST_WAIT} counts as {LONGEST_WAIT}.",
    ),
]
