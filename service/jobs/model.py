"""A job as its callers see it."""

from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import BaseModel, ConfigDict

from basestock.request import Kind, Options
from service.problems import Problem
from service.storage.paging import Page


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Submission(NamedTuple):
    """What is stored beside a request's bytes, once they have been checked."""

    kind: Kind
    options: dict[str, Any]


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
    attempts: int
    """How often it has started, not counting the times that a stopping worker handed it back."""
    request_sha256: str
    """The hash of the request's bytes, in hexadecimal."""


class JobPage(Page[Job]):
    pass
