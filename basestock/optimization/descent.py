"""Stochastic gradient descent on the levels, treated as real numbers.

A seller's level is no variable of its own: it is the quantile of its shortfall that meets the
target, plus a surplus that is only of use if it also supplies, or has a bound on its delay.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Flags, Floats, Ints, Scenario
from basestock.simulation.kernels.ranking import pick_bands

_MOMENTUM = 0.8
_SQUARES_MEMORY = 0.95
# The cost gradient is smoother than that of a quantile, and needs fewer observations.
COST_EVERY = 6


class Probe(NamedTuple):
    """What one scenario says about the present levels."""

    needed: Floats  # by walk: the level that meets the target
    fill_at_bound: Floats | None  # by walk: the fill rate with the seller at its maximum
    delays: Floats | None  # the moments of those that are bounded
    gradient: Floats


class Descent:
    """Adam (Kingma and Ba, 2015), in each of the problem's directions."""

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
        self._point = np.minimum(start, self._upper)[problem.directions.twin]
        self._point[sellers] = 0.0
        self._mean, self._squares = np.zeros((2, problem.directions.count))
        self._steps = 0
        # The Lagrange multipliers of the sellers' maximum levels, as logarithms.
        self._bounded = np.isfinite(problem.upper[sellers])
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
        price = self._problem.unit_price[self._problem.sellers]
        return np.where(self._bounded, price * np.exp(self._log_pressure), 0.0)

    def twin(self) -> Self:
        return copy(self)

    def merged_with(self, twin: Self) -> Self:
        merged = copy(self)
        merged._point = (self._point + twin._point) / 2
        merged._needed = (self._needed + twin._needed) / 2
        return merged

    def taking(self, other: Self, stages: Flags) -> Self:
        """This descent, but at the other's levels in these stages, which are whole islands."""
        if stages.all() or not stages.any():
            return copy(other if stages.any() else self)
        mixed, walks = copy(self), stages[self._problem.sellers]
        mixed._point = np.where(stages, other._point, self._point)
        mixed._needed = np.where(walks, other._needed, self._needed)
        mixed._log_pressure = np.where(walks, other._log_pressure, self._log_pressure)
        return mixed

    def probe(self, scenario: Scenario) -> Probe:
        problem, simulator = self._problem, self._problem.simulator
        walks, sellers, count = simulator.all_walks, problem.sellers, len(scenario.moment)
        shortfalls = simulator.shortfalls(scenario, self.levels, walks, rounded=False)
        rank = np.minimum(problem.target * count, count - 1).astype(np.int64)
        reach = np.maximum(0.7 * np.minimum(rank, count - rank), 1).astype(np.int64)
        ranks = np.clip(rank[:, None] + reach[:, None] * [-1, 1, 0], 0, count - 1)
        quantiles = np.sort(shortfalls)[walks[:, None], ranks]
        needed, band = quantiles[:, 2], 2 * reach + 1
        members = np.empty((len(walks), band.max() + 1), dtype=np.int64)
        pick_bands(shortfalls, quantiles, band, members)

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
        follows = (needed > problem.lower[sellers]) & (needed <= problem.upper[sellers])
        simulator.add_quantile_gradients(
            scenario, levels, members, band, follows.astype(np.float64), self.pressure, gradient
        )
        fill_at_bound = None
        if self._bounded.any():
            fill_at_bound = (shortfalls <= problem.upper[sellers, None]).mean(axis=1)
        return Probe(needed, fill_at_bound, bounds.moments(stock) if bounds else None, gradient)

    def step(self, probe: Probe, pace: float) -> None:
        needed, fill_at_bound, delays, gradient = probe
        self._needed = (self._needed + needed) / 2
        if fill_at_bound is not None:
            target = self._problem.target
            miss = np.clip((target - fill_at_bound) / (1 - target), -1, 1)
            self._log_pressure = np.clip(self._log_pressure + 0.2 * miss, -6, 12)
        if delays is not None:
            self._delays = delays if self._delays is None else (3 * self._delays + delays) / 4
            excess = np.minimum(self._problem.delay_bounds.ratios([self._delays]) - 1, 1)
            self._log_backorder_price = np.clip(self._log_backorder_price + 0.2 * excess, -6, 12)

        self._steps += 1
        # A level at its bound must not push the groups that it belongs to.
        twin = self._problem.directions.twin
        falls = np.bincount(twin, gradient)[twin] > 0
        stuck = self._point == np.where(falls, self._lower, self._upper)
        slopes = self._problem.directions.slopes(np.where(stuck, 0.0, gradient))
        self._mean = self._mean + (1 - _MOMENTUM) * (slopes - self._mean)
        self._squares = self._squares + (1 - _SQUARES_MEMORY) * (slopes**2 - self._squares)
        mean = self._mean / (1 - _MOMENTUM**self._steps)
        squares = self._squares / (1 - _SQUARES_MEMORY**self._steps)
        move = self._problem.directions.move(pace * mean / np.sqrt(squares + 1e-300))
        self._point = np.clip(self._point - move, self._lower, self._upper)

    def _levels_for(self, needed: Floats) -> Floats:
        levels, sellers = self._point.copy(), self._problem.sellers
        levels[sellers] += np.maximum(needed, self._problem.lower[sellers])
        return self._problem.within_bounds(levels)
