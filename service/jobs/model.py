"""A job as its callers see it."""

from datetime import datetime
from enum import StrEnum
from uuid import UUID

from pydantic import BaseModel, ConfigDict

from basestock.request import Kind, Options
from service.problems import Problem


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Job(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: UUID
    kind: Kind
    status: Status
    progress: float
    """From 0 to 1."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Problem | None
    """Why it failed."""
    options: Options
    """With the defaults filled in."""
    engine_version: str | None
    """The release that ran it."""


class JobPage(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    items: list[Job]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""
