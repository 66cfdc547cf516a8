"""Put the API together."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline
from sqlalchemy import Engine

from basestock.version import __version__
from service.api import jobs, monitoring, networks, tables
from service.api.backend import Backend
from service.api.errors import add_error_handlers
from service.api.openapi import add_missing_schemas
from service.jobs.broker import Broker
from service.jobs.store import JobStore


def create_app(
    database: Engine, broker: Broker, is_closing: Callable[[], bool] = lambda: False
) -> FastAPI:
    """`is_closing` tells requests that are waiting for a job to answer now."""
    # FastAPI's own /docs loads its scripts from the internet.
    app: FastAPI = FastAPIOffline(
        title="Basestock",
        version=__version__,
        summary="How much stock to hold at every point of a supply network.",
        description="Submit a job, poll it until it ends, then fetch its result.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = Backend(database, JobStore(database), broker, is_closing)
    for module in (jobs, networks, tables, monitoring):
        app.include_router(module.router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    add_error_handlers(app)
    add_missing_schemas(app)
    return app
