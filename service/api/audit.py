"""Read the audit trail."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AwareDatetime, Field

from service.api.backend import Cursor, KnownCaller, PageSize, UsesBackend
from service.api.openapi import problems
from service.audit import AuditPage, read_trail

# Postgres cannot compare text that holds a NUL, nor Python move the years 1 and 9999 to UTC.
_Name = Annotated[str | None, Query(pattern=r"^[^\x00]*$", max_length=255)]
_Time = Annotated[
    AwareDatetime,
    Field(ge=datetime(1000, 1, 1, tzinfo=UTC), le=datetime(9999, 12, 30, tzinfo=UTC)),
]

router = APIRouter(prefix="/v1/audit", tags=["Audit"])


@router.get("", responses=problems({}))
def list_audit_events(
    caller: KnownCaller,
    backend: UsesBackend,
    subject: _Name = None,
    action: _Name = None,
    actor: _Name = None,
    since: _Time | None = None,
    until: _Time | None = None,
    limit: PageSize = 50,
    cursor: Cursor = None,
) -> AuditPage:
    """Who did what and when, newest first: from `since`, up to but without `until`."""
    return read_trail(
        backend.database,
        caller.tenant,
        limit=limit,
        cursor=cursor,
        since=since,
        until=until,
        subject=subject,
        action=action,
        actor=actor,
    )
