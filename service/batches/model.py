"""A batch as its callers see it."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from basestock.network.fields import InputModel, Label
from basestock.request import JobRequest
from service.networks.model import NAME_PATTERN, Record
from service.networks.replans import ReplanSettings
from service.problems import Problem
from service.storage.paging import Page

# A batch is one transaction, and on SQLite no worker can renew its lease meanwhile.
MAX_ITEMS = 2_000

# A job's status; `refused` if the item made no job; `deleted` after the retention.
ItemStatus = Literal["queued", "running", "succeeded", "failed", "cancelled", "refused", "deleted"]


class ReplanItem(ReplanSettings):
    kind: Literal["replan"]
    network: Annotated[Label, Field(pattern=NAME_PATTERN)]
    """The name of a stored network."""


class BatchRequest(InputModel):
    items: Annotated[list[JobRequest | ReplanItem], Field(min_length=1, max_length=MAX_ITEMS)]


class Batch(Record):
    id: UUID
    status: Literal["running", "finished"]
    """It is finished once no item is queued or running, however they ended."""
    created_at: datetime
    items: int
    counts: dict[ItemStatus, int]


class BatchItem(Record):
    position: int
    """In the request, from 0."""
    network: str | None
    """The name of the stored network, for a replan."""
    status: ItemStatus
    job: UUID | None
    error: Problem | None
    """Why it was refused, or why its job failed."""


class BatchItemPage(Page[BatchItem]):
    pass
