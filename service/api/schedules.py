"""Set, read and remove a network's schedule."""

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool

from service.api.backend import KnownCaller, RawBody, UsesBackend
from service.api.openapi import json_body, problems
from service.api.stateless import parse_body
from service.api.versions import NO_SUCH_NETWORK, FoundNetwork, Name
from service.schedules import store
from service.schedules.store import Schedule, ScheduleSettings

_NIGHTLY = {"cron": "30 2 * * *", "time_zone": "Europe/Berlin", "auto_accept": {"max_changes": 10}}

router = APIRouter(prefix="/v1/networks/{name}/schedule", tags=["Schedules"])


@router.put(
    "",
    openapi_extra=json_body(ScheduleSettings, {"nightly": _NIGHTLY}),
    responses=problems(NO_SUCH_NETWORK | {422: "The schedule is invalid."}),
)
async def set_schedule(
    name: Name, body: RawBody, caller: KnownCaller, backend: UsesBackend
) -> Schedule:
    """Replan the network whenever the cron expression falls due."""
    settings = await parse_body(ScheduleSettings, body)

    def write() -> Schedule:
        with backend.database.begin() as connection:
            return store.set_schedule(connection, caller, name, settings)

    return await run_in_threadpool(write)


@router.get("", responses=problems({404: "There is no such network, or it has no schedule."}))
def get_schedule(network: FoundNetwork, backend: UsesBackend) -> Schedule:
    """The schedule, with its next slot and what came of the last."""
    with backend.database.connect() as connection:
        return store.read_schedule(connection, network)


@router.delete("", status_code=204, response_class=Response, responses=problems(NO_SUCH_NETWORK))
def remove_schedule(name: Name, caller: KnownCaller, backend: UsesBackend) -> None:
    """Jobs that it has queued still run."""
    with backend.database.begin() as connection:
        store.remove_schedule(connection, caller, name)
