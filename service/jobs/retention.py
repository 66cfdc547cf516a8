"""Delete jobs that ended long ago. Only an operator's setting makes this happen."""

from sqlalchemy import ColumnElement, Engine, delete, exists, select

from service import audit
from service.audit import Actor
from service.storage.clock import Now
from service.storage.tables import (
    batch_items,
    batches,
    deliveries,
    idempotency_keys,
    job_requests,
    job_results,
    jobs,
    metadata,
)

_BATCH = 200
_DOCUMENTS = (job_requests, job_results)


def delete_old_jobs(engine: Engine, days: float, actor: Actor) -> int:
    """One batch, so that no transaction is long. The jobs' audit trail stays."""
    old = select(jobs.c.id).where(jobs.c.finished_at < Now(-days * 86_400), *_not_referred_to())
    with engine.begin() as connection:
        ids = connection.scalars(old.limit(_BATCH).with_for_update(skip_locked=True)).all()
        if not ids:
            return 0
        for table in _DOCUMENTS:
            connection.execute(delete(table).where(table.c.job_id.in_(ids)))
        keys = delete(idempotency_keys).where(idempotency_keys.c.subject.in_(map(str, ids)))
        connection.execute(keys)
        gone = delete(jobs).where(jobs.c.id.in_(ids)).returning(jobs.c.id, jobs.c.tenant)
        deleted = connection.execute(gone).all()
        for job_id, tenant in deleted:
            audit.record(connection, tenant, actor, "job.deleted", job_id, retention_days=days)
    return len(deleted)


def delete_old_records(engine: Engine, days: float) -> None:
    """Batches whose jobs are all gone or in force as plans, and deliveries that have ended."""
    long_ago = Now(-days * 86_400)
    still_kept = select(batch_items).join(jobs, jobs.c.id == batch_items.c.job)
    still_kept = still_kept.where(batch_items.c.batch == batches.c.id, *_not_referred_to())
    old = select(batches.c.id).where(batches.c.created_at < long_ago, ~still_kept.exists())
    ended = select(deliveries.c.number).filter_by(next_at=None)
    ended = ended.where(deliveries.c.created_at < long_ago).limit(10 * _BATCH)
    with engine.begin() as connection:
        if batch := connection.scalar(old.limit(1)):
            connection.execute(delete(batch_items).filter_by(batch=batch))
            connection.execute(delete(batches).filter_by(id=batch))
            connection.execute(delete(idempotency_keys).filter_by(subject=str(batch)))
        connection.execute(delete(deliveries).where(deliveries.c.number.in_(ended)))


def _not_referred_to() -> list[ColumnElement[bool]]:
    """A foreign key to a job keeps it, however old it is."""
    return [
        ~exists().where(key.parent == key.column)
        for table in metadata.tables.values()
        if table not in _DOCUMENTS
        for key in table.foreign_keys
        if key.references(jobs)
    ]
