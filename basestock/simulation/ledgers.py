"""Turn end demand into curves, where lots or first-come queues reshape it on its way up."""

from collections import defaultdict

import numpy as np

from basestock.network.graph import reachable
from basestock.simulation.demand import DemandSampler, Sales
from basestock.simulation.kernels.arrays import NONE, SALES, SUM, Floats, Ledger, Overlay, Walks
from basestock.simulation.kernels.ledger_building import build_ledger
from basestock.simulation.part import Part
from basestock.simulation.traffic import Traffic

_BYTES_PER_KNOT = 36
_DRAWS_PER_KNOT = 2
_FIRST_OVERLAY_KNOTS = 2**14


class LedgerBuilder:
    spare_rows = 0

    def __init__(self, part: Part, walks: Walks, demand: DemandSampler, traffic: Traffic) -> None:
        self._recipes = part.recipes
        fed = _fed_curves(part, walks)
        self._first_fed = np.cumsum([0, *map(len, fed)])
        self._fed = np.concatenate(fed)
        sales_curves = self._fed[self._first_fed[:-1]]
        self._flow_curves = sales_curves[demand.flow_walks]
        self._order_curves = sales_curves[demand.order_walks]
        self._no_overlay = self.new_overlay(lanes=0, knots=0)

        self._knots_per_time = float(traffic.knots.sum())
        self.bytes_per_time = _BYTES_PER_KNOT * self._knots_per_time
        self.draws_per_time = self._knots_per_time * _DRAWS_PER_KNOT
        # By walk: the knots that one tagged lump may have to be laid over.
        window = part.layout.look_ahead + part.reviews.longest_wait + demand.has_flow
        self.overlay_knots = (
            np.add.reduceat(traffic.knots[self._fed], self._first_fed[:-1]) * window
        )

    def new_overlay(self, lanes: int, knots: int = _FIRST_OVERLAY_KNOTS) -> Overlay:
        shape = int(np.diff(self._first_fed).max()), lanes
        return Overlay(
            knots=np.empty((knots, 4)),
            slot=np.zeros(len(self._recipes.kind), dtype=np.int64),
            begin=np.empty(shape),
            end=np.empty(shape),
            first=np.empty(shape, dtype=np.int64),
            last=np.empty(shape, dtype=np.int64),
        )

    def build(self, sales: Sales, trigger: Floats, reviews: Floats, order_size: Floats) -> Ledger:
        curves = len(self._recipes.kind)
        by_seller = np.argsort(sales.seller, kind="stable")
        ends = np.cumsum(np.bincount(sales.seller, minlength=len(self._order_curves)))
        sources = np.full((curves, 3), NONE, dtype=np.int64)
        sources[self._flow_curves, 0] = np.arange(len(self._flow_curves))
        sources[self._order_curves, 1] = np.concatenate(([0], ends))[:-1]
        sources[self._order_curves, 2] = ends
        orders = sales.time[by_seller], sales.size[by_seller]

        room = int(1.1 * self._knots_per_time * (sales.horizon + 1)) + 8 * curves + 64
        while True:
            ledger = Ledger(
                horizon=sales.horizon,
                knots=np.empty((room, 4)),
                first=np.empty(curves + 1, dtype=np.int64),
                guide=np.empty(room, dtype=np.int32),
                recipes=self._recipes,
                reviews=reviews,
                order_size=order_size,
                first_fed=self._first_fed,
                fed=self._fed,
                overlay=self._no_overlay,
            )
            if build_ledger(ledger, trigger, sales.sold, *orders, sources):
                used = ledger.first[-1]
                return ledger._replace(knots=ledger.knots[:used], guide=ledger.guide[:used])
            room *= 2


def _fed_curves(part: Part, walks: Walks) -> list[list[int]]:
    """By walk: its seller's end demand, and every curve that is made from it."""
    users, sales = defaultdict(list), {}
    recipes = zip(*(each.tolist() for each in part.recipes), strict=True)
    for curve, (kind, source, second, _) in enumerate(recipes):
        if kind == SALES:
            sales[source] = curve
            continue
        users[source].append(curve)
        if kind == SUM:
            users[second].append(curve)
    sellers = walks.stage[walks.first_visit[:-1]].tolist()
    return [sorted(reachable([sales[seller]], users.__getitem__)) for seller in sellers]
