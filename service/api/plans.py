"""Replan a stored network, override levels, and accept, read and restore plans."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool

from basestock.replanning.results import ReplanResult
from service import audit
from service.api.backend import Cursor, Idempotent, KnownCaller, PageSize, RawBody, UsesBackend
from service.api.jobs import NO_SUCH_JOB, FoundJob, announce_queued, require_result
from service.api.openapi import json_body, problems
from service.api.stateless import parse_body, work_on
from service.api.versions import NO_SUCH_NETWORK, FoundNetwork, Name
from service.jobs.model import Job, Submission
from service.jobs.submitting import queue_prepared
from service.networks import overrides
from service.networks.model import Plan, PlanPage
from service.networks.plans import accept_job, find_plan, read_result, restore_plan
from service.networks.replans import ReplanSettings, prepare_replan
from service.storage.tables import plans

_QUEUEING_PROBLEMS = NO_SUCH_NETWORK | {
    422: "The request is invalid, and `errors` lists every fault; or the key was reused.",
    429: "Too many requests, or too many queued jobs.",
}
_NO_SUCH_PLAN: dict[int | str, str] = {
    404: "There is no such network or plan.",
    410: "The retention has deleted the plan's job.",
}
_EXAMPLE_OVERRIDE = {"levels": {"lamp": 40}, "reason": "A promotion starts on Monday."}

router = APIRouter(prefix="/v1", tags=["Plans"])


@router.post(
    "/networks/{name}/replan",
    status_code=202,
    openapi_extra=json_body(ReplanSettings, {"calm": {"threshold": 0.01}}, required=False),
    responses=problems(_QUEUEING_PROBLEMS),
)
async def replan_network(
    name: Name,
    body: RawBody,
    key: Idempotent,
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
) -> Job:
    """Queue a replan of the latest version, against the plan in force. The body is optional."""
    settings = await parse_body(ReplanSettings, body)

    def store() -> Job:
        with backend.database.begin() as connection:
            prepare = partial(prepare_replan, connection, caller.tenant, name, settings)
            return queue_prepared(
                connection, caller, prepare, backend.settings.max_queued_jobs, key
            )

    return announce_queued(await run_in_threadpool(store), backend, response)


@router.post(
    "/networks/{name}/override",
    status_code=202,
    openapi_extra=json_body(overrides.OverrideSettings, {"lamps": _EXAMPLE_OVERRIDE}),
    responses=problems(_QUEUEING_PROBLEMS),
)
async def override_levels(
    name: Name,
    body: RawBody,
    key: Idempotent,
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
) -> Job:
    """Queue the evaluation of a plan with some levels set by hand. It can then be accepted."""
    settings = await work_on(len(body), partial(overrides.parse_override, body))

    def read() -> overrides.Stored:
        with backend.database.connect() as connection:
            return overrides.read_stored(connection, caller.tenant, name, settings.job)

    stored = await run_in_threadpool(read)
    prepared = await work_on(stored.size, partial(overrides.prepare_override, stored, settings))

    def store() -> Job:
        with backend.database.begin() as connection:

            def audited() -> tuple[Submission, bytes]:
                details = settings.model_dump(include={"levels", "reason"})
                audit.record(
                    connection, caller.tenant, caller.actor, "plan.overridden", name, **details
                )
                return prepared

            return queue_prepared(
                connection, caller, audited, backend.settings.max_queued_jobs, key
            )

    return announce_queued(await run_in_threadpool(store), backend, response)


@router.post(
    "/jobs/{id}/accept",
    responses=problems(
        NO_SUCH_JOB | {409: "The job has no plan of a stored network, or an outdated one."}
    ),
)
def accept_plan(
    job: FoundJob,
    key: Idempotent,
    caller: KnownCaller,
    backend: UsesBackend,
    force: Annotated[bool, Query(description="Also if the network has a later version.")] = False,
) -> Plan:
    """Make the job's result the plan in force of its network."""
    require_result(job)
    with backend.database.begin() as connection:
        return accept_job(connection, caller, job, key, force=force)


@router.get("/networks/{name}/plan", response_model=ReplanResult, responses=problems(_NO_SUCH_PLAN))
def get_plan_in_force(network: FoundNetwork, backend: UsesBackend) -> Response:
    """The result that is in force, exactly as it was stored."""
    return get_plan(network, network.plan, backend)


@router.get("/networks/{name}/plans", responses=problems(NO_SUCH_NETWORK))
def list_plans(
    network: FoundNetwork, backend: UsesBackend, limit: PageSize = 50, cursor: Cursor = None
) -> PlanPage:
    """Newest first, so the first is in force."""
    own = [plans.c.network == network.number]
    return PlanPage.read(backend.database, plans, own, limit, cursor)


@router.get(
    "/networks/{name}/plans/{number}",
    response_model=ReplanResult,
    responses=problems(_NO_SUCH_PLAN),
)
def get_plan(network: FoundNetwork, number: int, backend: UsesBackend) -> Response:
    """That plan's result."""
    with backend.database.connect() as connection:
        document = read_result(connection, find_plan(connection, network, number))
    return Response(document, media_type="application/json")


@router.post("/networks/{name}/plans/{number}/restore", responses=problems(_NO_SUCH_PLAN))
def restore_earlier_plan(
    name: Name, number: int, key: Idempotent, caller: KnownCaller, backend: UsesBackend
) -> Plan:
    """Put an earlier plan back in force, under a new number."""
    with backend.database.begin() as connection:
        return restore_plan(connection, caller, name, number, key)
