"""Run a stored job again, and compare what comes out with what was stored."""

import hashlib
import json
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Engine, select

from basestock.errors import BasestockError
from basestock.time_record import TimeRecord
from basestock.validation.decoding import pointer_to
from basestock.version import __version__
from service import audit
from service.audit import Actor
from service.jobs.running import run_stored
from service.storage.tables import job_requests, job_results, jobs


class NothingToVerifyError(Exception):
    """There is no such job, or it has no result."""


class Verdict(NamedTuple):
    differences: list[str]
    engine_version: str
    """The release that first ran the job."""
    has_time_record: bool


def verify_job(
    engine: Engine,
    job_id: UUID,
    actor: Actor,
    threads: int | None,
    progress: Callable[[float], object],
) -> Verdict:
    """The rerun is cut short exactly where the first run was, however fast this machine is."""
    stored = select(jobs, job_requests.c.body, job_results.c.document, job_results.c.time_record)
    stored = stored.select_from(jobs.join(job_requests).outerjoin(job_results))
    with engine.connect() as connection:
        job = connection.execute(stored.where(jobs.c.id == job_id)).first()
    if job is None:
        raise NothingToVerifyError(f"There is no job {job_id} in this database.")
    if job.document is None:
        raise NothingToVerifyError(f"Job {job_id} has no result: its status is {job.status}.")

    differences = []
    if hashlib.sha256(job.body).hexdigest() != job.request_sha256:
        differences.append("The stored request does not have the hash that it arrived with.")
    try:
        result = run_stored(job.kind, job.body, threads, progress, TimeRecord(job.time_record))
    except BasestockError as error:
        differences.append(f"The job now fails: {error}")
    else:
        before, again = json.loads(job.document), json.loads(result.model_dump_json())
        del before["engine_version"]
        differences += _differences(before, again, ())

    details = {"same": not differences, "engine_version": __version__}
    with engine.begin() as connection:
        audit.record(connection, job.tenant, actor, "job.verified", job_id, **details)
    return Verdict(differences, job.engine_version, job.time_record is not None)


def _differences(stored: Any, again: Any, path: tuple[str | int, ...]) -> Iterator[str]:
    """Fields that a later release has added are no difference."""
    if isinstance(stored, dict) and isinstance(again, dict):
        for key, value in stored.items():
            yield from _differences(value, again.get(key), (*path, key))
    elif isinstance(stored, list) and isinstance(again, list) and len(stored) == len(again):
        for index, (before, now) in enumerate(zip(stored, again, strict=True)):
            yield from _differences(before, now, (*path, index))
    elif stored != again:
        was, now = (json.dumps(value, ensure_ascii=False)[:200] for value in (stored, again))
        yield f"{pointer_to(*path)} was {was}, and is now {now}."
