"""Try levels on one small set of scenarios.

So few cannot tell a fill rate, but they tell well how it changes with the levels. Each seller's
figures are therefore shifted to agree with a fill rate that is known for some levels.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from basestock.budget import Budget
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Flags, Floats, Ints, Scenario
from basestock.simulation.scenarios import Stream, size_in_bytes

# Of the work of a full search; and the least, since few sellers do not average out their errors.
_SHARE_OF_WORK, _LEAST_WORK = 0.02, 2e5
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 12, 48
_POOL_BYTES = 300e6
_WALKS_AT_ONCE = 512
_COST_EVERY = 8
# In standard normal scores. An error at a fill rate far from the target says nothing of it there.
_NEAR = 0.6
_OWN_INDEX = 1


class Needs(NamedTuple):
    """By chosen walk."""

    short: Flags
    needed: Floats  # the least whole level that reaches the target, with a margin


class Bench:
    def __init__(self, problem: Problem, precision: float, budget: Budget) -> None:
        self._problem, self._simulator, self._budget = problem, problem.simulator, budget
        size = self._simulator.observations_for(steps=2e5, least=256, most=1024)
        draw = partial(self._simulator.scenarios.draw, size, Stream.SEARCH, _OWN_INDEX)
        first = draw(0)
        work = max(_SHARE_OF_WORK * problem.work, _LEAST_WORK * problem.effort)
        count = work / (size * self._simulator.steps.sum())
        count = np.clip(count, _FEWEST_SCENARIOS, _MOST_SCENARIOS)
        count = max(int(min(count, _POOL_BYTES / size_in_bytes(first))), 2)
        self._scenarios = [first, *budget.map(draw, range(1, count))]
        self._observations = count * size
        target = problem.target
        self._true_aim = target + np.minimum(precision / 2, (1 - target) / 8)
        self._aim, self._floor = self._true_aim, target

    def shift_to(self, levels: Floats, fill_rates: Floats) -> Floats:
        """By walk, the error of the bench, given the true fill rates of these levels."""
        seen, _ = self._sample(levels, self._simulator.all_walks)
        true, target = self._score(fill_rates), self._score(self._problem.target)
        return np.where(abs(true - target) < _NEAR, self._score(seen) - true, 0.0)

    def anchor(self, shift: Floats, floor: Floats) -> None:
        """From now on, a seller is short if its shifted fill rate is below `floor`."""
        self._aim = ndtr(self._score(self._true_aim) + shift)
        self._floor = ndtr(self._score(floor) + shift) - 0.5 / self._observations

    def needs(self, levels: Floats, walks: Ints) -> Needs:
        seen, needed = self._sample(levels, walks)
        aimless = self._problem.target[walks] == 0
        return Needs((seen < self._floor[walks]) & ~aimless, np.ceil(needed) * ~aimless)

    def costs(self, levels: Floats, walks: Ints) -> Floats:
        """By chosen walk."""

        def cost(scenario: Scenario) -> Floats:
            return self._simulator.stock(scenario, levels, walks, every=_COST_EVERY).cost[walks]

        mean: Floats = np.mean(self._budget.map(cost, self._scenarios), axis=0)
        return mean

    def _sample(self, levels: Floats, walks: Ints) -> Floats:
        """The fill rates of these levels, and the quantiles at the aims."""
        figures = np.empty((2, len(walks)))
        for first in range(0, len(walks), _WALKS_AT_ONCE):
            some = walks[first : first + _WALKS_AT_ONCE]
            sample = partial(self._simulator.shortfalls, levels=levels, walks=some)
            rows = np.sort(np.hstack(self._budget.map(sample, self._scenarios)))
            # The last sample that must be covered. A level that just reaches the aim will do.
            ranks = np.maximum(np.ceil(self._aim[some] * self._observations - 0.01) - 1, 0)
            figures[:, first : first + len(some)] = (
                (rows <= levels[self._problem.sellers[some], None]).mean(axis=1),
                rows[np.arange(len(some)), ranks.astype(np.int64)],
            )
        return figures

    def _score(self, shares: Floats) -> Floats:
        least = 0.25 / self._observations
        return np.asarray(ndtri(np.clip(shares, least, 1 - least)))
