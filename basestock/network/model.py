"""Stages, links and the network. Rules that span fields are in `basestock.validation`."""

import json
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from basestock.network.demand import Demand
from basestock.network.fields import (
    LARGEST_NUMBER,
    Amount,
    Count,
    InputModel,
    Label,
    NotBoolean,
    Positive,
    StageId,
)
from basestock.network.times import Time


class Service(InputModel):
    """What a seller promises its customers."""

    fill_rate: Amount | None = Field(default=None, json_schema_extra={"exclusiveMaximum": 1})
    """The share of demanded units to ship in time, such as 0.95."""
    within: Amount = 0.0
    """How long after its arrival a unit is still in time."""

    @field_validator("fill_rate")
    @classmethod
    def _is_a_share(cls, fill_rate: float) -> float:
        if fill_rate in (1, 100):
            raise ValueError(
                f"is {fill_rate:g}, but no finite stock serves all of a random demand in time; "
                "use a share below 1, such as 0.999"
            )
        if fill_rate > 1:
            hint = f"; did you mean {fill_rate / 100:.10g}?" if fill_rate < 100 else ""
            raise ValueError(f"is {fill_rate:g}, but must be a share below 1{hint}")
        return fill_rate


class Stage(InputModel):
    """One item at one place."""

    id: StageId
    holding_cost: Amount | None = None
    """Per unit and time unit. Required, unless `unit_cost` and `carrying_rate` give it."""
    unit_cost: Amount | None = None
    """What one unit is worth."""
    processing_time: Time = 0.0
    """From a unit's start, when all its inputs are there, until it is on hand."""
    supply_time: Time = 0.0
    """The lead time of an outside supplier that is never short."""
    review_period: Positive | None = None
    """Time between its orders. Default: the network's."""
    order_quantity: Annotated[int, Field(gt=0, le=LARGEST_NUMBER), NotBoolean] | None = None
    """Its lot size: it orders whole multiples of this."""
    demand: Demand | None = None
    service: Service | None = None
    base_stock: Count | None = None
    """The level in force today."""
    min_base_stock: Count = 0
    max_base_stock: Count | None = None
    """0 means that the stage cannot hold stock."""
    max_mean_delay: Amount | None = None
    """For optimize: the most that a unit asked of this stage may wait, on average."""
    max_delay_std: Amount | None = None
    """For optimize: the most that the standard deviation of that wait may be."""
    metadata: dict[str, Any] | None = None
    """Your own keys, handed back untouched."""

    @field_validator("metadata")
    @classmethod
    def _can_be_handed_back(cls, metadata: dict[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(metadata, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError):
            raise ValueError("must be plain JSON, with finite numbers and valid text") from None
        return metadata

    @property
    def sells(self) -> bool:
        return self.demand is not None and self.demand.mean > 0

    @property
    def target(self) -> float | None:
        return self.service.fill_rate if self.service else None


class Link(InputModel):
    """One unit of `to` needs `quantity` units of `from`."""

    supplier: StageId = Field(alias="from")
    customer: StageId = Field(alias="to")
    quantity: Positive = 1.0
    transit_time: Time = 0.0


class Network(InputModel):
    """A supply network: any acyclic graph. All times, rates and costs share one time unit."""

    name: Label | None = None
    time_unit: Label | None = None
    currency: Label | None = None
    source: Label | None = None
    carrying_rate: Amount | None = None
    """Holding cost per time unit, as a share of `unit_cost`."""
    review_period: Positive | None = None
    """For stages that state none. Default: continuous review."""
    demand_timing: Literal["as_it_arrives", "end_of_period"] = "as_it_arrives"
    """Whether a customer's wait runs from the true arrival or from the seller's next review."""
    allocation: Literal["virtual", "first_come"] | None = None
    """Whether stock is committed in the order in which the end customers' demand arose, or in
    which the stage was asked. Default: `virtual` if the review periods are nested."""
    stages: Annotated[list[Stage], Field(min_length=1)]
    links: list[Link] = Field(default_factory=list)

    def holding_cost_of(self, stage: Stage) -> float:
        if stage.holding_cost is not None:
            return stage.holding_cost
        return (stage.unit_cost or 0.0) * (self.carrying_rate or 0.0)

    def review_period_of(self, stage: Stage) -> float:
        """0 for continuous review."""
        return stage.review_period or self.review_period or 0.0
