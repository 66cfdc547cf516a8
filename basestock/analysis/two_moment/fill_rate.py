"""A seller's fill rate (Eqs. 66 and 80).

The paper fits a normal to the time Δ by which a unit is late. The same event in quantities is: the
demand in the window from the last order received by the deadline up to the unit itself exceeds the
level. That demand gets the fit of Eq. 61, which keeps the skew and the lumps that a normal loses.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from basestock.analysis.arrays import Floats, Ints
from basestock.analysis.nodes import Node
from basestock.analysis.two_moment.fits import excess_over
from basestock.analysis.two_moment.moments import Moments, cases_of
from basestock.network.demand import OrderDemand
from basestock.network.tables import SizeTable

_SIZE_GROUPS = 8
_REVIEWS_SUMMED = 6


class _Case(NamedTuple):
    chance: Floats  # that it applies and a unit's own order comes too late, so that it needs stock
    ahead: Moments  # the demand in the window, which is served first


class Exposure(NamedTuple):
    """By lead time. If suppliers are mostly on time, their being so is a case of its own."""

    cases: list[_Case]

    def take(self, index: Ints) -> "Exposure":
        return Exposure([_Case(chance[index], ahead.take(index)) for chance, ahead in self.cases])


class Seller:
    def __init__(self, node: Node, demand_variance: float, whole_periods: bool) -> None:
        self._node, self._variance, self._whole_periods = node, demand_variance, whole_periods
        demand = node.stage.demand
        assert demand is not None
        self._lump = demand.variance / demand.mean
        self._sizes = _size_groups(demand.sizes) if isinstance(demand, OrderDemand) else None

    def exposure(self, lead: Moments) -> Exposure:
        cases = cases_of(lead, lead.prompt)
        return Exposure([self._case(share + 0 * lead.mean, time) for share, time in cases])

    def fill_rate(self, exposure: Exposure, level: Floats) -> Floats:
        short = sum(chance * self._short(ahead, level) for chance, ahead in exposure.cases)
        return np.clip(1 - short, 0.0, 1.0)

    def rough_level(self, exposure: Exposure, target: float) -> Floats:
        """Where a search for the least level that meets the target may start."""
        levels = []
        for chance, ahead in exposure.cases:
            mean = ahead.mean + self._lump / 2 + 1e-9
            variance = ahead.variance + self._lump**2 / 12 + (1e-4 * mean) ** 2
            short = (1 - target) / np.maximum(chance, 1 - target)
            levels.append(gammainccinv(mean**2 / variance, short) * variance / mean)
        return np.asarray(np.max(levels, axis=0))

    def _case(self, share: Floats, lead: Moments) -> _Case:
        node, period = self._node, self._node.period
        if period and not node.sells_between_reviews:
            within = node.within
            if self._whole_periods:
                # A smooth fit stands for lead times of whole periods, so it is cut between them.
                within = period * (math.floor(within / period + 1e-9) + 0.5)
            chance, window = _window_to_a_review(lead, within, period)
        else:
            until_review = Moments(np.array([period / 2]), np.array([period**2 / 12]))
            chance, window = _window(lead.plus(until_review), node.within)
        mean = node.throughput * window.mean + 0 * share
        variance = self._variance * window.mean + node.throughput**2 * window.variance + 0 * share
        if self._sizes is None:
            # More units of a flow fall on its heavy days, as more fall in large orders.
            lump = self._lump * (1 - (1 - np.minimum(window.mean, 1)) ** 2)
            mean, variance = mean + lump / 2, variance + lump**2 * 5 / 12
        return _Case(share * chance, Moments(mean, variance))

    def _short(self, ahead: Moments, level: Floats) -> Floats:
        """The share of units that the level does not cover."""
        if self._sizes is None:
            return excess_over(level, ahead.mean, ahead.variance, whole=False).chance
        # The sum over the units of an order of d: E(Y + d − s)⁺ − E(Y − s)⁺ of them are short.
        sizes, weights = self._sizes
        levels = level - np.append(0.0, sizes)[:, None]
        beyond = excess_over(levels, ahead.mean, ahead.variance, whole=self._node.whole)
        short = weights @ (beyond.mean[1:] - beyond.mean[0]) / (weights @ sizes)
        # Where the volume dwarfs an order, rounding spoils that difference, but not its bounds.
        return np.asarray(np.clip(short, beyond.chance[0], beyond.chance[-1]))


def _size_groups(table: SizeTable) -> tuple[Floats, Floats]:
    """Ascending sizes and their chances. A long table is cut where equal shares of units end."""
    sizes, index = np.unique(np.array(table.values, dtype=float), return_inverse=True)
    weights = np.bincount(index, table.weights)
    sizes, weights = sizes[sizes * weights > 0], weights[sizes * weights > 0]
    group = np.arange(len(sizes))
    if len(sizes) > _SIZE_GROUPS:
        units = sizes * weights
        shares = (np.cumsum(units) - units / 2) / units.sum()
        group = np.unique(np.floor(shares * _SIZE_GROUPS), return_inverse=True)[1]
    chances = np.bincount(group, weights).astype(np.float64)
    return np.bincount(group, sizes * weights) / chances, chances


def _window(lead: Moments, within: float) -> tuple[Floats, Moments]:
    """Pr{L > τ}, and L − τ in that case, with L as its floor plus a gamma time."""
    deadline = np.array([within * (1 + 1e-12) - lead.floor])
    beyond = excess_over(deadline, lead.mean - lead.floor, lead.variance, whole=False)
    return beyond.chance, _given(beyond.chance, beyond.mean, beyond.variance)


def _window_to_a_review(lead: Moments, within: float, period: float) -> tuple[Floats, Moments]:
    """The same under `end_of_period`: ⌈(L − τ)/R⌉ periods, less the rest of the unit's own."""
    shortest = np.maximum(lead.mean - 4 * np.sqrt(lead.variance), lead.floor)
    sure = np.maximum(np.ceil((shortest - within) / period) - 1, 0.0)
    # Pr{more than j further periods} is summed for the first few j, and integrated after them.
    further = np.append(np.arange(_REVIEWS_SUMMED), _REVIEWS_SUMMED - 0.5)
    deadlines = (within + period * (sure + further[:, None])) * (1 + 1e-12) - lead.floor
    beyond = excess_over(deadlines, lead.mean - lead.floor, lead.variance, whole=False)
    rest = beyond.mean[-1] / period
    mean = beyond.chance[:-1].sum(axis=0) + rest
    square = (2 * further[:-1] + 1) @ beyond.chance[:-1] + 2 * _REVIEWS_SUMMED * rest
    square += beyond.variance[-1] / period**2 + rest**2
    chance = np.where(sure > 0, 1.0, beyond.chance[0])
    periods = _given(chance, mean, square - mean**2)
    window = period * np.maximum(sure + periods.mean - 0.5, 0.5)
    return chance, Moments(window, period**2 * (periods.variance + 1 / 12))


def _given(chance: Floats, mean: Floats, variance: Floats) -> Moments:
    """The moments of a quantity, given the event outside which it is 0."""
    chance = np.maximum(chance, 1e-30)
    given = mean / chance
    return Moments(given, np.maximum(variance / chance - (1 - chance) * given**2, 0.0))
