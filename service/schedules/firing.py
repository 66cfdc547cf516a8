"""Queue the replans that are due. Any number of schedulers may do so at once."""

import logging
from collections.abc import Iterator
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Connection, Engine, Row, select, update

from basestock.errors import InvalidInputError
from basestock.replanning.parsing import parse_as
from service import audit
from service.access.callers import Caller
from service.audit import Actor
from service.jobs.submitting import add_job, refuse_a_full_queue
from service.networks.replans import prepare_replan
from service.problems import Problem, RefusedError
from service.schedules.slots import next_slot
from service.schedules.store import ScheduleSettings
from service.storage.clock import Now
from service.storage.tables import networks, schedules

_DUE = (
    select(schedules, networks.c.tenant, networks.c.name)
    .join(networks)
    .where(schedules.c.next_at <= Now())
    .order_by(schedules.c.next_at)
)

logger = logging.getLogger(__name__)


def fire_due(engine: Engine, actor: Actor, most_queued: int) -> Iterator[UUID]:
    """Yields the new jobs' ids. However many of a schedule's slots have passed, it fires once."""
    with engine.connect() as connection:
        due = connection.execute(_DUE).all()
    full: set[str] = set()
    for schedule in due:
        if schedule.tenant in full:
            continue
        try:
            with engine.begin() as connection:
                job_id = _fire(connection, schedule, Caller(schedule.tenant, actor), most_queued)
        except RefusedError:
            # The slot stays due, and fires when the queue has room.
            full.add(schedule.tenant)
            logger.warning("Schedules of tenant %s wait for room in its queue.", schedule.tenant)
        else:
            if job_id:
                yield job_id


def _fire(
    connection: Connection, schedule: Row[Any], caller: Caller, most_queued: int
) -> UUID | None:
    """Taking the slot and queueing its job are one transaction, so both happen once or never."""
    own = update(schedules).filter_by(network=schedule.network)
    take = own.filter_by(next_at=schedule.next_at).values(last_at=schedule.next_at)
    taken = connection.execute(take.returning(schedules.c.settings, Now())).first()
    if taken is None:
        return None
    stored, now = taken
    own = own.values(next_at=None)
    who, slot = (connection, caller.tenant, caller.actor), schedule.next_at.isoformat()
    try:
        # A time zone may have been withdrawn since, which must not stop the scheduler.
        settings = parse_as(ScheduleSettings, stored, "Schedule")
        own = own.values(next_at=next_slot(settings.cron, settings.time_zone, now))
        prepared = prepare_replan(connection, caller.tenant, schedule.name, settings)
    except InvalidInputError as error:
        problem = Problem.invalid_input(error)
        connection.execute(own.values(last_job=None, last_error=problem.model_dump()))
        audit.record(*who, "schedule.failed", schedule.name, slot=slot, error=problem.detail)
        return None
    job = add_job(connection, caller, uuid4(), *prepared)
    connection.execute(own.values(last_job=job.id, last_error=None))
    audit.record(*who, "schedule.fired", schedule.name, slot=slot, job=str(job.id))
    refuse_a_full_queue(connection, caller.tenant, most_queued)
    return job.id
