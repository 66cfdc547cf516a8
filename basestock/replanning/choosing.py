"""Decide how many levels to change in each part, by the threshold on the whole network's cost."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Entry n is the least cost with at most n changes. It is infinite if so few leave a target missed.
CostByChanges = NDArray[np.float64]

_BISECTIONS = 40


def choose_changes(parts: Sequence[CostByChanges], threshold: float) -> list[int]:
    """The fewest that restore the targets, unless more would save over the threshold.

    Then it is the fewest that both save that much and come within the threshold of the least cost.
    """
    needed = [int(np.isfinite(costs).argmax()) for costs in parts]
    restored, least = _total(parts, needed), sum(float(costs[-1]) for costs in parts)
    if restored - least <= threshold * restored:
        return needed
    goal = min((1 - threshold) * restored, (1 + threshold) * least)

    # Lagrangian relaxation: the highest price on a change at which the parts reach the goal.
    def at_price(price: float) -> list[int]:
        return [int((costs + price * np.arange(len(costs))).argmin()) for costs in parts]

    low, high = 0.0, restored
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        low, high = (price, high) if _total(parts, at_price(price)) <= goal else (low, price)
    chosen = at_price(low)

    # A price may overshoot, where several changes pay only together.
    slack = max(goal - _total(parts, chosen), 0.0)
    for index, costs in enumerate(parts):
        fewer = int((costs <= costs[chosen[index]] + slack).argmax())
        slack = max(slack - (costs[fewer] - costs[chosen[index]]), 0.0)
        chosen[index] = fewer
    return chosen


def _total(parts: Sequence[CostByChanges], changes: list[int]) -> float:
    return sum(float(costs[count]) for costs, count in zip(parts, changes, strict=True))
