"""Submit jobs, follow them and fetch their results."""

import asyncio
import time
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, BackgroundTasks, Depends, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from basestock.request import JobRequest, Kind
from basestock.results import Result
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service.api.backend import RawBody, UsesBackend
from service.api.openapi import EXAMPLE_JOBS, json_body, problems
from service.jobs.model import UNFINISHED, Job, JobPage, Status

_LONGEST_WAIT = 300
_POLL_AGAIN = {"Retry-After": "1"}
_NO_SUCH_JOB: dict[int | str, str] = {404: "There is no such job."}

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


def _find_job(id: str, backend: UsesBackend) -> Job:
    try:
        job_id = UUID(id)
    except ValueError:
        raise HTTPException(404, "There is no such job: a job's id is a UUID.") from None
    job = backend.jobs.get(job_id)
    if job is None:
        raise HTTPException(404, f"There is no job {job_id}.")
    return job


FoundJob = Annotated[Job, Depends(_find_job)]


@router.post(
    "",
    status_code=202,
    openapi_extra=json_body(JobRequest, EXAMPLE_JOBS),
    responses=problems({422: "The request is invalid. `errors` lists every fault."}),
)
def submit_job(
    body: RawBody, backend: UsesBackend, response: Response, afterwards: BackgroundTasks
) -> Job:
    """Check a request and queue it. `Location` is the address to poll."""
    job = backend.jobs.submit(parse_request(decode_json(body)), body)
    afterwards.add_task(backend.broker.wake_a_worker)
    response.headers.update({"Location": f"{router.prefix}/{job.id}", **_POLL_AGAIN})
    return job


@router.get("", responses=problems({}))
def list_jobs(
    backend: UsesBackend,
    status: Status | None = None,
    kind: Kind | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="A page's `next_cursor`.")
    ] = None,
) -> JobPage:
    """Newest first."""
    return backend.jobs.page(status, kind, limit, cursor)


@router.get("/{id}", responses=problems(_NO_SUCH_JOB))
async def get_job(
    job: FoundJob,
    backend: UsesBackend,
    response: Response,
    wait: Annotated[
        float,
        Query(
            ge=0,
            allow_inf_nan=False,
            description=f"Hold the answer until the job ends, for up to so many seconds. More than "
            f"{_LONGEST_WAIT} counts as {_LONGEST_WAIT}.",
        ),
    ] = 0,
) -> Job:
    """The job. Until it has ended, `Retry-After` says when to ask again."""
    deadline, pause = time.monotonic() + min(wait, _LONGEST_WAIT), 0.02
    while job.status in UNFINISHED and time.monotonic() < deadline and not backend.is_closing():
        await asyncio.sleep(min(pause, deadline - time.monotonic()))
        pause = min(1.3 * pause, 0.25)
        job = await run_in_threadpool(_find_job, str(job.id), backend)
    if job.status in UNFINISHED:
        response.headers.update(_POLL_AGAIN)
    return job


@router.get(
    "/{id}/result",
    response_model=Result,
    responses=problems(_NO_SUCH_JOB | {409: "The job has no result, or none yet."}),
)
def get_result(job: FoundJob, backend: UsesBackend) -> Response:
    """The result, exactly as it was stored."""
    if job.status in UNFINISHED:
        raise HTTPException(409, f"There is no result yet: the job is {job.status}.", _POLL_AGAIN)
    if job.status != Status.SUCCEEDED:
        why = f"failed. {job.error.detail}" if job.error else "was cancelled."
        raise HTTPException(409, f"There is no result: the job {why}")
    return Response(backend.jobs.result_document(job.id), media_type="application/json")


@router.get("/{id}/request", responses=problems(_NO_SUCH_JOB))
def get_request(job: FoundJob, backend: UsesBackend) -> Response:
    """The request, byte for byte as it was sent."""
    return Response(backend.jobs.request_body(job.id), media_type="application/json")


@router.post("/{id}/cancel", responses=problems(_NO_SUCH_JOB))
def cancel_job(job: FoundJob, backend: UsesBackend) -> Job:
    """Cancel a queued or running job. One that has ended stays as it is."""
    backend.jobs.cancel(job.id)
    return _find_job(str(job.id), backend)
