"""The part of a result that an export reads. Other fields are passed over."""

import json
from typing import Annotated, Any

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import Count, Label, StageId
from basestock.validation.decoding import pointer_to
from service.tables.columns import MAX_ENTRIES

_MOST_FAULTS = 20


class PlanFigure(BaseModel):
    value: FiniteFloat


class PlanStage(BaseModel):
    id: StageId
    base_stock: Count
    order_quantity: Count | None = None
    safety_stock: PlanFigure | None = None
    cycle_stock: PlanFigure | None = None
    on_hand: PlanFigure | None = None
    fill_rate: PlanFigure | None = None
    fill_rate_target: FiniteFloat | None = None
    cost: PlanFigure | None = None
    stock_value: PlanFigure | None = None
    metadata: dict[str, Any] | None = None


class PlanChange(BaseModel):
    id: StageId
    old: Count | None = Field(alias="from")
    new: Count | None = Field(alias="to")
    reasons: list[Label] = Field(default_factory=list)


class PlanDocument(BaseModel):
    # Tells a result from a network, whose stages have an id and a base_stock too.
    cost: PlanFigure
    stages: Annotated[list[PlanStage], Field(min_length=1, max_length=MAX_ENTRIES)]
    changes: Annotated[list[PlanChange], Field(max_length=MAX_ENTRIES)] | None = None


def parse_plan(document: Any) -> PlanDocument:
    try:
        plan = PlanDocument.model_validate(document)
        json.dumps(
            [stage.metadata for stage in plan.stages], allow_nan=False, ensure_ascii=False
        ).encode()
    except ValidationError as error:
        raise InvalidInputError(
            _not_a_result(pointer_to(*each["loc"]), each["msg"])
            for each in error.errors()[:_MOST_FAULTS]
        ) from None
    except ValueError:
        cause = "metadata must have finite numbers and valid text"
        raise InvalidInputError([_not_a_result("/stages", cause)]) from None
    return plan


def _not_a_result(pointer: str, cause: str) -> Fault:
    return Fault(pointer, f"This is not the result of a job: at {pointer or 'the top'}, {cause}.")
