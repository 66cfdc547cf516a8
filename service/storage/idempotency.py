"""Let a caller repeat a request that creates something, and get the same thing again."""

import hashlib
from typing import NamedTuple

from sqlalchemy import Connection, select

from service.problems import Problem, RefusedError
from service.storage.database import upsert
from service.storage.tables import idempotency_keys


class IdempotencyKey(NamedTuple):
    key: str
    route: str
    body: bytes

    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{self.route}\n".encode())
        digest.update(self.body)
        return digest.hexdigest()


def created_before(
    connection: Connection, tenant: str, key: IdempotencyKey | None, subject: str
) -> str | None:
    """The id of what this request created before. If nothing, the key now stands for `subject`.

    Call it first in the transaction that creates the subject. A request that races with this one
    then waits here until that transaction ends.
    """
    if key is None:
        return None
    fingerprint = key.fingerprint()
    new = upsert(connection, idempotency_keys)
    new = new.values(tenant=tenant, key=key.key, fingerprint=fingerprint, subject=subject)
    if connection.scalar(new.on_conflict_do_nothing().returning(idempotency_keys.c.subject)):
        return None
    earlier = connection.execute(
        select(idempotency_keys).filter_by(tenant=tenant, key=key.key)
    ).one()
    if earlier.fingerprint != fingerprint:
        detail = "This Idempotency-Key came with another request before. Use a new key."
        raise RefusedError(Problem.named("Idempotency key reused", 422, detail))
    return str(earlier.subject)
