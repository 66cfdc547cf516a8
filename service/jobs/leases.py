"""What workers do with jobs. Only the holder of a job's lease can write to it."""

from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import Connection, Engine, insert, select, update

from basestock.version import __version__
from service.jobs.model import Status
from service.problems import Problem
from service.storage.tables import job_results, jobs

MAX_ATTEMPTS = 3

_BACK_IN_QUEUE = {"status": Status.QUEUED, "lease": None, "progress": 0.0, "started_at": None}


class Lease(NamedTuple):
    job_id: UUID
    token: UUID


class Leases:
    def __init__(self, engine: Engine, seconds: float) -> None:
        self._engine = engine
        self._duration = timedelta(seconds=seconds)

    def claim_next(self) -> Lease | None:
        """Take the oldest queued job. It is one statement, so no two workers get the same."""
        queued = jobs.c.status == Status.QUEUED
        oldest = select(jobs.c.number).where(queued).order_by(jobs.c.number).limit(1)
        now, token = datetime.now(UTC), uuid4()
        claim = (
            update(jobs)
            .where(
                queued, jobs.c.number == oldest.with_for_update(skip_locked=True).scalar_subquery()
            )
            .values(
                status=Status.RUNNING,
                started_at=now,
                engine_version=__version__,
                attempts=jobs.c.attempts + 1,
                lease=token,
                lease_expires_at=now + self._duration,
            )
        )
        with self._engine.begin() as connection:
            job_id = connection.scalar(claim.returning(jobs.c.id))
        return Lease(job_id, token) if job_id else None

    def renew(self, lease: Lease, progress: float) -> bool:
        """False if the job was cancelled, or given to another worker."""
        expiry = datetime.now(UTC) + self._duration
        with self._engine.begin() as connection:
            return _write(connection, lease, progress=progress, lease_expires_at=expiry)

    def succeed(self, lease: Lease, document: str) -> None:
        with self._engine.begin() as connection:
            if _write(connection, lease, **_ended(Status.SUCCEEDED), progress=1.0):
                connection.execute(
                    insert(job_results).values(job_id=lease.job_id, document=document)
                )

    def fail(self, lease: Lease, problem: Problem) -> None:
        with self._engine.begin() as connection:
            _write(connection, lease, **_ended(Status.FAILED), error=problem.model_dump())

    def hand_back(self, lease: Lease) -> None:
        """For a worker that is shutting down. The attempt does not count."""
        with self._engine.begin() as connection:
            _write(connection, lease, **_BACK_IN_QUEUE, attempts=jobs.c.attempts - 1)

    def reclaim_expired(self) -> int:
        """Queue again the jobs whose worker fell silent, or fail them after too many attempts."""
        expired = update(jobs).where(
            jobs.c.status == Status.RUNNING, jobs.c.lease_expires_at < datetime.now(UTC)
        )
        problem = Problem.named(
            "Worker lost",
            500,
            f"The worker died each of the {MAX_ATTEMPTS} times that it ran this job. It may need "
            "more memory.",
        )
        with self._engine.begin() as connection:
            spent = expired.where(jobs.c.attempts >= MAX_ATTEMPTS)
            connection.execute(spent.values(**_ended(Status.FAILED), error=problem.model_dump()))
            return connection.execute(expired.values(**_BACK_IN_QUEUE)).rowcount


def _ended(status: Status) -> dict[str, Any]:
    return {"status": status, "finished_at": datetime.now(UTC), "lease": None}


def _write(connection: Connection, lease: Lease, /, **values: Any) -> bool:
    held = update(jobs).where(jobs.c.id == lease.job_id, jobs.c.lease == lease.token)
    return connection.execute(held.values(**values)).rowcount == 1
