"""Routes for load balancers and Prometheus."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from service.api.backend import UsesBackend
from service.api.openapi import problems
from service.settings import SetupError
from service.storage.schema import require_current_schema

router = APIRouter(tags=["Monitoring"])


@router.get("/healthz")
async def check_health() -> dict[str, str]:
    """Whether this process answers."""
    return {"status": "ok"}


@router.get("/readyz", responses=problems({503: "The database or the broker is not usable."}))
def check_readiness(backend: UsesBackend) -> dict[str, str]:
    """Whether the database and the broker can be used."""
    faults = []
    try:
        require_current_schema(backend.database)
    except SetupError:
        faults.append("The database cannot be reached, or is not set up for this release.")
    if not backend.broker.is_reachable():
        faults.append("The broker cannot be reached; jobs are accepted, and run once it is back.")
    if faults:
        raise HTTPException(503, " ".join(faults), {"Retry-After": "5"})
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(backend: UsesBackend) -> Response:
    """Prometheus metrics. They come from the database, so every API process gives the same."""
    registry = CollectorRegistry()
    jobs = Gauge("basestock_jobs", "Stored jobs, by status.", ["status"], registry=registry)
    for status, count in backend.jobs.counts().items():
        jobs.labels(status).set(count)
    age = Gauge("basestock_queue_age_seconds", "Age of the oldest queued job.", registry=registry)
    age.set(backend.jobs.longest_wait() or 0)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
