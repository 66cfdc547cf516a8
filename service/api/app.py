"""Put the API together."""

from collections.abc import Callable

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from sqlalchemy import Engine

from basestock.version import __version__
from service.access.keys import KeyStore
from service.api import (
    audit,
    batches,
    console,
    exports,
    jobs,
    monitoring,
    plans,
    reports,
    schedules,
    stateless,
    studies,
    versions,
    webhooks,
)
from service.api.backend import Backend
from service.api.errors import add_error_handlers
from service.api.guards.access import DOCS_FILES, PUBLIC_PATHS, Access
from service.api.guards.bodies import Bodies
from service.api.guards.request_log import RequestLog
from service.api.openapi import complete_document
from service.jobs.broker import Broker
from service.settings import Settings


def create_app(
    settings: Settings,
    database: Engine,
    *,
    keys_made: bool = False,
    is_closing: Callable[[], bool] = lambda: False,
) -> FastAPI:
    """`is_closing` tells requests that are waiting for a job to answer now.

    With `keys_made`, health probes from other machines need no database.
    """
    # FastAPI's own /docs loads its scripts from the internet.
    app: FastAPI = FastAPIOffline(
        title="Basestock",
        version=__version__,
        summary="How much stock to hold at every point of a supply network.",
        description="Submit a job, poll it until it ends, then fetch its result.",
        redoc_url=None,
        static_url=DOCS_FILES,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = Backend(settings, database, Broker(settings), is_closing)
    storing = (versions, plans, exports, schedules, batches, webhooks, audit, monitoring)
    showing = (reports, studies, console)
    for router in (
        jobs.router,
        *stateless.ROUTERS,
        *(module.router for module in storing + showing),
    ):
        app.include_router(router)
    add_error_handlers(app)
    # A request meets these from the last to the first.
    app.add_middleware(Bodies)
    app.add_middleware(Access, KeyStore(database), settings, keys_made)
    app.add_middleware(RequestLog)
    complete_document(app, PUBLIC_PATHS)
    return app
