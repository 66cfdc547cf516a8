"""What workers do with jobs. Only the holder of a job's lease can write to it."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, Connection, Engine, Row, insert, select, update

from basestock.time_record import Answers
from basestock.version import __version__
from service import audit
from service.audit import Actor
from service.jobs.ending import end_job
from service.jobs.lanes import Lane, waiting_lanes
from service.jobs.model import Status
from service.jobs.tallies import tally_retry
from service.networks.auto_accept import PlanSummary, conclude_plan
from service.problems import Problem
from service.storage.clock import Now
from service.storage.database import one_read
from service.storage.tables import job_results, jobs, tenants

MAX_ATTEMPTS = 3

LEASE_EXPIRED = (jobs.c.status == Status.RUNNING) & (jobs.c.lease_expires_at < Now())

_BACK_IN_QUEUE = update(jobs).values(
    status=Status.QUEUED, lease=None, progress=0.0, started_at=None
)
_WORKER_LOST = Problem.named(
    "Worker lost",
    500,
    f"The worker died each of the {MAX_ATTEMPTS} times that it ran this job. It may need more "
    "memory.",
)


class Lease(NamedTuple):
    job_id: UUID
    token: UUID
    tenant: str
    attempt: int
    time_limit: float
    kind: str

    @property
    def is_held(self) -> ColumnElement[bool]:
        return (jobs.c.id == self.job_id) & (jobs.c.lease == self.token)


class Leases:
    def __init__(self, engine: Engine, seconds: float, actor: Actor) -> None:
        self._engine, self._actor = engine, actor
        self._expiry = Now(seconds)

    def lanes(self) -> list[Lane]:
        with one_read(self._engine) as connection:
            return waiting_lanes(connection)

    def claim(self, lane: Lane, *, even_a_last_attempt: bool = True) -> Lease | None:
        """Take the lane's oldest job. It is one statement, so no two workers get the same."""
        queued = jobs.c.status == Status.QUEUED
        waiting = select(jobs.c.number).filter_by(tenant=lane.tenant, kind=lane.kind)
        waiting = waiting.where(queued, jobs.c.number >= lane.oldest)
        if not even_a_last_attempt:
            waiting = waiting.where(jobs.c.attempts < MAX_ATTEMPTS - 1)
        oldest = waiting.order_by(jobs.c.number).limit(1).with_for_update(skip_locked=True)
        claim = (
            update(jobs)
            .where(queued, jobs.c.number == oldest.scalar_subquery())
            .values(
                status=Status.RUNNING,
                started_at=Now(),
                engine_version=__version__,
                attempts=jobs.c.attempts + 1,
                lease=uuid4(),
                lease_expires_at=self._expiry,
            )
        )
        with self._engine.begin() as connection:
            job = connection.execute(claim.returning(jobs)).first()
            if job is None:
                return None
            details = {"attempt": job.attempts, "engine_version": __version__}
            audit.record(connection, job.tenant, self._actor, "job.started", job.id, **details)
            connection.execute(update(tenants).filter_by(name=job.tenant).values(served_at=Now()))
        time_limit = job.options["time_limit"]
        return Lease(job.id, job.lease, job.tenant, job.attempts, time_limit, job.kind)

    def renew(self, lease: Lease, progress: float) -> bool:
        """False if the job was cancelled, or given to another worker."""
        renewal = update(jobs).values(progress=progress, lease_expires_at=self._expiry)
        with self._engine.begin() as connection:
            return connection.execute(renewal.where(lease.is_held)).rowcount == 1

    def succeed(
        self, lease: Lease, document: str, time_record: Answers, plan: PlanSummary | None = None
    ) -> bool:
        """`plan` is for a job that plans a stored network."""
        digest = hashlib.sha256(document.encode()).hexdigest()
        result = {"job_id": lease.job_id, "document": document, "time_record": time_record}
        of_plan = {"plan": plan.for_replanning, "cost": plan.cost} if plan else {}

        def store(job: Row[Any]) -> dict[str, Any]:
            connection.execute(insert(job_results), result | of_plan)
            return conclude_plan(connection, job, plan, self._actor) if plan else {}

        with self._engine.begin() as connection:
            ending = connection, lease.is_held, Status.SUCCEEDED, self._actor
            return end_job(*ending, conclude=store, result_sha256=digest)

    def fail(self, lease: Lease, problem: Problem) -> bool:
        with self._engine.begin() as connection:
            return end_job(connection, lease.is_held, Status.FAILED, self._actor, problem)

    def hand_back(self, lease: Lease) -> bool:
        """For a worker that is shutting down. The attempt does not count."""
        back = _BACK_IN_QUEUE.where(lease.is_held).values(attempts=jobs.c.attempts - 1)
        with self._engine.begin() as connection:
            held = connection.execute(back).rowcount == 1
            if held:
                audit.record(connection, lease.tenant, self._actor, "job.handed_back", lease.job_id)
        return held

    def give_up_attempt(self, lease: Lease) -> bool:
        """For a job whose process died, while its worker lives to tell."""
        with self._engine.begin() as connection:
            return self._retry_or_fail(connection, lease.is_held)

    def reclaim_expired(self) -> Iterator[UUID]:
        """Give up the attempts whose worker fell silent, and yield their jobs' ids."""
        expired = select(jobs.c.id).where(LEASE_EXPIRED).limit(1).with_for_update(skip_locked=True)
        while True:
            with self._engine.begin() as connection:
                job_id = connection.scalar(expired)
                if job_id is None:
                    return
                reclaimed = self._retry_or_fail(connection, LEASE_EXPIRED & (jobs.c.id == job_id))
            if reclaimed:
                yield job_id

    def _retry_or_fail(self, connection: Connection, which: ColumnElement[bool]) -> bool:
        retry = _BACK_IN_QUEUE.where(which, jobs.c.attempts < MAX_ATTEMPTS)
        job = connection.execute(retry.returning(jobs)).first()
        if job is None:
            return end_job(connection, which, Status.FAILED, self._actor, _WORKER_LOST)
        audit.record(
            connection, job.tenant, self._actor, "job.requeued", job.id, attempt=job.attempts
        )
        tally_retry(connection, job.kind)
        return True
