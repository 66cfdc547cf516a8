"""Cheap looks at levels near a plan. They tell changes far better than values."""

import math

import numpy as np

from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.simulator import Simulator

_SHORTFALLS, _COSTS, _COST_EVERY = 6_000, 2_500, 4
# Of a seller's observations, only this many times the share that is late can become late.
_CRITICAL = 2.8
_BAND = 0.4


class Screen:
    def __init__(
        self, problem: Problem, scenarios: list[Scenario], aim: Floats, judge: DelayJudge | None
    ) -> None:
        self._problem, self._simulator, self._judge = problem, problem.simulator, judge
        self._size, self._late = len(scenarios[0].moment), 1 - aim
        self._kept = critical_count(aim, self._size)
        self._scenarios = scenarios[: math.ceil(_SHORTFALLS / self._kept)]
        self._priced = scenarios[: math.ceil(_COSTS * _COST_EVERY / self._size)]
        self._members = np.empty((len(self._scenarios), len(aim), self._kept), dtype=np.int64)
        # What one look takes, in observations of a shortfall.
        self.observations = len(self._scenarios) * self._kept + 4 * _COSTS

    def centre_on(self, samples: list[Floats], walks: Ints) -> None:
        """Keep the observations in which these walks' shortfalls are the largest."""
        for members, sample in zip(self._members, samples, strict=False):
            members[walks] = largest(sample, self._kept)

    def look(self, walks: Ints, levels: Floats) -> Floats:
        """One row: each seller's need as a real number, the cost at those, the delays' ratios."""
        problem, simulator = self._problem, self._simulator
        rows = np.hstack(
            [
                spread_shortfalls(simulator, one, levels, walks, own)
                for one, own in zip(self._scenarios, self._members[:, walks], strict=True)
            ]
        )
        needed = around_nth_largest(rows, self._late[walks] * self._size * len(self._scenarios))
        levels = problem.with_sellers(levels, walks, needed)
        stocks = (simulator.stock(one, levels, walks, every=_COST_EVERY) for one in self._priced)
        cost = np.mean([stock.cost.sum() for stock in stocks]) + problem.tie_break @ levels
        delays = self._judge.rough_ratios(np.ceil(levels)) if self._judge else np.empty(0)
        return np.concatenate((needed, [cost], delays))


def spread_shortfalls(
    simulator: Simulator,
    scenario: Scenario,
    levels: Floats,
    walks: Ints,
    members: Ints | None = None,
) -> Floats:
    """Whole shortfalls are spread over the unit below, so a quantile shows how near it is."""
    whole = simulator.part.layout.whole[simulator.sellers[walks], None]
    if members is None:
        return simulator.shortfalls(scenario, levels, walks) - whole * scenario.chance
    shortfalls = simulator.shortfalls(scenario, levels, walks, members=members)
    return shortfalls - whole * scenario.chance[members]


def largest(rows: Floats, count: int) -> Ints:
    """By row, the places of its largest entries, in rising order as the kernels need them."""
    return np.sort(np.argpartition(rows, -count)[:, -count:])


def critical_count(aim: Floats, observations: int) -> int:
    """How many of the largest shortfalls are enough to follow these quantiles."""
    return min(math.ceil(_CRITICAL * (1 - float(aim.min())) * observations) + 8, observations)


def nth_largest(rows: Floats, counts: Floats) -> Floats:
    ranks = -np.clip(np.ceil(counts).astype(np.int64), 1, rows.shape[1])
    return np.array([np.partition(row, k)[k] for row, k in zip(rows, ranks, strict=True)])


def around_nth_largest(rows: Floats, counts: Floats) -> Floats:
    """The mean of the ranks around it, which follows a small move more smoothly than one rank."""
    counts = np.clip(counts[:, None], 1, rows.shape[1])
    weights = np.maximum(_BAND * counts + 1 - abs(np.arange(rows.shape[1], 0, -1) - counts), 0.0)
    return np.asarray((np.sort(rows) * weights).sum(axis=1) / weights.sum(axis=1))
