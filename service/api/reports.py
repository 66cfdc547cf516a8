"""A job's result as one HTML page."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from service.api.backend import KnownCaller, UsesBackend
from service.api.jobs import FoundJob, find_job
from service.api.stateless import work_on
from service.api.studies import COMPARING_PROBLEMS, Turn, stored_result
from service.report.policy import POLICY
from service.report.stored import report_of

_HEADERS = {
    "Content-Security-Policy": f"{POLICY}; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
}

router = APIRouter(prefix="/v1/jobs", tags=["Reports"])


@router.get("/{id}/report", response_class=HTMLResponse, responses=COMPARING_PROBLEMS)
async def get_report(
    job: FoundJob,
    caller: KnownCaller,
    backend: UsesBackend,
    _: Turn,
    against: Annotated[str | None, Query(description="Another job, to show beside it.")] = None,
) -> Response:
    """The result as one HTML page, which can be saved, mailed and printed."""
    result, before = await stored_result(job, backend), None
    if against is not None:
        before = await stored_result(await find_job(against, caller, backend), backend)
    request = await run_in_threadpool(backend.jobs.request_body, job.id)
    size = len(request) + sum(len(each.document) for each in (result, before) if each)
    page = await work_on(size, partial(report_of, result, request, job.request_sha256, before))
    return HTMLResponse(page, headers=_HEADERS)
