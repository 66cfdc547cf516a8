"""The compound Poisson stream of orders that a stage faces."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from basestock.analysis.arrays import Floats
from basestock.analysis.exact.grid import require_room
from basestock.budget import Budget
from basestock.network.demand import OrderDemand

_NEGLIGIBLE = 1e-17
_MOST_ORDERS = 300_000
_MOST_PRODUCTS = 3e10
_CHUNK = 2**20


@dataclass(frozen=True)
class Orders:
    rates: Floats  # orders per time unit for 1 unit, for 2, and so on

    @classmethod
    def of(cls, demand: OrderDemand) -> Self:
        by_size = np.bincount(np.array(demand.sizes.values), demand.sizes.weights)
        return cls(demand.rate * np.trim_zeros(by_size[1:], "b").astype(np.float64))

    @classmethod
    def merged(cls, streams: list[Self]) -> Self:
        rates = np.zeros(max(each.largest for each in streams))
        for each in streams:
            rates[: each.largest] += each.rates
        return cls(rates)

    @property
    def largest(self) -> int:
        return len(self.rates)

    @property
    def rate(self) -> float:
        return float(self.rates.sum())

    @property
    def sizes(self) -> Floats:
        """Pr{D = 1}, Pr{D = 2}, and so on."""
        return self.rates / self.rate

    @property
    def unit_shares(self) -> Floats:
        """Eq. 20: the share of all units that are the first of their order, the second, …"""
        at_least = np.cumsum(self.rates[::-1])[::-1]
        shares: Floats = at_least / at_least.sum()
        return shares

    def most_orders(self, time: float) -> int:
        """More come in this time with a probability below 1e-14."""
        mean = self.rate * time
        return math.ceil(mean + 8.5 * math.sqrt(mean) + 12)

    def most_units(self, time: float) -> float:
        """Likewise, by Bernstein's inequality."""
        size = np.arange(1, self.largest + 1)
        mean, variance = time * float(self.rates @ size), time * float(self.rates @ size**2)
        return mean + 8.5 * math.sqrt(variance) + 22 * self.largest

    def count_chances(self, counts: Floats, time: Floats) -> Floats:
        """The Poisson probabilities of so many orders in a time."""
        mean = np.maximum(self.rate * time, 1e-300)
        return np.asarray(np.exp(counts * np.log(mean) - mean - gammaln(counts + 1)))

    def expected(self, by_count: Floats, first: int, times: Floats, budget: Budget) -> Floats:
        """By time: the mean of row N − `first`, with N the orders in that time and 0 elsewhere."""
        require_room(times.size * by_count.size, _MOST_PRODUCTS)
        require_room(times.size * len(by_count), _MOST_PRODUCTS / 30)
        counts = first + np.arange(len(by_count), dtype=float)
        column = times.reshape(-1, 1)
        result = np.empty((len(column), by_count.shape[1]))
        rows = max(_CHUNK // max(len(counts), 1), 1)
        for start in range(0, len(column), rows):
            budget.raise_if_stopped()
            some = slice(start, start + rows)
            result[some] = self.count_chances(counts, column[some]) @ by_count
        return result.reshape(*times.shape, by_count.shape[1])

    def totals(self, totals: range, time: float, budget: Budget) -> tuple[Floats, int]:
        """Pr{D₁ + … + Dⱼ = l} by j and by l in `totals`, and the first j.

        Only those j are kept that matter, and that can occur within the time.
        """
        count = min(self.most_orders(time), totals.stop)
        require_room(count, _MOST_ORDERS)
        chances, least, sizes = np.ones(1), 0, self.sizes
        rows: list[Floats] = []
        first = 0
        for orders in range(count + 1):
            budget.raise_if_stopped()
            if least >= totals.stop:
                break
            if rows or least + len(chances) > totals.start:
                require_room(len(rows) * len(totals))
                index = np.arange(totals.start, totals.stop) - least
                inside = (index >= 0) & (index < len(chances))
                first = first if rows else orders
                rows.append(chances.take(index, mode="clip") * inside)
            require_room(orders * len(chances) * self.largest, _MOST_PRODUCTS)
            chances = np.convolve(chances, sizes)
            matters = np.flatnonzero(chances > _NEGLIGIBLE)
            chances, least = chances[matters[0] : matters[-1] + 1], least + 1 + int(matters[0])
        return np.array(rows).reshape(-1, len(totals)), first
