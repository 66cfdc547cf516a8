"""Each seller's fill rate against its target."""

from typing import Literal, NamedTuple

from basestock.results import Estimate
from service.report import wording
from service.report.drawing.scale import Scale
from service.report.subject import MOST_LISTED, Subject


class Seller(NamedTuple):
    id: str
    fill_rate: Estimate
    target: float | None
    within: float
    today: Estimate | None

    @property
    def verdict(self) -> Literal["missed", "close", "met"] | None:
        if self.target is None:
            return None
        if wording.misses(self.fill_rate, self.target):
            return "missed"
        return "close" if self.fill_rate.low < self.target else "met"


class Sellers(NamedTuple):
    rows: list[Seller]
    left_out: int
    scale: Scale


def sellers(subject: Subject) -> Sellers | None:
    """Worst first: those that miss, then by the margin over the target."""
    result = subject.result
    today = {stage.id: stage.fill_rate for stage in result.today.stages} if result.today else {}
    rows = [
        Seller(
            stage.id,
            stage.fill_rate,
            stage.fill_rate_target,
            service.within if (service := subject.stages[stage.id].service) else 0.0,
            today.get(stage.id),
        )
        for stage in result.stages
        if stage.fill_rate
    ]
    if not rows:
        return None
    rows.sort(
        key=lambda row: (
            row.verdict != "missed",
            row.target is None,
            row.fill_rate.value - (row.target or 0),
        )
    )
    shown = rows[:MOST_LISTED]
    ends = [end for row in shown for end in (row.fill_rate.low, row.fill_rate.high)]
    ends += [row.target for row in shown if row.target is not None]
    return Sellers(shown, len(rows) - len(shown), Scale(ends, least_span=min(0.01, max(ends))))
