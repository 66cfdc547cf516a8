"""One connected part of a network, flattened for the kernels."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from basestock.network.demand import FlowDemand
from basestock.network.graph import connected_parts
from basestock.network.model import Link, Network, Stage
from basestock.network.times import Time, mean_of, std_of
from basestock.simulation.kernels.arrays import NONE, Floats, Ints, Layout


@dataclass(frozen=True)
class Part:
    positions: Ints  # of its stages in the network's list
    stages: list[Stage]  # suppliers first
    links: list[Link]  # by customer
    customer: Ints  # by link
    times: list[Time]  # by row of a scenario's lead times
    layout: Layout
    curve_count: int
    # Period less the mean period of its requests: the part of a review that its stock bridges.
    bridged_period: Floats

    def sum_by_customer(self, by_link: Floats) -> Floats:
        return np.bincount(self.customer, by_link, len(self.stages)).astype(np.float64)


def split_into_parts(network: Network) -> list[Part]:
    """The parts that any demand reaches, largest first."""
    position = {stage.id: index for index, stage in enumerate(network.stages)}
    links_into = defaultdict(list)
    for link in network.links:
        links_into[link.customer].append(link)
    return [
        _build(network, [position[id_] for id_ in ids], [x for id_ in ids for x in links_into[id_]])
        for ids in sorted(connected_parts(network), key=len, reverse=True)
    ]


def _build(network: Network, positions: list[int], links: list[Link]) -> Part:
    stages = [network.stages[position] for position in positions]
    number = {stage.id: index for index, stage in enumerate(stages)}
    customers: list[list[tuple[int, float]]] = [[] for _ in stages]
    for link in links:
        customers[number[link.supplier]].append((number[link.customer], link.quantity))

    periods = [network.review_period_of(stage) for stage in stages]
    sales_periods = periods if network.demand_timing == "end_of_period" else [0.0] * len(stages)
    clock = {period: index for index, period in enumerate(sorted({0.0, *periods}))}
    sales = [stage.demand.mean if stage.demand else 0.0 for stage in stages]
    sells_flow = [stage.sells and isinstance(stage.demand, FlowDemand) for stage in stages]

    throughput, whole = [0.0] * len(stages), [True] * len(stages)
    request_period, bridged = [0.0] * len(stages), [0.0] * len(stages)
    for k in reversed(range(len(stages))):
        requests = [(quantity * throughput[c], periods[c]) for c, quantity in customers[k]]
        requests += [(sales[k], sales_periods[k])] if sales[k] else []
        throughput[k] = sum(rate for rate, _ in requests)
        if throughput[k]:
            bridged[k] = sum(rate * (periods[k] - own) for rate, own in requests) / throughput[k]
        request_period[k] = requests[0][1] if len({own for _, own in requests}) == 1 else 0.0
        whole[k] = not sells_flow[k] and all(
            whole[c] and quantity.is_integer() for c, quantity in customers[k]
        )

    rows = _TimeRows()
    curve, scale, sales_curve = _share_curves(stages, customers)
    customer = _ints([number[link.customer] for link in links])
    layout = Layout(
        holding_cost=np.array([network.holding_cost_of(stage) for stage in stages]),
        throughput=np.array(throughput),
        whole=np.array(whole),
        curve=_ints(curve),
        scale=np.array(scale),
        order_clock=_ints([clock[period] for period in periods]),
        request_clock=_ints([clock[period] for period in request_period]),
        processing_row=_ints([rows.add(stage.processing_time) for stage in stages]),
        supply_row=_ints([rows.add(stage.supply_time) for stage in stages]),
        first_link=np.searchsorted(customer, np.arange(len(stages) + 1)).astype(np.int64),
        sales_curve=_ints(sales_curve),
        sales_clock=_ints([clock[period] for period in sales_periods]),
        sales_rate=np.array(sales),
        sells_flow=np.array(sells_flow),
        within=np.array([stage.service.within if stage.service else 0.0 for stage in stages]),
        supplier=_ints([number[link.supplier] for link in links]),
        quantity=np.array([link.quantity for link in links], dtype=np.float64),
        transit_row=_ints([rows.add(link.transit_time) for link in links]),
        period=np.array(list(clock)),
    )
    curve_count = max(curve + sales_curve) + 1
    return Part(
        _ints(positions),
        stages,
        links,
        customer,
        rows.times,
        layout,
        curve_count,
        np.array(bridged),
    )


def _share_curves(
    stages: list[Stage], customers: list[list[tuple[int, float]]]
) -> tuple[list[int], list[float], list[int]]:
    """Give stages with proportional demand one curve: between them, no search is needed."""
    curve, scale, sales_curve = [0] * len(stages), [1.0] * len(stages), [NONE] * len(stages)
    known: dict[object, int] = {}
    for k in reversed(range(len(stages))):
        terms: dict[int, float] = defaultdict(float)
        if stages[k].sells:
            sales_curve[k] = known.setdefault(k, len(known))
            terms[sales_curve[k]] = 1.0
        for customer, quantity in customers[k]:
            terms[curve[customer]] += quantity * scale[customer]
        first = min(terms)
        scale[k] = terms[first] or 1.0
        recipe = tuple((index, terms[index] / scale[k]) for index in sorted(terms))
        curve[k] = first if len(terms) == 1 else known.setdefault(recipe, len(known))
    return curve, scale, sales_curve


class _TimeRows:
    """Each random time gets a row of draws. Equal fixed times share one."""

    def __init__(self) -> None:
        self.times: list[Time] = []
        self._fixed: dict[float, int] = {}

    def add(self, time: Time) -> int:
        row, mean = len(self.times), mean_of(time)
        if std_of(time) <= 1e-12 * mean:
            time, row = mean, self._fixed.setdefault(mean, row)
        if row == len(self.times):
            self.times.append(time)
        return row


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)
