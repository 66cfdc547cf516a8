"""Follow and cancel a stored batch."""

from typing import get_args
from uuid import UUID

from sqlalchemy import Engine, case, func, select

from service.batches.model import Batch, BatchItem, BatchItemPage, ItemStatus
from service.jobs.model import UNFINISHED
from service.problems import RefusedError
from service.storage.tables import batch_items, batches, jobs

_STATUS = case(
    (batch_items.c.job.is_(None), "refused"), else_=func.coalesce(jobs.c.status, "deleted")
)
_ITEMS = (
    select(batch_items, _STATUS.label("status"), jobs.c.error)
    .outerjoin(jobs, jobs.c.id == batch_items.c.job)
    .subquery()
)


def read_batch(engine: Engine, tenant: str, batch_id: UUID) -> Batch:
    """Another tenant's batch gets the same answer as one that does not exist."""
    by_status = select(_ITEMS.c.status, func.count()).filter_by(batch=batch_id)
    with engine.connect() as connection:
        batch = connection.execute(select(batches).filter_by(id=batch_id, tenant=tenant)).first()
        if batch is None:
            raise RefusedError.plain(404, f"There is no batch {batch_id}.")
        found: dict[str, int] = dict(connection.execute(by_status.group_by(_ITEMS.c.status)).all())
    return Batch(
        id=batch.id,
        status="running" if any(status in found for status in UNFINISHED) else "finished",
        created_at=batch.created_at,
        items=sum(found.values()),
        counts={status: found.get(status, 0) for status in get_args(ItemStatus)},
    )


def read_items(
    engine: Engine, batch: Batch, status: ItemStatus | None, limit: int, cursor: str | None
) -> BatchItemPage:
    """In the order of the request."""
    first = min(int(cursor or 0), batch.items)
    query = select(_ITEMS).filter_by(batch=batch.id).where(_ITEMS.c.position >= first)
    if status:
        query = query.filter_by(status=status)
    with engine.connect() as connection:
        rows = connection.execute(query.order_by(_ITEMS.c.position).limit(limit + 1)).all()
    items = [
        BatchItem.model_validate(row._asdict() | {"error": row.refusal or row.error})
        for row in rows[:limit]
    ]
    next_cursor = str(rows[limit].position) if len(rows) > limit else None
    return BatchItemPage(items=items, next_cursor=next_cursor)


def unfinished_jobs(engine: Engine, batch: Batch, limit: int | None = None) -> list[UUID]:
    """Those that will start last come first."""
    query = select(_ITEMS.c.job).filter_by(batch=batch.id).where(_ITEMS.c.status.in_(UNFINISHED))
    with engine.connect() as connection:
        return list(connection.scalars(query.order_by(_ITEMS.c.position.desc()).limit(limit)))
