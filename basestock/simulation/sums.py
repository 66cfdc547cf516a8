"""Turn end demand into curves, where each is a plain sum of it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from basestock.simulation.demand import DemandSampler, Sales
from basestock.simulation.kernels.arrays import NONE, SUM, Curves, Floats, Ints, Walks
from basestock.simulation.kernels.sums_building import add_flows, add_orders
from basestock.simulation.part import Part


class _Feeds(NamedTuple):
    """Seller j adds share[e] of its demand to curve[e], for e from first[j] up to first[j + 1]."""

    first: Ints
    curve: Ints
    share: Floats


class _Sums(NamedTuple):
    """The arguments of `add_flows`."""

    first: Ints
    term: Ints
    factor: Floats


class SumBuilder:
    def __init__(self, part: Part, walks: Walks, demand: DemandSampler) -> None:
        self._order_feeds = _feeds(part, walks, demand.order_walks)
        sellers = walks.stage[walks.first_visit[demand.flow_walks]]
        self._flow_row, self._flow_sums = _flow_sums(part, part.layout.sales_curve[sellers])
        self.spare_rows = len(self._flow_sums.first) - 1

        entries = float(demand.order_rates @ np.diff(self._order_feeds.first))
        self.bytes_per_time = 8 * self.spare_rows + 24 * entries
        self.draws_per_time = (self.spare_rows + len(self._flow_sums.term)) / 15 + entries

    def build(self, sales: Sales) -> Curves:
        feeds = self._order_feeds
        by_seller = np.bincount(sales.seller, minlength=len(feeds.first) - 1)
        by_feed = by_seller.repeat(np.diff(feeds.first))
        slots = np.bincount(feeds.curve, by_feed, len(self._flow_row)).astype(np.int64) + 1
        first_order = np.concatenate(([0], np.cumsum(slots)))
        curves = Curves(
            horizon=sales.horizon,
            flow_row=self._flow_row,
            flow=sales.sold,
            first_order=first_order,
            order_time=np.empty(first_order[-1]),
            ordered_before=np.zeros(first_order[-1]),
            guide=np.empty(first_order[-1], dtype=np.int64),
        )
        add_flows(sales.sold, *self._flow_sums)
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


def _flow_sums(part: Part, sold: Ints) -> tuple[Ints, _Sums]:
    """By curve, its row of flows; and how to add up the rows that follow those of `sold`."""
    kind, source, second, amount = (each.tolist() for each in part.recipes)
    row = {curve: index for index, curve in enumerate(sold.tolist())}
    # An earlier curve that stages read has a row, or else no flow at all.
    read = set(part.layout.curve.tolist())
    first, term, factor = [0], list[int](), list[float]()
    for curve in np.setdiff1d(part.layout.curve, sold).tolist():
        terms: dict[int, float] = defaultdict(float)
        waiting = [(curve, 1.0)]
        while waiting:
            each, weight = waiting.pop()
            if each in row:
                terms[row[each]] += weight
            elif kind[each] == SUM and (each == curve or each not in read):
                waiting += [(source[each], weight), (second[each], weight * amount[each])]
        if terms:
            row[curve] = len(row)
            term += terms
            factor += terms.values()
            first.append(len(term))
    rows = np.full(len(kind), NONE, dtype=np.int64)
    rows[list(row)] = list(row.values())
    return rows, _Sums(np.array(first), np.array(term, dtype=np.int64), np.array(factor))
