"""A replan for the engine. It holds all that its result depends on, so it can be run again."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from basestock.network.fields import Count, InputModel, NotBoolean, StageId
from basestock.network.model import Network
from basestock.replanning.results import Override, Reason
from basestock.request import METHODS, Options
from basestock.results import Estimate

DEFAULT_THRESHOLD = 0.01

Threshold = Annotated[float, Field(ge=0, lt=1, allow_inf_nan=False), NotBoolean]


class PlanInForce(InputModel):
    levels: dict[StageId, Count]
    fill_rates: dict[StageId, Estimate] = Field(default_factory=dict)
    """What they achieved in the network that they were planned for."""
    threshold: Threshold | None = None
    """How near its optimum they were brought. None if they were not optimized."""

    @classmethod
    def of(cls, result: Mapping[str, Any]) -> Self:
        """From a result as plain data."""
        stages, optimized = result["stages"], result.get("method") in METHODS["optimize"]
        return cls(
            levels={stage["id"]: stage["base_stock"] for stage in stages},
            fill_rates={s["id"]: s["fill_rate"] for s in stages if s.get("fill_rate")},
            threshold=result.get("threshold", 0.0) if optimized else None,
        )


class _AgainstPlan(InputModel):
    network: Network
    plan: PlanInForce | None = None
    options: Options = Options()

    @property
    def levels_in_force(self) -> dict[str, int]:
        if self.plan:
            return self.plan.levels
        return {s.id: s.base_stock for s in self.network.stages if s.base_stock is not None}


class ReplanRequest(_AgainstPlan):
    kind: Literal["replan"] = "replan"
    previous: Network | None = None
    """The network that the plan was made for."""
    threshold: Threshold = DEFAULT_THRESHOLD
    afresh: bool = False
    """Optimize without regard to how many levels change."""

    @property
    def method(self) -> str:
        return "auto"


class OverrideRequest(_AgainstPlan):
    """Evaluate a proposed plan in which a planner has set some levels."""

    kind: Literal["override"] = "override"
    proposed: dict[StageId, Count]
    reasons: dict[StageId, list[Reason]] = Field(default_factory=dict)
    """Why a proposed level differs from the one in force."""
    override: Override

    @property
    def method(self) -> str:
        return "simulation"
