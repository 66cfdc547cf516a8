"""Webhooks and their deliveries as callers see them."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated
from uuid import UUID

from pydantic import Field

from basestock.network.fields import InputModel
from service.networks.model import Record
from service.storage.paging import Page


class WebhookRequest(InputModel):
    url: Annotated[str, Field(max_length=2000, pattern="^[!-~]+$")]
    """On a host that the operator has listed."""


class Webhook(Record):
    id: UUID
    url: str
    created_at: datetime
    disabled_at: datetime | None
    """When its receiver answered 410. Nothing more is sent to it."""


class NewWebhook(Webhook):
    secret: str
    """The key of the signatures. It is not shown again."""


class DeliveryStatus(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


class Delivery(Record):
    id: UUID
    """The `webhook-id` of every attempt."""
    job: UUID
    status: DeliveryStatus
    attempts: int
    created_at: datetime
    next_at: datetime | None
    last_error: str | None


class WebhookPage(Page[Webhook]):
    pass


class DeliveryPage(Page[Delivery]):
    pass
