"""Two results, with the stages whose cost differs most first."""

from typing import NamedTuple

from basestock.results import SideBySide, StagePair
from service.report.subject import MOST_LISTED


class Pair(NamedTuple):
    stage: StagePair
    cost_change: float


class Differences(NamedTuple):
    whole: SideBySide
    labels: tuple[str, str]
    pairs: list[Pair]
    changed: int  # stages whose level differs, or that only one result has
    largest: float


def differences(whole: SideBySide, labels: tuple[str, str]) -> Differences:
    pairs = [Pair(stage, _cost_change(stage)) for stage in whole.stages]
    pairs.sort(key=lambda pair: -abs(pair.cost_change))
    changed = sum(
        not (stage.before and stage.after) or stage.before.base_stock != stage.after.base_stock
        for stage in whole.stages
    )
    largest = abs(pairs[0].cost_change) if pairs else 0.0
    return Differences(whole, labels, pairs[:MOST_LISTED], changed, largest)


def _cost_change(stage: StagePair) -> float:
    before, after = (each.cost.value if each else 0.0 for each in (stage.before, stage.after))
    return after - before
