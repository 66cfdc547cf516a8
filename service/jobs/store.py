"""What callers do with jobs: submit, read, list and cancel."""

from datetime import UTC, datetime
from uuid import UUID, uuid4

from sqlalchemy import Engine, func, insert, select, update

from basestock.request import JobRequest, Kind
from service.jobs.model import UNFINISHED, Job, JobPage, Status
from service.storage.tables import job_requests, job_results, jobs


class JobStore:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def submit(self, request: JobRequest, body: bytes) -> Job:
        new = insert(jobs).values(
            id=uuid4(),
            kind=request.kind,
            status=Status.QUEUED,
            progress=0.0,
            options=request.options.model_dump() | {"method": request.method},
            seed=request.options.seed,
            created_at=datetime.now(UTC),
            attempts=0,
        )
        with self._engine.begin() as connection:
            job = Job.model_validate(connection.execute(new.returning(jobs)).one())
            connection.execute(insert(job_requests).values(job_id=job.id, body=body))
        return job

    def get(self, job_id: UUID) -> Job | None:
        with self._engine.connect() as connection:
            row = connection.execute(select(jobs).where(jobs.c.id == job_id)).first()
        return Job.model_validate(row) if row else None

    def request_body(self, job_id: UUID) -> bytes:
        query = select(job_requests.c.body).where(job_requests.c.job_id == job_id)
        with self._engine.connect() as connection:
            return bytes(connection.execute(query).scalar_one())

    def result_document(self, job_id: UUID) -> str:
        query = select(job_results.c.document).where(job_results.c.job_id == job_id)
        with self._engine.connect() as connection:
            return str(connection.execute(query).scalar_one())

    def page(
        self, status: Status | None, kind: Kind | None, limit: int, cursor: str | None
    ) -> JobPage:
        """Newest first. The cursor is a job's number, so new jobs do not shift the pages."""
        query = select(jobs).order_by(jobs.c.number.desc()).limit(limit + 1)
        if status:
            query = query.where(jobs.c.status == status)
        if kind:
            query = query.where(jobs.c.kind == kind)
        if cursor:
            query = query.where(jobs.c.number < int(cursor))
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        return JobPage(
            items=[Job.model_validate(row) for row in rows[:limit]],
            next_cursor=str(rows[limit - 1].number) if len(rows) > limit else None,
        )

    def cancel(self, job_id: UUID) -> None:
        """A running job loses its lease, which its worker notices at the next heartbeat."""
        with self._engine.begin() as connection:
            connection.execute(
                update(jobs)
                .where(jobs.c.id == job_id, jobs.c.status.in_(UNFINISHED))
                .values(status=Status.CANCELLED, finished_at=datetime.now(UTC), lease=None)
            )

    def counts(self) -> dict[Status, int]:
        query = select(jobs.c.status, func.count()).group_by(jobs.c.status)
        with self._engine.connect() as connection:
            found: dict[str, int] = dict(connection.execute(query).all())
        return {status: found.get(status, 0) for status in Status}

    def longest_wait(self) -> float | None:
        """Seconds since the oldest queued job was submitted, or None if none is queued."""
        query = select(jobs.c.created_at).where(jobs.c.status == Status.QUEUED)
        with self._engine.connect() as connection:
            since: datetime | None = connection.scalar(query.order_by(jobs.c.number).limit(1))
        return (datetime.now(UTC) - since).total_seconds() if since else None
