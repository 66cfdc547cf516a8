"""What a replan returns. `docs/replanning.md` explains each figure."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from basestock.network.fields import Count, InputModel, StageId
from basestock.results import Result

Reason = Literal[
    "demand",
    "lead_time",
    "cost",
    "target",
    "constraint",
    "supplier_level",
    "new_stage",
    "removed_stage",
    "override",
]


class Change(BaseModel):
    model_config = ConfigDict(
        frozen=True, serialize_by_alias=True, validate_by_name=True, use_attribute_docstrings=True
    )

    id: str
    old: int | None = Field(alias="from")
    """The level in force. Null if the stage has none."""
    new: int | None = Field(alias="to")
    """Null if the stage has left the network."""
    reasons: list[Reason]


class Override(InputModel):
    levels: Annotated[dict[StageId, Count], Field(min_length=1)]
    """The planner's own levels, by stage id."""
    reason: Annotated[str, Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")]


class ReplanResult(Result):
    """Its `today` is what the levels in force would now achieve."""

    changes: list[Change]
    """Against the plan in force, in the order of the stages."""
    threshold: float | None
    """Null after an override, like `cost_of_calm`."""
    cost_of_calm: float | None
    """How much more the plan costs per time unit than a fresh optimum: an estimate."""
    override: Override | None
