"""Submit jobs, follow them and fetch their results."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from basestock.replanning.results import ReplanResult
from basestock.request import JobRequest
from basestock.results import Result
from service.api.backend import (
    LONGEST_WAIT,
    Backend,
    Cursor,
    Idempotent,
    KnownCaller,
    PageSize,
    RawBody,
    UsesBackend,
    Wait,
)
from service.api.openapi import EXAMPLE_JOBS, json_body, problems
from service.api.stateless import work_on_body
from service.jobs.model import UNFINISHED, Job, JobKind, JobPage, Status, Submission
from service.jobs.submitting import check_request, queue_job
from service.logs import add_to_log_context
from service.networks.model import NAME_PATTERN

POLL_AGAIN = {"Retry-After": "1"}
NO_SUCH_JOB: dict[int | str, str] = {404: "There is no such job."}

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


async def find_job(id: str, caller: KnownCaller, backend: UsesBackend) -> Job:
    """Another tenant's job gets the same answer as one that does not exist."""
    try:
        job_id = UUID(id)
    except ValueError:
        raise HTTPException(404, "There is no such job: a job's id is a UUID.") from None
    add_to_log_context(job_id=job_id)
    job = await backend.job_lookup.get((caller.tenant, job_id))
    if job is None:
        raise HTTPException(404, f"There is no job {job_id}.")
    return job


FoundJob = Annotated[Job, Depends(find_job)]


def announce_queued(job: Job, backend: Backend, response: Response) -> Job:
    add_to_log_context(job_id=job.id)
    backend.broker.wake_a_worker()
    response.headers.update({"Location": f"{router.prefix}/{job.id}", **POLL_AGAIN})
    return job


def require_result(job: Job) -> None:
    if job.status in UNFINISHED:
        raise HTTPException(409, f"There is no result yet: the job is {job.status}.", POLL_AGAIN)
    if job.status != Status.SUCCEEDED:
        why = f"failed. {job.error.detail}" if job.error else "was cancelled."
        raise HTTPException(409, f"There is no result: the job {why}")


@router.post(
    "",
    status_code=202,
    response_model=Job,
    openapi_extra=json_body(JobRequest, EXAMPLE_JOBS),
    responses=problems(
        {
            422: "The request is invalid, and `errors` lists every fault; or the key was reused.",
            429: "Too many requests, or too many queued jobs.",
        }
    ),
)
async def submit_job(
    body: RawBody, key: Idempotent, caller: KnownCaller, backend: UsesBackend, response: Response
) -> Job | Response:
    """Check a request and queue it. `Location` is the address to poll."""

    def store(submission: Submission) -> Job:
        most_queued = backend.settings.max_queued_jobs
        with backend.database.begin() as connection:
            return queue_job(connection, caller, submission, body, most_queued, key)

    checked = await work_on_body(check_request, body)
    if isinstance(checked, Response):
        return checked
    return announce_queued(await run_in_threadpool(store, checked), backend, response)


@router.get("", responses=problems({}))
def list_jobs(
    caller: KnownCaller,
    backend: UsesBackend,
    status: Status | None = None,
    kind: JobKind | None = None,
    network: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
    limit: PageSize = 50,
    cursor: Cursor = None,
) -> JobPage:
    """Newest first."""
    return backend.jobs.page(
        caller.tenant, limit, cursor, status=status, kind=kind, network=network
    )


@router.get("/{id}", responses=problems(NO_SUCH_JOB))
async def get_job(
    id: str,
    caller: KnownCaller,
    backend: UsesBackend,
    response: Response,
    wait: Wait = 0,
) -> Job:
    """The job. Until it has ended, `Retry-After` says when to ask again."""
    job = await find_job(id, caller, backend)
    if wait and job.status in UNFINISHED:
        await backend.waiting.until_ended(job.id, min(wait, LONGEST_WAIT))
        job = await find_job(id, caller, backend)
    if job.status in UNFINISHED:
        response.headers.update(POLL_AGAIN)
    return job


@router.get(
    "/{id}/result",
    response_model=ReplanResult | Result,
    responses=problems(NO_SUCH_JOB | {409: "The job has no result, or none yet."}),
)
def get_result(job: FoundJob, backend: UsesBackend) -> Response:
    """The result, exactly as it was stored."""
    require_result(job)
    return Response(backend.jobs.result_document(job.id), media_type="application/json")


@router.get("/{id}/request", responses=problems(NO_SUCH_JOB))
def get_request(job: FoundJob, backend: UsesBackend) -> Response:
    """The request, byte for byte as it was sent. Its hash is the job's `request_sha256`."""
    return Response(backend.jobs.request_body(job.id), media_type="application/json")


@router.post("/{id}/cancel", responses=problems(NO_SUCH_JOB))
async def cancel_job(job: FoundJob, caller: KnownCaller, backend: UsesBackend) -> Job:
    """Cancel a queued or running job. One that has ended stays as it is."""
    await run_in_threadpool(backend.jobs.cancel, caller, job.id)
    return await find_job(str(job.id), caller, backend)
