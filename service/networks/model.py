"""Stored networks and plans as their callers see them."""

from datetime import datetime
from typing import Any
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from basestock.fitting.findings import Finding
from service.storage.paging import Page

NAME_PATTERN = r"^[^\x00-\x1f\x7f/]{1,200}$"


class Record(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)


class NameAndVersion(Record):
    name: str
    version: int
    """The latest. They count from 1."""


class Fitted(NameAndVersion):
    findings: list[Finding]


class StoredNetwork(NameAndVersion):
    created_at: datetime
    updated_at: datetime
    """When the latest version was stored."""
    plan: int | None
    """The number of the plan in force."""
    plan_version: int | None
    """The version that it was made for."""
    plan_job: UUID | None
    """The job that made it."""


class Version(Record):
    number: int
    created_at: datetime
    actor: str
    stages: int


class Plan(Record):
    """A job's result coming into force."""

    number: int
    """They count from 1 for each network. The highest is in force."""
    version: int
    job: UUID
    cost: float
    accepted_at: datetime
    actor: str
    forced: bool
    """Whether it was accepted although the network had a later version."""
    restored_from: int | None
    """The earlier plan that it puts back."""


class Difference(BaseModel):
    model_config = ConfigDict(
        serialize_by_alias=True, validate_by_name=True, use_attribute_docstrings=True
    )

    stage: str | None = None
    link: tuple[str, str] | None = None
    """Its supplier and customer. With `stage` also null, the field is the network's own."""
    field: str | None
    """Null if the whole stage or link came or went."""
    old: Any = Field(alias="from")
    new: Any = Field(alias="to")


class VersionComparison(BaseModel):
    differences: list[Difference]


class NetworkPage(Page[StoredNetwork]):
    pass


class VersionPage(Page[Version]):
    pass


class PlanPage(Page[Plan]):
    pass
