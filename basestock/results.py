"""What a run returns. `docs/results.md` explains each figure."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

TimeField = Literal["supply_time", "processing_time", "transit_time"]
Improvement = Literal["shorten", "steady"]


class _Output(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Estimate(_Output):
    """A value with its 95% interval. All three are equal when nothing was sampled."""

    value: float
    low: float
    high: float


class StageLevel(_Output):
    id: str
    base_stock: int
    fill_rate: Estimate | None
    """The share of demanded units shipped in time. Null where there is no demand."""


class SupplierWait(_Output):
    id: str
    share: float
    """Of the time, in which this supplier is the furthest behind with an order of the stage."""


class ReorderPoint(_Output):
    """The level in the terms of an ERP, which orders when the inventory position is…"""

    below: int
    """…below this point: the level itself."""
    at_or_below: int
    """…at or below this point: the level less one."""

    @classmethod
    def of(cls, level: int) -> Self:
        return cls(below=level, at_or_below=level - 1)


class StageResult(StageLevel):
    fill_rate_target: float | None
    unit_fill_rates: list[float] | None = None
    """From `exact`, at a seller: the fill rate of an order's first unit, its second, and so on."""
    reorder_point: ReorderPoint
    order_quantity: int | None
    orders_per_time_unit: Estimate | None
    """How often it orders, whatever the size. Null where it orders a flow without pause."""
    on_hand: Estimate
    backorders: Estimate
    """Units that customers, and the stages that it supplies, are waiting for."""
    components_waiting: Estimate
    """Suppliers' units that have arrived here and wait for their unit to start."""
    pipeline: Estimate
    """Units in process here, plus suppliers' units in transit to here."""
    cycle_stock: Estimate
    safety_stock: Estimate
    """On hand, less backorders, less cycle stock. Negative where customers wait on purpose."""
    cost: Estimate
    """Holding cost per time unit of the stock on hand and the components waiting."""
    stock_value: Estimate | None
    """What that stock is worth. Null if a `unit_cost` is missing here or at a supplier."""
    mean_delay: Estimate
    """How long a requested unit waits to be shipped, averaged over all units."""
    delay_std: Estimate
    waits_for: list[SupplierWait] | None = None
    """The three suppliers that most often hold it back. Null unless simulated."""
    metadata: dict[str, Any] | None


class Comparison(_Output):
    """Other levels for the same network, simulated in the same way."""

    cost: Estimate
    stages: list[StageLevel]


class ApproximateStage(StageLevel):
    mean_delay: Estimate
    delay_std: Estimate


class Approximation(_Output):
    """What `two_moment` makes of the same levels."""

    cost: Estimate
    stages: list[ApproximateStage]


class CurvePoint(_Output):
    """The optimized network, with every seller at one target."""

    fill_rate_target: float
    fill_rate: float
    """What that plan reaches, over all units sold."""
    cost: Estimate
    stock_value: Estimate | None


class ServiceCurve(_Output):
    points: list[CurvePoint]
    """By rising target. One that the bounds rule out is left out, with a warning."""
    fill_rate: float
    """What the result's own levels reach, over all units sold."""
    today_fill_rate: float | None
    """The same for today's levels."""


class Moments(_Output):
    mean: float
    std: float


class LeadTimeSaving(_Output):
    """What one better lead time would save, once the levels have followed it."""

    id: str
    """The stage. For a transit time, the one that the link leads to."""
    supplier: str | None
    """For a transit time, the stage that the link comes from."""
    field: TimeField
    improvement: Improvement
    """`shorten` takes about 10% off the time. `steady` halves its standard deviation."""
    before: Moments
    after: Moments
    saving: Estimate
    """Holding cost per time unit."""


class Result(_Output):
    method: str
    seed: int
    engine_version: str
    name: str | None
    time_unit: str | None
    currency: str | None
    cost: Estimate
    """Holding cost per time unit of the whole network."""
    stock_value: Estimate | None
    """Null unless every stage has a `unit_cost`."""
    stages: list[StageResult]
    """In the request's order."""
    stage_by_stage: Comparison | None
    """After optimize: the usual practice, in which each stage looks after itself."""
    today: Comparison | None
    """After optimize: the stages' `base_stock`, if the network states it."""
    approximation: Approximation | None = None
    """From `dp`: the figures of the approximation that it optimized."""
    numerical_error: float | None = None
    """From `exact`: how far a figure may be off. Absolute for fill rates and for stock below one
    unit, relative for more stock, and for delays relative to the stage's mean lead time."""
    service_curve: ServiceCurve | None = None
    """From a job of the kind `service_curve`."""
    lead_time_savings: list[LeadTimeSaving] | None = None
    """From a job of the kind `lead_times`: the largest first."""
    warnings: list[str]

    @property
    def levels(self) -> dict[str, int]:
        """The base-stock levels by stage id, as `evaluate` takes them."""
        return {stage.id: stage.base_stock for stage in self.stages}


class StageOutcome(_Output):
    base_stock: int
    fill_rate: Estimate | None
    fill_rate_target: float | None
    on_hand: Estimate
    safety_stock: Estimate
    cost: Estimate


class StagePair(_Output):
    """A side is null if that result has no such stage."""

    id: str
    before: StageOutcome | None
    after: StageOutcome | None


class SideBySide(_Output):
    """Two results, stage by stage."""

    time_unit: str | None
    currency: str | None
    cost_before: Estimate
    cost_after: Estimate
    cost_change: Estimate
    """After, less before."""
    stages: list[StagePair]
    """In the order of the second result, then those that only the first has."""
