"""One part of a network, flattened for the kernels: a connected island, or a bundle of them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from basestock.network.demand import FlowDemand
from basestock.network.graph import connected_parts, reachable
from basestock.network.model import Link, Network, Stage
from basestock.network.periods import serves_first_come
from basestock.network.times import Time, mean_of, std_of
from basestock.simulation.bundles import bundle
from basestock.simulation.kernels.arrays import BATCH, LOTS, Flags, Floats, Ints, Layout, Recipes
from basestock.simulation.lots import Customers, Lots, find_lots
from basestock.simulation.recipes import plan_curves
from basestock.simulation.reviews import Reviews, find_reviews


@dataclass(frozen=True)
class Part:
    positions: Ints  # of its stages in the network's list
    stages: list[Stage]  # suppliers first
    island: Ints  # by stage: the connected network that it belongs to
    links: list[Link]  # by customer
    customer: Ints  # by link
    times: list[Time]  # by row of a scenario's lead times
    layout: Layout
    recipes: Recipes
    lots: Lots
    reviews: Reviews

    @property
    def needs_ledger(self) -> bool:
        return bool(np.isin(self.recipes.kind, (LOTS, BATCH)).any())

    def stages_above(self, stage: int) -> Ints:
        """The stages that supply it, directly or not."""
        first, supplier = self.layout.first_link, self.layout.supplier
        found = reachable([stage], lambda k: supplier[first[k] : first[k + 1]].tolist())
        return _ints(sorted(found - {stage}))

    def most_on_an_island(self, stages: Flags) -> int:
        return int(np.bincount(self.island, stages).max())

    def sum_by_customer(self, by_link: Floats) -> Floats:
        return np.bincount(self.customer, by_link, len(self.stages)).astype(np.float64)


def split_into_parts(network: Network, *, bundled: bool = False) -> list[Part]:
    """The parts that any demand reaches, largest islands first."""
    position = {stage.id: index for index, stage in enumerate(network.stages)}
    links_into = defaultdict(list)
    for link in network.links:
        links_into[link.customer].append(link)
    first_come = serves_first_come(network)
    islands = [
        [network.stages[position[id_]] for id_ in ids]
        for ids in sorted(connected_parts(network), key=len, reverse=True)
    ]
    parts = []
    for own in bundle(network, islands, links_into) if bundled else ([one] for one in islands):
        ids = [stage.id for island in own for stage in island]
        links = [link for id_ in ids for link in links_into[id_]]
        island = np.arange(len(own)).repeat([len(each) for each in own])
        parts.append(_build(network, [position[id_] for id_ in ids], island, links, first_come))
    return parts


def _build(
    network: Network, positions: list[int], island: Ints, links: list[Link], first_come: bool
) -> Part:
    stages = [network.stages[position] for position in positions]
    number = {stage.id: index for index, stage in enumerate(stages)}
    customers: Customers = [[] for _ in stages]
    for link in links:
        customers[number[link.supplier]].append((number[link.customer], link.quantity))

    sales = [stage.demand.mean if stage.demand else 0.0 for stage in stages]
    sells_flow = [stage.sells and isinstance(stage.demand, FlowDemand) for stage in stages]
    throughput, whole = [0.0] * len(stages), [True] * len(stages)
    for k in reversed(range(len(stages))):
        throughput[k] = sum(quantity * throughput[c] for c, quantity in customers[k]) + sales[k]
        whole[k] = not sells_flow[k] and all(
            whole[c] and quantity.is_integer() for c, quantity in customers[k]
        )

    reviews = find_reviews(network, stages, customers, throughput, first_come)
    lots = find_lots(stages, customers)
    recipes, curves = plan_curves(stages, customers, lots, reviews)
    links = sorted(links, key=lambda k: (number[k.customer], curves.curve[number[k.supplier]]))
    clock, rows = reviews.clock, _TimeRows()
    within = np.array([stage.service.within if stage.service else 0.0 for stage in stages])
    # A unit's fate is settled by its deadline, and once every stage above has ordered for it.
    deadline = float((within + reviews.sales_period).max())
    customer = _ints([number[link.customer] for link in links])
    layout = Layout(
        holding_cost=np.array([network.holding_cost_of(stage) for stage in stages]),
        throughput=np.array(throughput),
        whole=np.array(whole),
        curve=_ints(curves.curve),
        order_curve=_ints(curves.order_curve),
        scale=np.array(curves.scale),
        hidden_lot=np.where(lots.shown, 0.0, lots.size) / curves.scale,
        order_clock=_ints([clock[period] for period in reviews.period]),
        request_clock=_ints([clock[period] for period in reviews.request_period]),
        processing_row=_ints([rows.add(stage.processing_time) for stage in stages]),
        supply_row=_ints([rows.add(stage.supply_time) for stage in stages]),
        first_link=np.searchsorted(customer, np.arange(len(stages) + 1)).astype(np.int64),
        sales_curve=_ints(curves.sales_curve),
        sales_clock=_ints([clock[period] for period in reviews.sales_period]),
        sales_rate=np.array(sales),
        sells_flow=np.array(sells_flow),
        within=within,
        supplier=_ints([number[link.supplier] for link in links]),
        quantity=np.array([link.quantity for link in links], dtype=np.float64),
        transit_row=_ints([rows.add(link.transit_time) for link in links]),
        period=np.array(list(clock)),
        look_ahead=min(deadline, reviews.longest_wait),
    )
    return Part(
        _ints(positions),
        stages,
        island,
        links,
        customer,
        rows.times,
        layout,
        recipes,
        lots,
        reviews,
    )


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
