"""When a stage's inputs are complete, for each way of stocking what lies above it."""

from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats, Ints
from basestock.analysis.program.states import worth_keeping
from basestock.analysis.two_moment.moments import Moments, later_of


class Arrivals(NamedTuple):
    time: Moments
    cost: Floats  # of everything above, and of the components that wait for each other
    holding_rate: float  # what one more time unit of waiting would add

    def with_each(self, other: "Arrivals") -> "Arrivals":
        """Every pair (Eq. 65). The index of `other` changes fastest."""
        own = Moments(self.time.mean[:, None], self.time.variance[:, None], self.time.prompt)
        latest = later_of(own, other.time)
        cost = self.cost[:, None] + self.holding_rate * np.maximum(latest.mean - own.mean, 0.0)
        cost = cost + other.cost + other.holding_rate * np.maximum(latest.mean - other.time.mean, 0)
        time = Moments(latest.mean.ravel(), latest.variance.ravel(), latest.prompt)
        return Arrivals(time, cost.ravel(), self.holding_rate + other.holding_rate)


class Assembly:
    """Inputs joined one at a time. Only the combinations worth keeping go on to the next."""

    def __init__(self, first: Arrivals) -> None:
        self.arrivals = first
        self._steps: list[tuple[Ints, Ints]] = []

    def join(self, other: Arrivals, classes: int) -> None:
        pairs = self.arrivals.with_each(other)
        kept = worth_keeping(pairs.time, pairs.cost, classes)
        self.arrivals = Arrivals(pairs.time.take(kept), pairs.cost[kept], pairs.holding_rate)
        self._steps.append((kept // len(other.cost), kept % len(other.cost)))

    def parts_of(self, combination: int) -> list[int]:
        """The state of each input, in the order of joining."""
        states = []
        for earlier, joined in reversed(self._steps):
            states.append(int(joined[combination]))
            combination = int(earlier[combination])
        return [combination, *reversed(states)]
