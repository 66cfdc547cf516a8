"""Draw the sellers' demand, and the lumps that their tagged units belong to."""

import math
from typing import NamedTuple

import numpy as np

from basestock.network.demand import FlowDemand, OrderDemand
from basestock.simulation.gammas import UnitGammas
from basestock.simulation.kernels.arrays import Flags, Floats, Ints, Walks
from basestock.simulation.kernels.gammas import accumulate
from basestock.simulation.kernels.searching import find_each
from basestock.simulation.part import Part

_DRAWS_PER_ORDER = 4
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Sales(NamedTuple):
    """End demand from time 0 to `horizon`."""

    horizon: float
    sold: Floats  # by flow seller: its cumulative demand at each whole time. Spare rows follow.
    # By order, sorted by time.
    time: Floats
    seller: Ints  # counted among the sellers with orders
    size: Floats


class DemandSampler:
    def __init__(self, part: Part, walks: Walks) -> None:
        sellers = walks.stage[walks.first_visit[:-1]]
        demands = dict(enumerate(part.stages[seller].demand for seller in sellers))
        flows = {walk: d for walk, d in demands.items() if isinstance(d, FlowDemand)}
        orders = {walk: d for walk, d in demands.items() if isinstance(d, OrderDemand)}
        self._seller_count = len(sellers)

        self.flow_walks = np.array(list(flows), dtype=np.int64)
        self.has_flow = bool(flows)
        self._flow_mean = np.array([flow.mean for flow in flows.values()], dtype=np.float64)
        self._flow_scale = np.array([flow.variance / flow.mean for flow in flows.values()])
        with np.errstate(divide="ignore", over="ignore"):
            self._gammas = UnitGammas(self._flow_mean / self._flow_scale)

        self.order_walks = np.array(list(orders), dtype=np.int64)
        self._size_tables = {walk: _SizeTable.of(demand) for walk, demand in orders.items()}
        # All sellers' orders are one Poisson stream, whose kinds are pairs of seller and size.
        kinds = np.array(
            [
                (seller, size, demand.rate * weight)
                for seller, demand in enumerate(orders.values())
                for size, weight in zip(demand.sizes.values, demand.sizes.weights, strict=True)
                if size and weight
            ]
        ).reshape(-1, 3)
        self._kind_seller, self._kind_size = kinds[:, 0].astype(np.int64), kinds[:, 1].copy()
        self._kind_rate, self._order_rate = kinds[:, 2], float(kinds[:, 2].sum())
        self.order_rates = np.bincount(self._kind_seller, kinds[:, 2], len(orders))

        # What one time unit of demand takes. Steady flows count as draws too, for simplicity.
        self.bytes_per_time = 8 * len(flows) + 32 * self._order_rate
        self.draws_per_time = len(flows) + _DRAWS_PER_ORDER * self._order_rate

        variances = np.array([demand.variance if demand else 0.0 for demand in demands.values()])
        # By stage: the variance of the end demand that it serves in one time unit.
        self.variance = _variance_by_stage(part, walks, variances)

    def draw(
        self, rng: np.random.Generator, horizon: float, spare_rows: int, wanted: Flags
    ) -> Sales:
        """Only `wanted` walks are sure to get any. The work does not depend on sizes or volumes."""
        flows = len(self.flow_walks)
        sold = np.empty((flows + spare_rows, int(horizon) + 2 if flows else 1))
        if flows:
            self._gammas.fill(rng, sold[:flows])
            accumulate(sold, self._flow_mean)
        if not self._order_rate:
            return Sales(horizon, sold, self._kind_size, self._kind_seller, self._kind_size)
        kinds = np.flatnonzero(wanted[self.order_walks[self._kind_seller]])
        starts = np.concatenate(([0.0], np.cumsum(self._kind_rate[kinds])))
        count = rng.poisson(starts[-1] * horizon)
        # Sorted uniform times, without a sort.
        times = np.cumsum(rng.standard_exponential(count + 1))
        times = times[:-1] * (horizon / times[-1])
        kind = np.empty(count, dtype=np.int64)
        find_each(starts[:-1], rng.random(count) * starts[-1], kind)
        seller, size = self._kind_seller[kinds], self._kind_size[kinds]
        return Sales(horizon, sold, times, seller[kind], size[kind])

    def draw_lumps(self, rng: np.random.Generator, count: int, wanted: Flags) -> Floats:
        """By walk and observation, the extra demand that comes with a typical unit.

        Seen from a typical unit, demand is ordinary demand plus one lump (its Palm distribution).
        Adding that lump samples by unit, so a seller that sells once a decade is measured as
        quickly as any other. For a flow, the size-biased gamma is the plain one plus an
        exponential of the same scale. For orders, the lump is the unit's own order up to that unit.
        """
        # Each entry is uniform on (0, 1], and each row covers that range evenly.
        lumps = rng.random((self._seller_count, 1)) + _GOLDEN_RATIO * np.arange(count)
        np.subtract(np.floor(lumps) + 1, lumps, out=lumps)
        for walk in self.order_walks[wanted[self.order_walks]].tolist():
            table = self._size_tables[walk]
            lumps[walk] = np.interp(lumps[walk], table.share_of_units, table.sizes)
        flows = self.flow_walks if self._size_tables else slice(None)
        lumps[flows] = np.log(lumps[flows]) * -self._flow_scale[:, None]
        return lumps

    def draw_order_sizes(self, rng: np.random.Generator, lumps: Floats) -> Floats:
        """The whole of each tagged order, given that it reaches its unit. Lots depend on it."""
        whole = np.zeros_like(lumps)
        for walk, (sizes, at_least, _) in self._size_tables.items():
            tail = at_least[np.searchsorted(sizes, lumps[walk])] * rng.random(lumps.shape[1])
            whole[walk] = sizes[np.searchsorted(-at_least, -tail) - 1]
        return whole


class _SizeTable(NamedTuple):
    sizes: Floats  # rising, from 0
    at_least: Floats  # P(size ≥ each)
    # The distribution of a unit's place n in its order: P(size ≥ n) / E[size] (Zhao, Eq. 46).
    share_of_units: Floats

    @classmethod
    def of(cls, demand: OrderDemand) -> "_SizeTable":
        sizes, kind = np.unique([0, *demand.sizes.values], return_inverse=True)
        weights = np.bincount(kind, [0.0, *demand.sizes.weights])
        at_least = np.cumsum(weights[::-1], dtype=np.float64)[::-1]
        units = np.concatenate(([0.0], np.cumsum(np.diff(sizes) * at_least[1:])))
        return cls(sizes.astype(np.float64), at_least, units / units[-1])


def _variance_by_stage(part: Part, walks: Walks, by_walk: Floats) -> Floats:
    walk = np.arange(len(by_walk)).repeat(np.diff(walks.first_visit))
    # A walk's visits to one stage are next to each other, and count once.
    once = (np.diff(walks.stage, prepend=-1) != 0) | (np.diff(walk, prepend=-1) != 0)
    squares = walks.share[once] ** 2 * by_walk[walk[once]]
    return np.bincount(walks.stage[once], squares) * part.layout.scale**2
