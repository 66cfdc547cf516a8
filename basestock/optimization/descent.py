"""Stochastic gradient descent on the levels, treated as real numbers.

A seller's level is no variable of its own: it is the quantile of its shortfall that meets the
target, plus a surplus that is only of use if it also supplies, or has a bound on its delay.
"""

from typing import NamedTuple

import numpy as np

from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario

_MOMENTUM = 0.8
_SQUARES_MEMORY = 0.95
# The cost gradient is smoother than that of a quantile, and needs fewer observations.
COST_EVERY = 4


class Probe(NamedTuple):
    """What one scenario says about the present levels."""

    needed: Floats  # by walk: the level that meets the target
    fill_at_bound: Floats  # by walk: the fill rate with the seller at its maximum
    delays: Floats  # the moments of those that are bounded
    gradient: Floats


class Descent:
    """Adam (Kingma and Ba, 2015), with steps in proportion to each stage's stride."""

    def __init__(self, problem: Problem, start: Floats, emptied: Ints | None = None) -> None:
        """The `emptied` stages are held at their least level."""
        self._problem = problem
        sellers = problem.sellers
        self._lower, self._upper = problem.lower.copy(), problem.ample.copy()
        self._lower[sellers] = 0.0
        self._upper[sellers] *= problem.chosen[sellers]
        if emptied is not None:
            self._upper[emptied] = self._lower[emptied]
        self._needed = start[sellers]
        self._point = np.minimum(start, self._upper)
        self._point[sellers] = 0.0
        self._mean, self._squares = np.zeros((2, len(start)))
        self._steps = 0
        # The Lagrange multipliers of the sellers' maximum levels, as logarithms.
        self._log_pressure = np.zeros(len(sellers))
        # The same for the bounds on delays, which put a price on a stage's backorders.
        self._log_backorder_price = np.zeros(len(problem.delay_bounds.stages))
        self._delays: Floats | None = None

    @property
    def levels(self) -> Floats:
        return self._levels_for(self._needed)

    @property
    def pressure(self) -> Floats:
        """By walk: the price of each unit that a seller needs beyond its maximum."""
        problem, sellers = self._problem, self._problem.sellers
        bounded = np.isfinite(problem.upper[sellers])
        return np.where(bounded, problem.unit_price[sellers] * np.exp(self._log_pressure), 0.0)

    def probe(self, scenario: Scenario) -> Probe:
        problem, simulator = self._problem, self._problem.simulator
        walks, sellers, count = simulator.all_walks, problem.sellers, len(scenario.moment)
        shortfalls = simulator.shortfalls(scenario, self.levels, walks, rounded=False)
        ranking = shortfalls.argsort(axis=1)
        rank = np.minimum(problem.target * count, count - 1).astype(np.int64)
        needed = shortfalls[walks, ranking[walks, rank]]

        levels = self._levels_for(needed)
        bounds, price = problem.delay_bounds, np.zeros(len(levels))
        price[bounds.stages] = problem.unit_price[bounds.stages] * np.exp(self._log_backorder_price)
        stock = simulator.stock(
            scenario,
            levels,
            walks,
            rounded=False,
            every=COST_EVERY,
            with_delays=bool(bounds),
            backorder_price=price,
        )
        gradient = stock.cost_gradient + problem.tie_break
        reach = np.maximum(0.7 * np.minimum(rank, count - rank), 1).astype(np.int64)
        band = np.clip(np.column_stack((rank - reach, rank + reach + 1)), 0, count)
        follows = (needed > problem.lower[sellers]) & (needed <= problem.upper[sellers])
        simulator.add_quantile_gradients(
            scenario, levels, ranking, band, follows.astype(np.float64), self.pressure, gradient
        )
        fill_at_bound = (shortfalls <= problem.upper[sellers, None]).mean(axis=1)
        return Probe(needed, fill_at_bound, bounds.moments(stock), gradient)

    def step(self, probes: list[Probe], pace: float) -> None:
        means = (np.mean(each, 0) for each in zip(*probes, strict=True))
        needed, fill_at_bound, delays, gradient = means
        self._needed = (self._needed + needed) / 2
        target = self._problem.target
        miss = np.clip((target - fill_at_bound) / (1 - target), -1, 1)
        self._log_pressure = np.clip(self._log_pressure + 0.2 * miss, -6, 12)
        self._delays = delays if self._delays is None else (3 * self._delays + delays) / 4
        excess = np.minimum(self._problem.delay_bounds.ratios([self._delays]) - 1, 1)
        self._log_backorder_price = np.clip(self._log_backorder_price + 0.2 * excess, -6, 12)

        self._steps += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._squares += (1 - _SQUARES_MEMORY) * (gradient**2 - self._squares)
        mean = self._mean / (1 - _MOMENTUM**self._steps)
        squares = self._squares / (1 - _SQUARES_MEMORY**self._steps)
        direction = mean / np.sqrt(squares + 1e-300)
        self._point = np.clip(
            self._point - pace * self._problem.stride * direction, self._lower, self._upper
        )

    def _levels_for(self, needed: Floats) -> Floats:
        levels, sellers = self._point.copy(), self._problem.sellers
        levels[sellers] += np.maximum(needed, self._problem.lower[sellers])
        return self._problem.within_bounds(levels)
