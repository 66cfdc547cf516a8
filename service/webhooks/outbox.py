"""The deliveries that are yet to be made. They live in the database, so a crash loses none."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, Engine, Row, bindparam, insert, select, update

from service import audit
from service.audit import Actor
from service.jobs.model import Job
from service.storage.clock import Now
from service.storage.tables import deliveries, webhooks
from service.webhooks.model import DeliveryStatus

_HOUR = 3600
# The pauses that Standard Webhooks suggests: ten attempts over three days.
RETRY_SECONDS = (5, 300, 1800, 2 * _HOUR, 5 * _HOUR, 10 * _HOUR, 14 * _HOUR, 20 * _HOUR, 24 * _HOUR)
# An attempt whose sender has not reported by then is taken to have died with it.
_CLAIM_SECONDS = 30

_LISTENING = (
    select(webhooks.c.id)
    .filter_by(tenant=bindparam("tenant"), disabled_at=None)
    .with_for_update(read=True, key_share=True)
)
_NEW_DELIVERY = insert(deliveries).values(
    status=DeliveryStatus.PENDING, attempts=0, created_at=Now(), next_at=Now()
)


class Attempt(NamedTuple):
    number: int  # of the delivery's row
    id: UUID
    ordinal: int  # 1 for the first attempt
    body: str
    webhook: UUID
    url: str
    secret: str


def announce_end(connection: Connection, job: Row[Any], more: dict[str, Any]) -> None:
    """Call it in the transaction that ends the job."""
    if listening := connection.scalars(_LISTENING, {"tenant": job.tenant}).all():
        data = Job.model_validate(job).model_dump(mode="python") | more
        event = {"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data}
        own = {"job": job.id, "body": json.dumps(event, default=to_jsonable_python)}
        rows = [own | {"id": uuid4(), "webhook": webhook} for webhook in listening]
        connection.execute(_NEW_DELIVERY, rows)


def claim_next(engine: Engine, busy: Collection[UUID]) -> Attempt | None:
    """The delivery that has been due longest, except to `busy` webhooks. One sender gets it."""
    due = select(deliveries, webhooks.c.url, webhooks.c.secret).join(webhooks)
    due = due.where(deliveries.c.next_at <= Now(), deliveries.c.webhook.not_in(busy))
    while True:
        with engine.begin() as connection:
            row = connection.execute(due.order_by(deliveries.c.next_at).limit(1)).first()
            if row is None:
                return None
            count = row.attempts + 1
            claim = update(deliveries).filter_by(number=row.number, next_at=row.next_at)
            if connection.execute(
                claim.values(attempts=count, next_at=Now(_CLAIM_SECONDS))
            ).rowcount:
                return Attempt(
                    row.number, row.id, count, row.body, row.webhook, row.url, row.secret
                )


def record_outcome(engine: Engine, attempt: Attempt, error: str | None) -> None:
    outcome: dict[str, Any] = {"status": DeliveryStatus.DELIVERED, "next_at": None}
    if error and attempt.ordinal > len(RETRY_SECONDS):
        outcome["status"] = DeliveryStatus.FAILED
    elif error:
        outcome = {"next_at": Now(RETRY_SECONDS[attempt.ordinal - 1])}
    own = update(deliveries).filter_by(
        number=attempt.number, id=attempt.id, attempts=attempt.ordinal
    )
    if error:
        own = own.filter_by(status=DeliveryStatus.PENDING)
    with engine.begin() as connection:
        connection.execute(own.values(last_error=error, **outcome))


def disable(engine: Engine, webhook: UUID, actor: Actor) -> None:
    """For a receiver that says it is gone."""
    switch_off = update(webhooks).filter_by(id=webhook, disabled_at=None).values(disabled_at=Now())
    pending = update(deliveries).filter_by(webhook=webhook, status=DeliveryStatus.PENDING)
    why = "The receiver answered 410, so the webhook is disabled."
    with engine.begin() as connection:
        if tenant := connection.scalar(switch_off.returning(webhooks.c.tenant)):
            audit.record(connection, tenant, actor, "webhook.disabled", webhook)
        connection.execute(
            pending.values(status=DeliveryStatus.FAILED, next_at=None, last_error=why)
        )
