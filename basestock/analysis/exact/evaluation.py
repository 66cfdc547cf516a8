"""Pass the delays down a part, on finer and finer grids, until the figures stand still."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats
from basestock.analysis.exact.assembly import Component, last_arrival
from basestock.analysis.exact.backward import backorder_delay
from basestock.analysis.exact.delays import Delay
from basestock.analysis.exact.grid import Grid, TooLargeError, first_grid
from basestock.analysis.exact.orders import Orders
from basestock.analysis.figures import Figures, order_frequency
from basestock.analysis.nodes import Node
from basestock.budget import Budget
from basestock.network.demand import OrderDemand
from basestock.network.times import mean_of

MOST_ERROR = 1e-4
# The error is stated as this multiple of the last change, and never as less than rounding leaves.
_CAUTION, _LEAST_ERROR = 4, 1e-6
_MOST_GRIDS = 20


class Evaluation(NamedTuple):
    figures: list[Figures]
    error: float


def evaluate(nodes: list[Node], levels: list[int], budget: Budget) -> Evaluation:
    """The error is at most `MOST_ERROR`, unless time ran out."""
    part = _Part(nodes, levels)
    try:
        return _refine(part, budget)
    except TooLargeError:
        raise part.current.refusal(
            f"method 'exact' cannot reach an error of {MOST_ERROR:g} here within its limits of "
            "memory and work. Lead times hold too many orders, or differ too widely in scale; use "
            "'simulation' or 'two_moment'."
        ) from None


def _refine(part: "_Part", budget: Budget) -> Evaluation:
    """A grid's error falls with the square of its step, which Richardson's rule removes."""
    grid = first_grid(part.nodes, part.orders[0].rate, part.widest_step(), budget)
    coarse, before = part.solve(grid), None
    for count in range(_MOST_GRIDS):
        budget.report(1 - 0.7**count)
        grid = grid.finer()
        fine = part.solve(grid)
        figures = [part.figures(k, (4 * fine[k] - coarse[k]) / 3) for k in range(len(fine))]
        if before:
            changes = [_change(*pair) for pair in zip(figures, before, strict=True)]
            error = max(_CAUTION * max(changes), _LEAST_ERROR)
            if error <= MOST_ERROR or budget.out_of_time():
                return Evaluation(figures, error)
        coarse, before = fine, figures
    raise TooLargeError


def _change(new: Figures, old: Figures) -> float:
    def relative(values: list[float], others: list[float], least: float) -> Iterator[float]:
        for value, other in zip(values, others, strict=True):
            yield abs(value - other) / max(value, least) if value != other else 0.0

    def amounts(each: Figures) -> list[float]:
        return [each.on_hand, each.backorders, *each.waiting, *(each.unit_fill_rates or [])]

    delays = [new.mean_delay, new.delay_std], [old.mean_delay, old.delay_std]
    return max(*relative(amounts(new), amounts(old), 1), *relative(*delays, new.lead_time or 1))


class _Part:
    """A tree that only branches downstream, or one product and its components."""

    def __init__(self, nodes: list[Node], levels: list[int]) -> None:
        self.nodes, self._levels = nodes, levels
        self.current = nodes[0]
        self._sales = {
            index: Orders.of(node.stage.demand)
            for index, node in enumerate(nodes)
            if node.sales and isinstance(node.stage.demand, OrderDemand)
        }
        self.orders: dict[int, Orders] = {}
        for index in reversed(range(len(nodes))):
            streams = [self.orders[customer] for customer, _ in nodes[index].customers]
            own = [self._sales[index]] if index in self._sales else []
            self.orders[index] = Orders.merged(streams + own)

    def widest_step(self) -> float:
        """Under continuous review, cells must resolve the time that a level lasts."""
        spreads = [
            math.sqrt(max(level / self.orders[index].largest - 1, 1)) / self.orders[index].rate
            for index, level in enumerate(self._levels)
            if level and not self.nodes[index].period
        ]
        return min(spreads, default=math.inf) / 2

    def solve(self, grid: Grid) -> list[Floats]:
        """By node: E(inputs complete), E(X), V(X), E(arrival) by supplier, fill rate by unit."""
        rows: dict[int, Floats] = {}
        # Depth first, so that only the delays along one path are held.
        pending: list[tuple[int, Delay | None]] = [
            (index, None) for index, node in enumerate(self.nodes) if len(node.suppliers) != 1
        ]
        pending.reverse()
        while pending:
            index, above = pending.pop()
            node = self.current = self.nodes[index]
            orders = self.orders[index]
            if above:
                arrival = above.first_units(orders.largest).plus(
                    node.suppliers[0].link.transit_time
                )
                arrivals = [arrival.moments(orders.unit_shares)[0]]
            else:
                arrival = self._last_arrival(node, orders, grid)
                arrivals = [rows[k][1] + mean_of(link.transit_time) for k, link in node.suppliers]
            start = arrival.at_least(node.stage.supply_time)
            lead = start.plus(node.stage.processing_time)
            delay = backorder_delay(lead, orders, self._levels[index])
            means = [start.moments(orders.unit_shares)[0], *delay.moments(orders.unit_shares)]
            rows[index] = np.array([*means, *arrivals, *self._unit_fill_rates(index, delay)])
            pending += [(k, delay) for k, _ in node.customers if len(self.nodes[k].suppliers) == 1]
        return [rows[index] for index in range(len(self.nodes))]

    def figures(self, index: int, row: Floats) -> Figures:
        """Little's law (Eqs. 25 to 29 and 51 to 55)."""
        node, level = self.nodes[index], self._levels[index]
        start, delay, variance = np.maximum(row[:3], 0.0).tolist()
        arrivals, units = np.split(row[3:], [len(node.suppliers)])
        units = np.clip(units, 0.0, 1.0)
        lead = start + mean_of(node.stage.processing_time)
        sales = self._sales.get(index)
        return Figures(
            on_hand=min(max(level - node.throughput * (lead - delay), 0.0), level),
            backorders=node.throughput * delay,
            waiting=(node.throughput * np.maximum(start - arrivals, 0.0)).tolist(),
            mean_delay=delay,
            delay_std=math.sqrt(variance),
            lead_time=lead,
            order_frequency=order_frequency(self.orders[index].rate, node.period),
            fill_rate=min(float(sales.unit_shares @ units), 1.0) if sales else None,
            unit_fill_rates=units.tolist() if sales else None,
        )

    def _last_arrival(self, node: Node, orders: Orders, grid: Grid) -> Delay:
        components = [
            Component.of(self.nodes[k].stage, link, self._levels[k]) for k, link in node.suppliers
        ]
        return last_arrival(components, orders, grid) if components else Delay.none(grid)

    def _unit_fill_rates(self, index: int, delay: Delay) -> Floats:
        if index not in self._sales:
            return np.empty(0)
        units, grid = self._sales[index].largest, delay.grid
        (in_time,) = delay.first_units(units).cdf(np.array([self.nodes[index].within]))
        return np.asarray(grid.phase_weights @ np.broadcast_to(in_time, (grid.phase_count, units)))
