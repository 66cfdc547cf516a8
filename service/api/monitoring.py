"""Routes for load balancers and Prometheus."""

import asyncio

from fastapi import APIRouter, HTTPException, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from sqlalchemy import Engine

from service.api.backend import UsesBackend
from service.api.lookups import SilentDatabaseError, read_promptly
from service.api.openapi import problems
from service.jobs.metrics import JobMetrics
from service.settings import SetupError
from service.storage.database import UNAVAILABLE
from service.storage.schema import is_current

router = APIRouter(tags=["Monitoring"])


@router.get("/healthz", responses=problems({}))
async def check_health() -> dict[str, str]:
    """Whether this process answers."""
    return {"status": "ok"}


@router.get("/readyz", responses=problems({503: "The database or the broker is not usable."}))
async def check_readiness(backend: UsesBackend) -> dict[str, str]:
    """Whether the database and the broker can be used."""
    faults, broker_is_reachable = await asyncio.gather(
        _database_faults(backend.database), run_in_threadpool(backend.broker.is_reachable)
    )
    if not broker_is_reachable:
        faults.append("The broker cannot be reached; jobs are accepted, but may start later.")
    if faults:
        raise HTTPException(503, " ".join(faults), {"Retry-After": "5"})
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse, responses=problems({}))
def get_metrics(backend: UsesBackend) -> Response:
    """Prometheus metrics. They come from the database, so every API process gives the same."""
    return Response(generate_latest(JobMetrics(backend.database)), media_type=CONTENT_TYPE_LATEST)


async def _database_faults(database: Engine) -> list[str]:
    """Anyone may ask, so nothing here names a host or a user."""

    def has_current_schema() -> bool:
        with database.connect() as connection:
            return is_current(connection)

    try:
        if await read_promptly(has_current_schema):
            return []
    except (SilentDatabaseError, *UNAVAILABLE):
        return ["The database cannot be reached."]
    except SetupError as error:
        return [str(error)]
    return ["The database is not set up for this release."]
