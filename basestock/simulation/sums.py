"""Turn end demand into curves, where each is a plain sum of it."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.demand import DemandSampler, Sales
from basestock.simulation.kernels.arrays import NONE, Curves, Floats, Ints, Walks
from basestock.simulation.kernels.sums_building import add_flows, add_orders
from basestock.simulation.part import Part


class _Feeds(NamedTuple):
    """Seller j adds share[e] of its demand to curve[e], for e from first[j] up to first[j + 1]."""

    first: Ints
    curve: Ints
    share: Floats


class SumBuilder:
    def __init__(self, part: Part, walks: Walks, demand: DemandSampler) -> None:
        self._flow_feeds = _feeds(part, walks, demand.flow_walks)
        self._order_feeds = _feeds(part, walks, demand.order_walks)
        flowing = np.unique(self._flow_feeds.curve)
        self._flow_row = np.full(len(part.recipes.kind), NONE, dtype=np.int64)
        self._flow_row[flowing] = np.arange(len(flowing))

        entries = float(demand.order_rates @ np.diff(self._order_feeds.first))
        self.bytes_per_time = 8 * len(flowing) + 24 * entries
        self.draws_per_time = len(self._flow_feeds.curve) / 25 + entries

    def build(self, sales: Sales) -> Curves:
        feeds = self._order_feeds
        by_seller = np.bincount(sales.seller, minlength=len(feeds.first) - 1)
        by_feed = by_seller.repeat(np.diff(feeds.first))
        slots = np.bincount(feeds.curve, by_feed, len(self._flow_row)).astype(np.int64) + 1
        first_order = np.concatenate(([0], np.cumsum(slots)))
        curves = Curves(
            horizon=sales.horizon,
            flow_row=self._flow_row,
            flow=np.zeros((self._flow_row.max() + 1, sales.sold.shape[1])),
            first_order=first_order,
            order_time=np.empty(first_order[-1]),
            ordered_before=np.zeros(first_order[-1]),
            guide=np.empty(first_order[-1], dtype=np.int64),
        )
        add_flows(curves, sales.sold, *self._flow_feeds)
        add_orders(curves, sales.time, sales.seller, sales.size, *feeds, first_order[:-1].copy())
        return curves


def _feeds(part: Part, walks: Walks, chosen: Ints) -> _Feeds:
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
