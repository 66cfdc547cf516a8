"""API keys. Only their hashes are stored."""

import hashlib
import secrets
import time
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Engine, bindparam, insert, select, update

from service import audit
from service.access.callers import Scope
from service.audit import Actor
from service.storage.clock import Now
from service.storage.database import one_read, upsert
from service.storage.tables import api_keys, tenants

# How long the API may go by an earlier lookup. A change to the keys waits this out, so that it
# holds everywhere by the time that it is reported.
TRUST_SECONDS = 0.1


class Key(NamedTuple):
    id: str
    tenant: str
    scope: Scope
    name: str
    created_at: datetime
    revoked_at: datetime | None


_KEYS = select(api_keys.c.sha256, *api_keys.c[Key._fields])
_IN_FORCE = _KEYS.where(
    api_keys.c.sha256.in_(bindparam("hashes", expanding=True)), api_keys.c.revoked_at.is_(None)
)
_ANY = select(api_keys.c.id).limit(1)


def hash_of(secret: str) -> str:
    """A key has 256 random bits, so unlike a password it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


def id_in(text: str) -> str:
    """The id, from an id or a whole key."""
    return text.strip().removeprefix("bsk_").partition("_")[0]


class KeyStore:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def create(self, tenant: str, scope: Scope, name: str, actor: Actor) -> tuple[str, str]:
        """The new key's id, and the key itself, which cannot be had again."""
        key_id = secrets.token_hex(6)
        # `service.logs` knows this form, and blanks it.
        secret = f"bsk_{key_id}_{secrets.token_hex(32)}"
        new = insert(api_keys).values(id=key_id, sha256=hash_of(secret), created_at=Now())
        with self._engine.begin() as connection:
            connection.execute(
                upsert(connection, tenants).values(name=tenant).on_conflict_do_nothing()
            )
            connection.execute(new.values(tenant=tenant, scope=scope, name=name))
            audit.record(connection, tenant, actor, "key.created", key_id, scope=scope, name=name)
        time.sleep(TRUST_SECONDS)
        return key_id, secret

    def revoke(self, key_id: str, actor: Actor) -> None:
        in_force = update(api_keys).where(api_keys.c.id == key_id, api_keys.c.revoked_at.is_(None))
        with self._engine.begin() as connection:
            tenant = connection.scalar(
                in_force.values(revoked_at=Now()).returning(api_keys.c.tenant)
            )
            if tenant:
                audit.record(connection, tenant, actor, "key.revoked", key_id)
        time.sleep(TRUST_SECONDS)

    def all(self) -> list[Key]:
        with self._engine.connect() as connection:
            rows = connection.execute(_KEYS.order_by(api_keys.c.created_at))
            return [Key(*fields) for _, *fields in rows]

    def in_force(self, hashes: Collection[str]) -> dict[str, Key]:
        with one_read(self._engine) as connection:
            rows = connection.execute(_IN_FORCE, {"hashes": list(hashes)})
            return {sha256: Key(*fields) for sha256, *fields in rows}

    def any_made(self) -> bool:
        """Revoked keys count, so that revoking the last one does not open the service."""
        with one_read(self._engine) as connection:
            return connection.scalar(_ANY) is not None
