"""What callers do with stored jobs: read, list and cancel them."""

from collections.abc import Collection
from uuid import UUID

from sqlalchemy import Engine, bindparam, select

from service.access.callers import Caller
from service.jobs.ending import end_job
from service.jobs.model import UNFINISHED, Job, JobPage, Status
from service.storage.database import one_read
from service.storage.paging import matching
from service.storage.tables import job_requests, job_results, jobs

_AMONG_IDS = jobs.c.id.in_(bindparam("ids", expanding=True))
_FIND = select(jobs).where(_AMONG_IDS)
_STATUSES = select(jobs.c.id, jobs.c.status).where(_AMONG_IDS)


class JobStore:
    """A method that takes a bare id is for a job that `find` has shown to be the caller's."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def find(self, wanted: Collection[tuple[str, UUID]]) -> dict[tuple[str, UUID], Job]:
        """Jobs by tenant and id."""
        with one_read(self._engine) as connection:
            rows = connection.execute(_FIND, {"ids": [job_id for _, job_id in wanted]}).all()
        return {(row.tenant, row.id): Job.model_validate(row) for row in rows}

    def unfinished(self, job_ids: Collection[UUID]) -> set[UUID]:
        with one_read(self._engine) as connection:
            rows = connection.execute(_STATUSES, {"ids": list(job_ids)})
            return {job_id for job_id, status in rows if status in UNFINISHED}

    def request_body(self, job_id: UUID) -> bytes:
        query = select(job_requests.c.body).where(job_requests.c.job_id == job_id)
        with self._engine.connect() as connection:
            return bytes(connection.execute(query).scalar_one())

    def result_document(self, job_id: UUID) -> str:
        query = select(job_results.c.document).where(job_results.c.job_id == job_id)
        with self._engine.connect() as connection:
            return str(connection.execute(query).scalar_one())

    def page(self, tenant: str, limit: int, cursor: str | None, **wanted: str | None) -> JobPage:
        conditions = matching(jobs, tenant=tenant, **wanted)
        return JobPage.read(self._engine, jobs, conditions, limit, cursor)

    def cancel(self, caller: Caller, job_id: UUID) -> None:
        """A running job loses its lease, which its worker notices at the next heartbeat."""
        own = (jobs.c.id == job_id) & (jobs.c.tenant == caller.tenant)
        with self._engine.begin() as connection:
            end_job(connection, own, Status.CANCELLED, caller.actor)
