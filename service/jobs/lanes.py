"""Whose turn it is. Each tenant's jobs of one kind wait in a lane of their own, oldest first."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from service.jobs.model import UNFINISHED, Status
from service.storage.tables import jobs, tenants

_GROUP = (jobs.c.tenant, jobs.c.kind, jobs.c.status)
_COUNTS = (
    select(*_GROUP, func.count().label("jobs"), func.min(jobs.c.number).label("oldest"))
    .where(jobs.c.status.in_(UNFINISHED))
    .group_by(*_GROUP)
    .subquery()
)
_UNFINISHED = select(_COUNTS, tenants.c.served_at).outerjoin(
    tenants, tenants.c.name == _COUNTS.c.tenant
)


class Lane(NamedTuple):
    """The fields stand in the order in which they decide whose turn it is."""

    running_for_tenant: int
    tenant_served_at: float
    running: int
    oldest: int
    tenant: str
    kind: str


def waiting_lanes(connection: Connection) -> list[Lane]:
    """The lanes with a queued job, the most deserving first."""
    groups = connection.execute(_UNFINISHED).all()
    running = {(g.tenant, g.kind): g.jobs for g in groups if g.status == Status.RUNNING}
    for_tenant: Counter[str] = Counter()
    for (tenant, _), count in running.items():
        for_tenant[tenant] += count
    return sorted(
        Lane(
            for_tenant[group.tenant],
            group.served_at.timestamp() if group.served_at else 0,
            running.get((group.tenant, group.kind), 0),
            group.oldest,
            group.tenant,
            group.kind,
        )
        for group in groups
        if group.status == Status.QUEUED
    )
