"""What a run returns. `docs/results.md` explains each figure."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict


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
    warnings: list[str]

    @property
    def levels(self) -> dict[str, int]:
        """The base-stock levels by stage id, as `evaluate` takes them."""
        return {stage.id: stage.base_stock for stage in self.stages}
