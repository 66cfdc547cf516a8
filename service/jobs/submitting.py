"""Check a request and put it in the queue."""

import hashlib
from collections.abc import Callable
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Connection, bindparam, func, insert, select

from basestock.errors import Fault, InvalidInputError
from basestock.request import Options
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service import audit
from service.access.callers import Caller
from service.jobs.model import Job, Status, Submission
from service.problems import Problem, RefusedError
from service.storage.clock import Now
from service.storage.idempotency import IdempotencyKey, created_before
from service.storage.tables import job_requests, jobs, tenants

MAX_TIME_LIMIT = 86_400
# More than a database has connections.
_MOST_RACING = 1000

_NEW_JOB = (
    insert(jobs)
    .values(status=Status.QUEUED, progress=0.0, created_at=Now(), attempts=0)
    .returning(jobs)
)
_NEW_REQUEST = insert(job_requests)
_LOCK_TENANT = select(tenants.c.name).filter_by(name=bindparam("tenant"))
_LOCK_TENANT = _LOCK_TENANT.with_for_update(key_share=True)
_COUNT_QUEUED = select(func.count()).where(
    jobs.c.tenant == bindparam("tenant"), jobs.c.status == Status.QUEUED
)


def check_request(body: bytes) -> Submission:
    request = parse_request(decode_json(body))
    return Submission(request.kind, stored_options(request.options, request.method))


def stored_options(options: Options, method: str) -> dict[str, Any]:
    if options.time_limit > MAX_TIME_LIMIT:
        cause = f"must be at most {MAX_TIME_LIMIT:,} seconds, not {options.time_limit:g}"
        fault = Fault("/options/time_limit", f"Request: options.time_limit {cause}.")
        raise InvalidInputError([fault])
    return options.model_dump() | {"method": method}


def queue_job(
    connection: Connection,
    caller: Caller,
    submission: Submission,
    body: bytes,
    most_queued: int,
    key: IdempotencyKey | None = None,
) -> Job:
    """The new job, or the one that this key made before. A refusal must undo the transaction."""
    return queue_prepared(connection, caller, lambda: (submission, body), most_queued, key)


def queue_prepared(
    connection: Connection,
    caller: Caller,
    prepare: Callable[[], tuple[Submission, bytes]],
    most_queued: int,
    key: IdempotencyKey | None = None,
) -> Job:
    """For a request that is made from stored data, which a repeat must not look at again."""
    job_id = uuid4()
    if earlier := created_before(connection, caller.tenant, key, str(job_id)):
        found = connection.execute(select(jobs).filter_by(id=UUID(earlier)))
        return Job.model_validate(found.one())
    job = add_job(connection, caller, job_id, *prepare())
    refuse_a_full_queue(connection, caller.tenant, most_queued)
    return job


def add_job(
    connection: Connection, caller: Caller, job_id: UUID, submission: Submission, body: bytes
) -> Job:
    """Call `refuse_a_full_queue` before the transaction ends."""
    facts: dict[str, Any] = {"request_sha256": hashlib.sha256(body).hexdigest()}
    own = {"id": job_id, "tenant": caller.tenant, "seed": submission.options["seed"]}
    row = connection.execute(_NEW_JOB, own | facts | submission._asdict()).one()
    connection.execute(_NEW_REQUEST, {"job_id": job_id, "body": body})
    facts["kind"] = submission.kind
    if submission.network:
        facts |= {"network": submission.network, "version": submission.version}
    audit.record(connection, caller.tenant, caller.actor, "job.submitted", job_id, **facts)
    return Job.model_validate(row)


def refuse_a_full_queue(connection: Connection, tenant: str, most_queued: int) -> None:
    """Near the limit, racing submissions count one after the other. This job is counted too."""
    queued = connection.execute(_COUNT_QUEUED, {"tenant": tenant}).scalar_one()
    if queued + _MOST_RACING > most_queued:
        connection.execute(_LOCK_TENANT, {"tenant": tenant})
        queued = connection.execute(_COUNT_QUEUED, {"tenant": tenant}).scalar_one()
    if queued > most_queued:
        detail = f"The limit of {most_queued:,} queued jobs is reached. Wait, or cancel some."
        raise RefusedError(Problem.named("Queue full", 429, detail), {"Retry-After": "10"})
