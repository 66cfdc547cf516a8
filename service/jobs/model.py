"""A job as its callers see it."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Literal, NamedTuple
from uuid import UUID

from pydantic import BaseModel, ConfigDict

from basestock.request import Kind, Options
from service.problems import Problem
from service.storage.paging import Page

JobKind = Literal[Kind, "replan", "override"]


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Submission(NamedTuple):
    """What is stored beside a request's bytes, once they have been checked."""

    kind: JobKind
    options: dict[str, Any]
    network: str | None = None
    version: int | None = None
    against_plan: int | None = None
    auto_accept: dict[str, Any] | None = None


class Job(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: UUID
    kind: JobKind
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
    network: str | None
    """The name of the stored network that it plans, if any."""
    version: int | None
    """That network's version."""


class JobPage(Page[Job]):
    pass
