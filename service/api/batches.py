"""Submit many jobs in one call, and follow them as one."""

import time
from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Response
from fastapi.concurrency import run_in_threadpool

from service.api.backend import (
    LONGEST_WAIT,
    Cursor,
    Idempotent,
    KnownCaller,
    PageSize,
    RawBody,
    UsesBackend,
    Wait,
)
from service.api.jobs import POLL_AGAIN
from service.api.openapi import EXAMPLE_JOBS, json_body, problems
from service.api.stateless import work_on
from service.batches.model import Batch, BatchItemPage, BatchRequest, ItemStatus
from service.batches.store import read_batch, read_items, unfinished_jobs
from service.batches.submitting import check_batch, queue_batch

_NO_SUCH_BATCH: dict[int | str, str] = {404: "There is no such batch."}
_EXAMPLE = {"items": [{"kind": "replan", "network": "lamps"}, EXAMPLE_JOBS["optimize"]]}

router = APIRouter(prefix="/v1/batches", tags=["Batches"])


def _find_batch(id: UUID, caller: KnownCaller, backend: UsesBackend) -> Batch:
    return read_batch(backend.database, caller.tenant, id)


FoundBatch = Annotated[Batch, Depends(_find_batch)]


@router.post(
    "",
    status_code=202,
    openapi_extra=json_body(BatchRequest, {"mixed": _EXAMPLE}),
    responses=problems(
        {
            422: "The body is no list of items, or the key was reused.",
            429: "Too many requests, or the queue has no room for the whole batch.",
        }
    ),
)
async def submit_batch(
    body: RawBody, key: Idempotent, caller: KnownCaller, backend: UsesBackend, response: Response
) -> Batch:
    """Queue a job for each item. An invalid item is refused alone, and the others run."""
    items = await work_on(len(body), partial(check_batch, body))

    def store() -> Batch:
        with backend.database.begin() as connection:
            batch_id = queue_batch(connection, caller, items, backend.settings.max_queued_jobs, key)
        return _find_batch(batch_id, caller, backend)

    batch = await run_in_threadpool(store)
    backend.broker.wake_a_worker()
    response.headers.update({"Location": f"{router.prefix}/{batch.id}", **POLL_AGAIN})
    return batch


@router.get("/{id}", responses=problems(_NO_SUCH_BATCH))
async def get_batch(
    batch: FoundBatch, caller: KnownCaller, backend: UsesBackend, response: Response, wait: Wait = 0
) -> Batch:
    """How many items have each status. Until all have ended, `Retry-After` says when to ask."""
    deadline, awaited = time.monotonic() + min(wait, LONGEST_WAIT), None
    while batch.status == "running" and (seconds := deadline - time.monotonic()) > 0:
        last = await run_in_threadpool(unfinished_jobs, backend.database, batch, 1)
        if last == awaited:  # The wait was cut short: this process is closing.
            break
        if awaited := last:
            await backend.waiting.until_ended(last[0], seconds)
        batch = await run_in_threadpool(_find_batch, batch.id, caller, backend)
    if batch.status == "running":
        response.headers.update(POLL_AGAIN)
    return batch


@router.get("/{id}/items", responses=problems(_NO_SUCH_BATCH))
def list_batch_items(
    batch: FoundBatch,
    backend: UsesBackend,
    status: ItemStatus | None = None,
    limit: PageSize = 50,
    cursor: Cursor = None,
) -> BatchItemPage:
    """Each item's job, or why it has none, in the order of the request."""
    return read_items(backend.database, batch, status, limit, cursor)


@router.post("/{id}/cancel", responses=problems(_NO_SUCH_BATCH))
def cancel_batch(batch: FoundBatch, caller: KnownCaller, backend: UsesBackend) -> Batch:
    """Cancel its queued and running jobs."""
    for job_id in unfinished_jobs(backend.database, batch):
        backend.jobs.cancel(caller, job_id)
    return _find_batch(batch.id, caller, backend)
