"""A piece of work for the engine: what to do, to which network, and how."""

from typing import Annotated, Literal

from pydantic import Field

from basestock.network.fields import Count, InputModel, NotBoolean, Positive, StageId
from basestock.network.model import Network

Kind = Literal["optimize", "evaluate", "service_curve", "lead_times"]

# The first method of each kind is its default.
METHODS: dict[Kind, tuple[str, ...]] = {
    "optimize": ("auto", "dp"),
    "evaluate": ("simulation", "exact", "two_moment"),
    "service_curve": ("auto",),
    "lead_times": ("auto",),
}

_MOST_TARGETS = 20

Share = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False), NotBoolean]


class Precision(InputModel):
    """The wanted half-widths of the 95% intervals."""

    cost: Share = 0.005
    """Of the total cost, relative to it."""
    fill_rate: Share = 0.002
    """Of each seller's fill rate, absolute."""


class Options(InputModel):
    method: str | None = None
    """For optimize: `auto` (default) or `dp`. For evaluate: `simulation` (default), `exact` or
    `two_moment`. The other kinds have only `auto`."""
    seed: Annotated[int, Field(ge=0, le=2**63 - 1), NotBoolean] = 0
    time_limit: Positive = 600.0
    """Seconds. A run that reaches it succeeds, with wider intervals and a warning."""
    precision: Precision = Precision()
    effort: Annotated[float, Field(ge=0.1, le=100), NotBoolean] = 1.0
    """For `auto`: scales the work, and so the time, that goes into making the plan cheaper."""


class JobRequest(InputModel):
    kind: Kind
    network: Network
    levels: dict[StageId, Count] = Field(default_factory=dict)
    """For evaluate: levels by stage id, in place of the stages' `base_stock`. For lead_times: the
    plan to start from, which is otherwise found first."""
    targets: Annotated[list[Share], Field(min_length=1, max_length=_MOST_TARGETS)] | None = None
    """For service_curve: the fill rates to optimize for. Default: 0.8, 0.9, 0.95, 0.98, 0.99."""
    options: Options = Options()

    @property
    def method(self) -> str:
        return self.options.method or METHODS[self.kind][0]
