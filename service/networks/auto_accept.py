"""Accept a replan's result as its job ends, if it is within the limits that the user set."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, Row

from basestock.network.fields import Amount, Count, InputModel
from basestock.replanning.request import PlanInForce
from basestock.replanning.results import Change, ReplanResult
from service import audit
from service.access.callers import Caller
from service.audit import Actor
from service.networks.plans import find_plan, put_in_force
from service.networks.versions import NetworkRow, lock_network


class AcceptLimits(InputModel):
    """A limit that is left out does not apply."""

    max_changes: Count | None = None
    """How many levels may change."""
    max_level_change: Amount | None = None
    """By what share of itself any level may change. A stage that came or went is past it."""
    max_cost_increase: Amount | None = None
    """By what share the cost may be above that of the plan in force."""


class PlanSummary(NamedTuple):
    for_replanning: str  # a `PlanInForce`, as JSON
    cost: float
    changes: int
    largest_change: float

    @classmethod
    def of(cls, result: ReplanResult) -> Self:
        plan = PlanInForce.of(result.model_dump()).model_dump_json()
        largest = max(map(_relative_size, result.changes), default=0.0)
        return cls(plan, result.cost.value, len(result.changes), largest)


def conclude_plan(
    connection: Connection, job: Row[Any], plan: PlanSummary, actor: Actor
) -> dict[str, Any]:
    """In the transaction that ends the job. Returns what its webhooks say of the plan."""
    accepted, held = False, []
    if job.auto_accept is not None:
        network = lock_network(connection, job.tenant, job.network)
        held = list(_objections(connection, network, job, plan))
        if held:
            details = {"job": str(job.id), "reasons": held}
            audit.record(connection, job.tenant, actor, "plan.held", job.network, **details)
        else:
            put_in_force(connection, Caller(job.tenant, actor), network, job.id)
            accepted = True
    return {"changes": plan.changes, "accepted": accepted, "held": held}


def _objections(
    connection: Connection, network: NetworkRow, job: Row[Any], plan: PlanSummary
) -> Iterator[str]:
    limits = AcceptLimits.model_validate(job.auto_accept)
    if job.version != network.version:
        yield f"The network went to version {network.version} while the job ran."
    if job.against_plan != network.plan:
        yield f"Plan {network.plan} came into force while the job ran."
    if limits.max_changes is not None and plan.changes > limits.max_changes:
        yield f"{plan.changes:,} of the levels change, and max_changes is {limits.max_changes:,}."
    if (most := limits.max_level_change) is not None and plan.largest_change > most:
        how = f"A level changes by {plan.largest_change:.1%}"
        how = how if math.isfinite(plan.largest_change) else "A stage gains or loses its level"
        yield f"{how}, and max_level_change is {most:g}."
    if (most := limits.max_cost_increase) is not None:
        if network.plan is None:
            yield "No plan is in force whose cost max_cost_increase could be measured from."
        elif plan.cost > (1 + most) * (before := find_plan(connection, network, None).cost):
            rise = f"from {before:,.6g} to {plan.cost:,.6g}"
            yield f"The cost rises {rise}, and max_cost_increase is {most:g}."


def _relative_size(change: Change) -> float:
    if change.old is None or change.new is None:
        return math.inf
    return abs(change.new - change.old) / max(change.old, 1)
