"""A job's result as a page, or beside another job's."""

from collections.abc import Callable
from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from basestock.errors import InvalidInputError
from basestock.results import SideBySide
from service.api.backend import Backend, KnownCaller, UsesBackend
from service.api.errors import error_response
from service.api.jobs import FoundJob, _find_job, get_result
from service.api.openapi import problems
from service.api.stateless import helpers
from service.jobs.model import Job
from service.report.policy import POLICY
from service.report.stored import StoredResult, comparison_of, report_of

_PROBLEMS = problems(
    {
        404: "There is no such job.",
        409: "A job has no result, or none yet.",
        422: "The two results have different time units or currencies.",
    }
)
_PAGE_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
}

# Further callers wait before their documents are read, which bounds threads and memory.
_turns = anyio.Semaphore(2)

router = APIRouter(prefix="/v1/jobs", tags=["Reports"])


async def _other_job(
    caller: KnownCaller,
    backend: UsesBackend,
    against: Annotated[str, Query(description="The id of the job that counts as before.")],
) -> Job:
    return await _find_job(against, caller, backend)


@router.get("/{id}/report", response_class=HTMLResponse, responses=_PROBLEMS)
async def get_report(
    job: FoundJob,
    caller: KnownCaller,
    backend: UsesBackend,
    against: Annotated[str | None, Query(description="Another job, to show beside it.")] = None,
) -> Response:
    """The result as one HTML page, which can be saved, mailed and printed."""
    other = None if against is None else await _find_job(against, caller, backend)

    def draw() -> bytes | Response:
        result, before = _stored(job, backend), other and _stored(other, backend)
        request = backend.jobs.request_body(job.id)
        return helpers.call(_or_refusal, report_of, result, request, job.request_sha256, before)

    page = await _in_turn(draw)
    return page if isinstance(page, Response) else HTMLResponse(page, headers=_PAGE_HEADERS)


@router.get("/{id}/comparison", response_model=SideBySide, responses=_PROBLEMS)
async def get_comparison(
    job: FoundJob, other: Annotated[Job, Depends(_other_job)], backend: UsesBackend
) -> Response:
    """This job's result beside another's, stage by stage."""

    def compare() -> bytes | Response:
        after, before = _stored(job, backend), _stored(other, backend)
        return helpers.call(_or_refusal, comparison_of, after, before)

    found = await _in_turn(compare)
    return found if isinstance(found, Response) else Response(found, media_type="application/json")


async def _in_turn(work: Callable[[], bytes | Response]) -> bytes | Response:
    async with _turns:
        return await run_in_threadpool(work)


def _stored(job: Job, backend: Backend) -> StoredResult:
    return StoredResult(str(job.id), bytes(get_result(job, backend).body).decode())


def _or_refusal(function: Callable[..., bytes], *arguments: object) -> bytes | Response:
    """Run in a helper process: on a thread, a large network would stall every other caller."""
    try:
        return function(*arguments)
    except InvalidInputError as error:
        return error_response(error)
