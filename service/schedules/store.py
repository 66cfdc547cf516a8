"""A network's schedule."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, Field
from sqlalchemy import Connection, delete, select

from service import audit
from service.access.callers import Caller
from service.networks.replans import ReplanSettings
from service.networks.versions import NetworkRow, lock_network
from service.problems import Problem, RefusedError
from service.schedules.slots import checked_cron, checked_time_zone, next_slot
from service.storage.clock import Now
from service.storage.database import upsert
from service.storage.tables import schedules


class ScheduleSettings(ReplanSettings):
    cron: Annotated[str, Field(max_length=200, pattern="^[ -~]+$"), AfterValidator(checked_cron)]
    """Minute, hour, day, month and weekday."""
    time_zone: Annotated[str, Field(max_length=64), AfterValidator(checked_time_zone)] = "UTC"
    """An IANA name, such as `Europe/Berlin`."""


class Schedule(ScheduleSettings):
    cron: str
    time_zone: str = "UTC"
    next_at: datetime | None = None
    last_at: datetime | None = None
    """The slot that fired last."""
    last_job: UUID | None = None
    last_error: Problem | None = None
    """Why that slot made no job."""


def set_schedule(
    connection: Connection, caller: Caller, name: str, settings: ScheduleSettings
) -> Schedule:
    network, stored = lock_network(connection, caller.tenant, name), settings.model_dump()
    before = connection.scalar(select(schedules.c.settings).filter_by(network=network.number))
    if before != stored:
        changes: dict[str, object] = {"settings": stored}
        # A slot that is due, but has not fired yet, must not be lost to a change of other fields.
        if not before or any(before[field] != stored[field] for field in ("cron", "time_zone")):
            now = connection.execute(select(Now())).scalar_one()
            changes["next_at"] = next_slot(settings.cron, settings.time_zone, now)
        new = upsert(connection, schedules).values(network=network.number, **changes)
        connection.execute(new.on_conflict_do_update(index_elements=["network"], set_=changes))
        audit.record(connection, caller.tenant, caller.actor, "schedule.set", name, **stored)
    return read_schedule(connection, network)


def read_schedule(connection: Connection, network: NetworkRow) -> Schedule:
    row = connection.execute(select(schedules).filter_by(network=network.number)).first()
    if row is None:
        raise RefusedError.plain(404, f"Network '{network.name}' has no schedule.")
    state = {name: row._mapping[name] for name in ("next_at", "last_at", "last_job", "last_error")}
    return Schedule.model_validate(row.settings | state)


def remove_schedule(connection: Connection, caller: Caller, name: str) -> None:
    network = lock_network(connection, caller.tenant, name)
    if connection.execute(delete(schedules).filter_by(network=network.number)).rowcount:
        audit.record(connection, caller.tenant, caller.actor, "schedule.removed", name)
