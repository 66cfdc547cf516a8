"""Make, list and remove webhooks, and see what became of their deliveries."""

from uuid import UUID

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool

from service.api.backend import Cursor, Idempotent, KnownCaller, PageSize, RawBody, UsesBackend
from service.api.openapi import json_body, problems
from service.api.stateless import parse_body
from service.storage.paging import matching
from service.storage.tables import deliveries, webhooks
from service.webhooks import store
from service.webhooks.model import (
    DeliveryPage,
    DeliveryStatus,
    NewWebhook,
    WebhookPage,
    WebhookRequest,
)

_NO_SUCH_WEBHOOK: dict[int | str, str] = {404: "There is no such webhook."}

router = APIRouter(prefix="/v1/webhooks", tags=["Webhooks"])


@router.post(
    "",
    status_code=201,
    openapi_extra=json_body(WebhookRequest, {"erp": {"url": "https://erp.example.com/basestock"}}),
    responses=problems({403: "Webhooks are off.", 422: "Nothing may be sent to that address."}),
)
async def create_webhook(
    body: RawBody, key: Idempotent, caller: KnownCaller, backend: UsesBackend
) -> NewWebhook:
    """From now on, the end of each of your jobs is posted to the address, signed."""
    url, hosts = (await parse_body(WebhookRequest, body)).url, backend.settings.webhook_hosts

    def write() -> NewWebhook:
        with backend.database.begin() as connection:
            return store.create_webhook(connection, caller, url, hosts, key)

    return await run_in_threadpool(write)


@router.get("", responses=problems({}))
def list_webhooks(
    caller: KnownCaller, backend: UsesBackend, limit: PageSize = 50, cursor: Cursor = None
) -> WebhookPage:
    """Newest first, without their secrets."""
    own = matching(webhooks, tenant=caller.tenant)
    return WebhookPage.read(backend.database, webhooks, own, limit, cursor)


@router.delete(
    "/{id}", status_code=204, response_class=Response, responses=problems(_NO_SUCH_WEBHOOK)
)
def remove_webhook(id: UUID, caller: KnownCaller, backend: UsesBackend) -> None:
    """Its pending deliveries are dropped."""
    with backend.database.begin() as connection:
        store.remove_webhook(connection, caller, id)


@router.get("/{id}/deliveries", responses=problems(_NO_SUCH_WEBHOOK))
def list_deliveries(
    id: UUID,
    caller: KnownCaller,
    backend: UsesBackend,
    status: DeliveryStatus | None = None,
    limit: PageSize = 50,
    cursor: Cursor = None,
) -> DeliveryPage:
    """Newest first."""
    with backend.database.connect() as connection:
        store.find_webhook(connection, caller.tenant, id)
    wanted = matching(deliveries, webhook=id, status=status)
    return DeliveryPage.read(backend.database, deliveries, wanted, limit, cursor)
