"""Bring a job's result into force as a network's plan."""

from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Row, insert, select, update

from service import audit
from service.access.callers import Caller
from service.jobs.model import Job
from service.networks.model import Plan
from service.networks.versions import NetworkRow, lock_network
from service.problems import Problem, RefusedError
from service.storage.clock import Now
from service.storage.idempotency import IdempotencyKey, created_before
from service.storage.tables import job_results, jobs, networks, plans


def accept_job(
    connection: Connection, caller: Caller, job: Job, key: IdempotencyKey | None, *, force: bool
) -> Plan:
    """For a job that has succeeded. If its plan is in force already, nothing changes."""
    if job.network is None or job.version is None:
        detail = "Only the plan of a stored network can be accepted. Store it, and replan it."
        raise RefusedError.plain(409, detail)
    network = lock_network(connection, caller.tenant, job.network)
    if repeated := _answer_to_repeat(connection, caller, network, job.id, key):
        return repeated
    outdated = job.version != network.version
    if outdated and not force:
        detail = (
            f"The plan is for version {job.version} of network '{job.network}', which is now at "
            f"version {network.version}. Replan it, or force this plan."
        )
        raise RefusedError(Problem.named("Outdated plan", 409, detail))
    return put_in_force(connection, caller, network, job.id, forced=outdated)


def restore_plan(
    connection: Connection, caller: Caller, name: str, number: int, key: IdempotencyKey | None
) -> Plan:
    """An earlier plan is nearly always for an earlier version, so that is no reason to refuse."""
    network = lock_network(connection, caller.tenant, name)
    earlier = find_plan(connection, network, number)
    return _answer_to_repeat(connection, caller, network, earlier.job, key) or put_in_force(
        connection, caller, network, earlier.job, restored_from=number
    )


def put_in_force(
    connection: Connection,
    caller: Caller,
    network: NetworkRow,
    job_id: UUID,
    *,
    forced: bool = False,
    restored_from: int | None = None,
) -> Plan:
    """The network must be locked."""
    made = select(jobs.c.version, job_results.c.cost).join(job_results).where(jobs.c.id == job_id)
    # The lock keeps the retention from deleting the job meanwhile.
    job = connection.execute(made.with_for_update(read=True, key_share=True, of=jobs)).first()
    if job is None:
        raise deleted_plan()
    number = (network.plan or 0) + 1
    facts = {"version": job.version, "forced": forced, "restored_from": restored_from}
    new = insert(plans).values(network=network.number, number=number, job=job_id, cost=job.cost)
    new = new.values(accepted_at=Now(), actor=caller.actor.name, **facts)
    plan = Plan.model_validate(connection.execute(new.returning(plans)).one())
    in_force = update(networks).values(plan=number, plan_version=job.version, plan_job=job_id)
    connection.execute(in_force.filter_by(number=network.number))
    action = "plan.restored" if restored_from else "plan.accepted"
    who = connection, caller.tenant, caller.actor
    audit.record(*who, action, network.name, plan=number, job=str(job_id), **facts)
    audit.record(*who, "job.accepted", job_id, network=network.name, plan=number)
    return plan


def find_plan(connection: Connection, network: NetworkRow, number: int | None) -> Row[Any]:
    """Without a number, the plan in force."""
    if network.plan is None:
        detail = f"Network '{network.name}' has no plan yet. Replan it, and accept the result."
        raise RefusedError.plain(404, detail)
    if number is not None and not 1 <= number <= network.plan:
        raise RefusedError.plain(404, f"Network '{network.name}' has no plan {number}.")
    query = select(plans).filter_by(network=network.number, number=number or network.plan)
    return connection.execute(query).one()


def read_result(connection: Connection, plan: Row[Any]) -> str:
    document = connection.scalar(select(job_results.c.document).filter_by(job_id=plan.job))
    if document is None:
        raise deleted_plan()
    return str(document)


def deleted_plan() -> RefusedError:
    return RefusedError.plain(410, "The plan's job has been deleted by the retention.")


def _answer_to_repeat(
    connection: Connection,
    caller: Caller,
    network: NetworkRow,
    job_id: UUID,
    key: IdempotencyKey | None,
) -> Plan | None:
    """The plan that this key made before, or this job's if that is in force."""
    in_force = network.plan_job == job_id
    number = (network.plan or 0) + (not in_force)
    earlier = created_before(connection, caller.tenant, key, f"plan {number}")
    if earlier:
        number = int(earlier.removeprefix("plan "))
    return (
        Plan.model_validate(find_plan(connection, network, number)) if earlier or in_force else None
    )
