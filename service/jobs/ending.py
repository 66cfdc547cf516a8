"""The one place where a job ends."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, update

from service import audit
from service.audit import Actor
from service.jobs.model import UNFINISHED, Status
from service.jobs.tallies import tally_ending
from service.problems import Problem
from service.storage.clock import Now
from service.storage.tables import jobs
from service.webhooks.outbox import announce_end


def end_job(
    connection: Connection,
    which: ColumnElement[bool],
    status: Status,
    actor: Actor,
    error: Problem | None = None,
    conclude: Callable[[Row[Any]], dict[str, Any]] = lambda _: {},
    **details: Any,
) -> bool:
    """False, and nothing changes, if `which` matches no unfinished job.

    `conclude` does what else follows from the job's end, and says what webhooks should tell of it.
    """
    ending = update(jobs).where(which, jobs.c.status.in_(UNFINISHED))
    ending = ending.values(status=status, finished_at=Now(), lease=None)
    if status == Status.SUCCEEDED:
        ending = ending.values(progress=1.0)
    if error:
        ending = ending.values(error=error.model_dump())
        details["error"] = error.title
    job = connection.execute(ending.returning(jobs)).one_or_none()
    if job is None:
        return False
    audit.record(connection, job.tenant, actor, f"job.{status}", job.id, **details)
    run_seconds = (job.finished_at - job.started_at).total_seconds() if job.started_at else None
    tally_ending(connection, job.kind, status, run_seconds)
    announce_end(connection, job, conclude(job))
    return True
