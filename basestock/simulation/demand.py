"""Draw the sellers' demand, and the lumps that their tagged units belong to."""

import math
from typing import NamedTuple

import numpy as np

from basestock.network.demand import FlowDemand, OrderDemand
from basestock.simulation.kernels.arrays import NONE, Curves, Floats, Ints, Walks
from basestock.simulation.kernels.building import add_flows, add_orders
from basestock.simulation.part import Part

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class _Feeds(NamedTuple):
    """Seller j adds share[e] of its demand to curve[e], for e from first[j] up to first[j + 1]."""

    first: Ints
    curve: Ints
    share: Floats


class DemandSampler:
    def __init__(self, part: Part, walks: Walks) -> None:
        sellers = walks.stage[walks.first_visit[:-1]]
        demands = dict(enumerate(part.stages[seller].demand for seller in sellers))
        flows = {walk: d for walk, d in demands.items() if isinstance(d, FlowDemand)}
        orders = {walk: d for walk, d in demands.items() if isinstance(d, OrderDemand)}
        self._curve_count, self._seller_count = part.curve_count, len(sellers)

        self._flow_walks = np.array(list(flows), dtype=np.int64)
        self._flow_feeds = _feeds(part, walks, list(flows))
        self._flow_mean = np.array([flow.mean for flow in flows.values()])[:, None]
        scale = np.array([flow.variance / flow.mean for flow in flows.values()])[:, None]
        self._flow_scale = np.where(scale > 1e-24 * self._flow_mean, scale, 0.0)
        flowing = np.unique(self._flow_feeds.curve)
        self._flow_row = np.full(part.curve_count, NONE, dtype=np.int64)
        self._flow_row[flowing] = np.arange(len(flowing))

        self._order_feeds = _feeds(part, walks, list(orders))
        self._lump_tables = {walk: _lump_table(demand) for walk, demand in orders.items()}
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
        self._kind_bounds = np.cumsum(kinds[:-1, 2])
        self._order_rate = float(kinds[:, 2].sum())

        # What one time unit of demand takes. Steady flows count as draws too, for simplicity.
        entries = float(kinds[:, 2] @ np.diff(self._order_feeds.first)[self._kind_seller])
        self.has_flow = bool(flows)
        self.bytes_per_time = 8 * (
            len(flowing) + 2 * len(flows) + 4 * self._order_rate + 3 * entries
        )
        self.draws_per_time = (
            len(flows) + len(self._flow_feeds.curve) / 100 + self._order_rate + entries / 4
        )

        variances = np.array([demand.variance if demand else 0.0 for demand in demands.values()])
        # By stage: the variance of its demand in one time unit.
        self.variance = self._variance_by_stage(
            part, variances[list(flows)], variances[list(orders)]
        )

    def _variance_by_stage(self, part: Part, of_flows: Floats, of_orders: Floats) -> Floats:
        by_curve = np.zeros(self._curve_count)
        for feeds, variance in ((self._flow_feeds, of_flows), (self._order_feeds, of_orders)):
            np.add.at(by_curve, feeds.curve, feeds.share**2 * variance.repeat(np.diff(feeds.first)))
        return by_curve[part.layout.curve] * part.layout.scale**2

    def draw_curves(self, rng: np.random.Generator, horizon: float) -> Curves:
        """Demand from time 0 to `horizon`. The work does not depend on sizes or volumes."""
        sold = self._draw_flows(rng, int(horizon) + 1 if self.has_flow else 0)
        count = rng.poisson(self._order_rate * horizon)
        times = np.sort(rng.random(count)) * horizon
        kind = np.searchsorted(self._kind_bounds, rng.random(count) * self._order_rate)
        seller = self._kind_seller[kind]

        feeds = self._order_feeds
        by_feed = np.bincount(seller, minlength=len(feeds.first) - 1).repeat(np.diff(feeds.first))
        slots = np.bincount(feeds.curve, by_feed, self._curve_count).astype(np.int64) + 1
        first_order = np.concatenate(([0], np.cumsum(slots)))
        curves = Curves(
            horizon=horizon,
            flow_row=self._flow_row,
            flow=np.zeros((self._flow_row.max() + 1, sold.shape[1])),
            first_order=first_order,
            order_time=np.empty(first_order[-1]),
            ordered_before=np.zeros(first_order[-1]),
            guide=np.empty(first_order[-1], dtype=np.int64),
        )
        add_flows(curves, sold, *self._flow_feeds)
        add_orders(curves, times, seller, self._kind_size[kind], *feeds, first_order[:-1].copy())
        return curves

    def _draw_flows(self, rng: np.random.Generator, days: int) -> Floats:
        """By flow seller, its cumulative demand at each whole time."""
        sold = np.zeros((len(self._flow_mean), days + 1))
        varies = self._flow_scale[:, 0] > 0
        scale = self._flow_scale[varies]
        daily = rng.standard_gamma(self._flow_mean[varies] / scale, (len(scale), days))
        sold[varies, 1:] = np.cumsum(daily, axis=1, out=daily) * scale
        sold[~varies] = self._flow_mean[~varies] * np.arange(days + 1)
        return sold

    def draw_lumps(self, rng: np.random.Generator, count: int) -> Floats:
        """By walk and observation, the extra demand that comes with a typical unit.

        Seen from a typical unit, demand is ordinary demand plus one lump (its Palm distribution).
        Adding that lump samples by unit, so a seller that sells once a decade is measured as
        quickly as any other. For a flow, the size-biased gamma is the plain one plus an
        exponential of the same scale. For orders, the lump is the unit's own order up to that unit.
        """
        # Each entry is uniform on (0, 1], and each row covers that range evenly.
        lumps = 1 - (rng.random((self._seller_count, 1)) + _GOLDEN_RATIO * np.arange(count)) % 1
        lumps[self._flow_walks] = -np.log(lumps[self._flow_walks]) * self._flow_scale
        for walk, (shares, sizes) in self._lump_tables.items():
            lumps[walk] = np.interp(lumps[walk], shares, sizes)
        return lumps


def _lump_table(demand: OrderDemand) -> tuple[Floats, Floats]:
    """The distribution of a unit's place n in its order: P(size ≥ n) / E[size] (Zhao, Eq. 46)."""
    sizes, kind = np.unique([0, *demand.sizes.values], return_inverse=True)
    weights = np.bincount(kind, [0.0, *demand.sizes.weights])
    at_least = np.cumsum(weights[::-1])[::-1]
    units = np.concatenate(([0.0], np.cumsum(np.diff(sizes) * at_least[1:])))
    return units / units[-1], sizes.astype(np.float64)


def _feeds(part: Part, walks: Walks, chosen: list[int]) -> _Feeds:
    first, curve, share = [0], list[int](), list[float]()
    for walk in chosen:
        visits = slice(*walks.first_visit[walk : walk + 2])
        stages = walks.stage[visits]
        fed = dict(zip(part.layout.curve[stages].tolist(), walks.share[visits], strict=True))
        fed[part.layout.sales_curve[stages[0]]] = 1.0
        curve += fed
        share += fed.values()
        first.append(len(curve))
    return _Feeds(np.array(first), np.array(curve, dtype=np.int64), np.array(share))
