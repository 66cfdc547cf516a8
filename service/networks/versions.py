"""Store and read a network's versions. None is ever changed."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from service import audit
from service.access.callers import Caller
from service.networks.documents import Draft
from service.problems import Problem, RefusedError
from service.storage.clock import Now
from service.storage.database import upsert
from service.storage.tables import network_documents, network_versions, networks

NetworkRow = Row[Any]

# These could not be told from a route, or a client would drop them from the path.
_RESERVED_NAMES = ("validate", ".", "..")


def find_network(connection: Connection, tenant: str, name: str) -> NetworkRow:
    """Another tenant's network gets the same answer as one that does not exist."""
    found = connection.execute(select(networks).filter_by(tenant=tenant, name=name))
    return _or_refusal(found.first(), name)


def lock_network(connection: Connection, tenant: str, name: str) -> NetworkRow:
    """Until the transaction ends. It is an update, since SQLite has no other way to lock."""
    touch = update(networks).filter_by(tenant=tenant, name=name).values(plan=networks.c.plan)
    return _or_refusal(connection.execute(touch.returning(networks)).first(), name)


def read_document(connection: Connection, network: NetworkRow, version: int) -> bytes:
    if not 1 <= version <= network.version:
        detail = (
            f"Network '{network.name}' has no version {version}; the latest is {network.version}."
        )
        raise RefusedError.plain(404, detail)
    query = select(network_documents.c.document).filter_by(network=network.number, version=version)
    return bytes(connection.execute(query).scalar_one())


def latest_version(connection: Connection, network: NetworkRow) -> Row[Any] | None:
    query = select(network_versions).filter_by(network=network.number, number=network.version)
    return connection.execute(query).first()


def store_version(
    connection: Connection,
    caller: Caller,
    name: str,
    draft: Draft,
    expected: Collection[int] | None,
) -> int:
    """The latest version afterwards. `expected` holds those that the caller may replace.

    A draft that equals the latest changes nothing and is never refused, so a repeat is safe.
    """
    if name in _RESERVED_NAMES:
        raise RefusedError.plain(422, f"A network cannot be named '{name}'.")
    new = upsert(connection, networks).values(created_at=Now(), updated_at=Now(), version=0)
    connection.execute(new.on_conflict_do_nothing(), {"tenant": caller.tenant, "name": name})
    network = lock_network(connection, caller.tenant, name)
    latest = latest_version(connection, network)
    if latest and latest.sha256 == draft.sha256:
        return int(network.version)
    if expected is not None and (not latest or network.version not in expected):
        now = f"is at version {network.version}" if latest else "does not exist"
        detail = f"Network '{name}' {now}, which If-Match does not name. Read it again."
        raise RefusedError(Problem.named("Version changed", 412, detail))

    version, key = int(network.version) + 1, {"network": network.number}
    facts = {"sha256": draft.sha256, "stages": draft.stages, "faults": draft.faults}
    stamped = insert(network_versions).values(created_at=Now(), actor=caller.actor.name)
    connection.execute(stamped, key | facts | {"number": version})
    document = {"version": version, "document": draft.document}
    connection.execute(insert(network_documents), key | document)
    advance = update(networks).values(version=version, updated_at=Now())
    connection.execute(advance.filter_by(number=network.number))
    audit.record(connection, caller.tenant, caller.actor, "network.stored", name, version=version)
    return version


def _or_refusal(network: NetworkRow | None, name: str) -> NetworkRow:
    if network is None:
        raise RefusedError.plain(404, f"There is no network '{name}'.")
    return network
