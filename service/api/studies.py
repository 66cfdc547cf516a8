"""One job's result beside another's. The other studies are kinds of job."""

from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Query, Response
from fastapi.concurrency import run_in_threadpool

from basestock.results import SideBySide
from service.api.backend import Backend, KnownCaller, UsesBackend
from service.api.jobs import NO_SUCH_JOB, FoundJob, find_job, require_result
from service.api.openapi import problems
from service.api.stateless import work_on
from service.jobs.model import Job
from service.report.stored import StoredResult, comparison_of

COMPARING_PROBLEMS = problems(
    NO_SUCH_JOB
    | {
        409: "A job has no result, or none yet.",
        422: "The two results have different time units or currencies.",
    }
)

# Further callers wait before their documents are read, which bounds the memory that they fill.
_turns = anyio.Semaphore(4)


async def _turn() -> AsyncIterator[None]:
    async with _turns:
        yield


Turn = Annotated[None, Depends(_turn, scope="function")]

router = APIRouter(prefix="/v1/jobs", tags=["Reports"])


async def stored_result(job: Job, backend: Backend) -> StoredResult:
    require_result(job)
    return StoredResult(str(job.id), await run_in_threadpool(backend.jobs.result_document, job.id))


@router.get("/{id}/compare", response_model=SideBySide, responses=COMPARING_PROBLEMS)
async def compare_jobs(
    job: FoundJob,
    caller: KnownCaller,
    backend: UsesBackend,
    _: Turn,
    against: Annotated[str, Query(description="The job that counts as before.")],
) -> Response:
    """This job's result beside another's, stage by stage."""
    before = await stored_result(await find_job(against, caller, backend), backend)
    after = await stored_result(job, backend)
    size = len(before.document) + len(after.document)
    answer = await work_on(size, partial(comparison_of, before, after))
    return Response(answer, media_type="application/json")
