"""Check a batch's items one by one, and queue the good ones."""

import json
from itertools import islice
from typing import Annotated, Any
from uuid import UUID, uuid4

from pydantic import Field
from sqlalchemy import Connection, insert

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import InputModel
from basestock.replanning.parsing import parse_as
from basestock.validation.decoding import decode_json
from service import audit
from service.access.callers import Caller
from service.batches.model import MAX_ITEMS, ReplanItem
from service.jobs.model import Submission
from service.jobs.submitting import add_job, check_request, refuse_a_full_queue
from service.networks.replans import prepare_replan
from service.problems import Problem, RefusedError
from service.storage.clock import Now
from service.storage.idempotency import IdempotencyKey, created_before
from service.storage.tables import batch_items, batches

CheckedItem = tuple[Submission, bytes] | ReplanItem | Problem

# Of each item, since a page of items carries them all.
_MOST_FAULTS = 100


class _Envelope(InputModel):
    items: Annotated[list[Any], Field(min_length=1, max_length=MAX_ITEMS)]


def check_batch(body: bytes) -> list[CheckedItem]:
    return [_check_item(item) for item in parse_as(_Envelope, decode_json(body), "Batch").items]


def queue_batch(
    connection: Connection,
    caller: Caller,
    items: list[CheckedItem],
    most_queued: int,
    key: IdempotencyKey | None,
) -> UUID:
    """The id of the new batch, or of the one that this key made before."""
    batch = uuid4()
    if earlier := created_before(connection, caller.tenant, key, str(batch)):
        return UUID(earlier)
    if len(items) > most_queued:
        detail = f"The batch has {len(items):,} items, and the queue holds {most_queued:,}."
        raise RefusedError.plain(422, detail)
    connection.execute(insert(batches).values(id=batch, tenant=caller.tenant, created_at=Now()))
    rows = [
        {"batch": batch, "position": position} | _queue_item(connection, caller, item)
        for position, item in enumerate(items)
    ]
    connection.execute(insert(batch_items), rows)
    counts = {"items": len(rows), "refused": sum(row["job"] is None for row in rows)}
    audit.record(connection, caller.tenant, caller.actor, "batch.submitted", batch, **counts)
    refuse_a_full_queue(connection, caller.tenant, most_queued)
    return batch


def _check_item(item: Any) -> CheckedItem:
    try:
        if isinstance(item, dict) and item.get("kind") == "replan":
            return parse_as(ReplanItem, item)
        body = json.dumps(item, separators=(",", ":")).encode()
        return check_request(body), body
    except InvalidInputError as error:
        faults = (Fault(_valid(each.pointer), _valid(each.detail)) for each in error.faults)
        return Problem.invalid_input(InvalidInputError(islice(faults, _MOST_FAULTS)))


def _valid(text: str) -> str:
    """A fault may quote text that is not valid Unicode, which a model could not write as JSON."""
    return text.encode(errors="backslashreplace").decode()


def _queue_item(connection: Connection, caller: Caller, item: CheckedItem) -> dict[str, Any]:
    network = None
    if isinstance(item, ReplanItem):
        network = item.network
        try:
            item = prepare_replan(connection, caller.tenant, network, item)
        except InvalidInputError as error:
            item = Problem.invalid_input(error)
        except RefusedError as error:
            item = error.problem
    if isinstance(item, Problem):
        return {"network": network, "job": None, "refusal": item.model_dump()}
    job = add_job(connection, caller, uuid4(), *item)
    return {"network": network, "job": job.id, "refusal": None}
