"""The audit trail: who did what, and when. It only grows."""

import os
import socket
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict
from sqlalchemy import Connection, Engine, insert

from service.storage.clock import Now
from service.storage.paging import Page, matching
from service.storage.tables import audit_events

_APPEND = insert(audit_events).values(at=Now())


class Actor(NamedTuple):
    name: str
    request_id: str | None = None

    @classmethod
    def this_process(cls, role: str) -> "Actor":
        return cls(f"{role}:{socket.gethostname()[:200]}:{os.getpid()}")


class AuditEvent(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    at: datetime
    actor: str
    """`key:ID`, `anonymous`, `operator:USER`, `worker:HOST:PID` or `scheduler:HOST:PID`."""
    action: str
    """The kind of subject and what happened to it, such as `job.submitted`."""
    subject: str
    """The id of the job, key, batch or webhook, or the name of the network."""
    request_id: str | None
    """The `X-Request-ID` of the request that caused it."""
    details: dict[str, Any]


class AuditPage(Page[AuditEvent]):
    pass


def record(
    connection: Connection, tenant: str, actor: Actor, action: str, subject: object, **details: Any
) -> None:
    """Call it in the transaction that makes the change, so that both happen or neither."""
    who = {"tenant": tenant, "actor": actor.name, "request_id": actor.request_id}
    connection.execute(
        _APPEND, who | {"action": action, "subject": str(subject), "details": details}
    )


def read_trail(
    engine: Engine,
    tenant: str,
    *,
    limit: int,
    cursor: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    **wanted: str | None,
) -> AuditPage:
    conditions = matching(audit_events, tenant=tenant, **wanted)
    if since:
        conditions.append(audit_events.c.at >= since)
    if until:
        conditions.append(audit_events.c.at < until)
    return AuditPage.read(engine, audit_events, conditions, limit, cursor)
