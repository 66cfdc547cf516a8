"""Make and remove a tenant's webhooks."""

import base64
import secrets
from collections.abc import Collection
from typing import Any
from uuid import UUID, uuid4

import httpx2
from sqlalchemy import Connection, Row, delete, func, insert, select

from basestock.errors import Fault, InvalidInputError
from service import audit
from service.access.callers import Caller
from service.problems import Problem, RefusedError
from service.storage.clock import Now
from service.storage.idempotency import IdempotencyKey, created_before
from service.storage.tables import idempotency_keys, webhooks
from service.webhooks.addresses import address_refusal
from service.webhooks.model import NewWebhook

MAX_WEBHOOKS = 20
SECRET_PREFIX = "whsec_"


def create_webhook(
    connection: Connection,
    caller: Caller,
    url: str,
    hosts: Collection[str],
    key: IdempotencyKey | None,
) -> NewWebhook:
    if not hosts:
        detail = "Webhooks are off. The operator turns them on by setting BASESTOCK_WEBHOOK_HOSTS."
        raise RefusedError(Problem.named("Webhooks off", 403, detail))
    if refusal := address_refusal(url, hosts):
        raise InvalidInputError([Fault("/url", f"Request: url: {refusal}.")])
    webhook_id = uuid4()
    if earlier := created_before(connection, caller.tenant, key, str(webhook_id)):
        return NewWebhook.model_validate(find_webhook(connection, caller.tenant, UUID(earlier)))
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    new = insert(webhooks).values(id=webhook_id, tenant=caller.tenant, url=url, secret=secret)
    row = connection.execute(new.values(created_at=Now()).returning(webhooks)).one()
    count = select(func.count()).where(webhooks.c.tenant == caller.tenant)
    if connection.execute(count).scalar_one() > MAX_WEBHOOKS:
        raise RefusedError.plain(409, f"The limit is {MAX_WEBHOOKS} webhooks. Remove one first.")
    # The rest of a URL may hold a token, and the trail is kept for ever.
    host = httpx2.URL(url).netloc.decode()
    audit.record(connection, caller.tenant, caller.actor, "webhook.created", webhook_id, host=host)
    return NewWebhook.model_validate(row)


def find_webhook(connection: Connection, tenant: str, webhook_id: UUID) -> Row[Any]:
    row = connection.execute(select(webhooks).filter_by(tenant=tenant, id=webhook_id)).first()
    if row is None:
        raise RefusedError.plain(404, f"There is no webhook {webhook_id}.")
    return row


def remove_webhook(connection: Connection, caller: Caller, webhook_id: UUID) -> None:
    """Its deliveries go with it."""
    find_webhook(connection, caller.tenant, webhook_id)
    if connection.execute(delete(webhooks).filter_by(id=webhook_id)).rowcount:
        connection.execute(delete(idempotency_keys).filter_by(subject=str(webhook_id)))
        audit.record(connection, caller.tenant, caller.actor, "webhook.removed", webhook_id)
