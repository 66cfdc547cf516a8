"""A connected part of a network, as a list of nodes with suppliers first."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from basestock.errors import Fault, InvalidInputError
from basestock.network.demand import FlowDemand
from basestock.network.fields import LARGEST_NUMBER
from basestock.network.graph import connected_parts
from basestock.network.model import Link, Network, Stage
from basestock.network.times import Time

_SMALLEST_THROUGHPUT = 1e-15


class Arc(NamedTuple):
    node: int  # the index of the node at the other end
    link: Link


@dataclass
class Node:
    position: int  # of its stage in the network's list
    stage: Stage
    holding_cost: float
    period: float  # 0 for continuous review
    sales: float  # units per time unit
    sells_between_reviews: bool
    suppliers: list[Arc] = field(default_factory=list)
    customers: list[Arc] = field(default_factory=list)
    throughput: float = 0.0  # units per time unit, for sales and customers together
    whole: bool = True  # or else divisible

    @property
    def within(self) -> float:
        return self.stage.service.within if self.stage.service else 0.0

    @property
    def times(self) -> list[Time]:
        """All that its lead time is made of, apart from its suppliers' delays."""
        transits = (link.transit_time for _, link in self.suppliers)
        return [self.stage.supply_time, self.stage.processing_time, *transits]

    @property
    def bridged_period(self) -> float:
        """R − R′: the period, times the share of its requests that do not wait for a review."""
        return self.period * self.sells_between_reviews * self.sales / self.throughput

    def refusal(self, cause: str) -> InvalidInputError:
        detail = f"Stage '{self.stage.id}': {cause}"
        return InvalidInputError([Fault(f"/network/stages/{self.position}", detail)])


def split_into_nodes(network: Network) -> list[list[Node]]:
    """The parts that any demand reaches."""
    position = {stage.id: index for index, stage in enumerate(network.stages)}
    links_into = defaultdict(list)
    for link in network.links:
        links_into[link.customer].append(link)

    parts = []
    for ids in connected_parts(network):
        nodes = [_node(network, position[name]) for name in ids]
        number = {name: index for index, name in enumerate(ids)}
        for index, name in enumerate(ids):
            for link in links_into[name]:
                nodes[index].suppliers.append(Arc(number[link.supplier], link))
                nodes[number[link.supplier]].customers.append(Arc(index, link))
        for node in reversed(nodes):
            _add_up_demand(node, nodes)
        parts.append(nodes)
    return parts


def _node(network: Network, position: int) -> Node:
    stage = network.stages[position]
    return Node(
        position,
        stage,
        network.holding_cost_of(stage),
        network.review_period_of(stage),
        sales=stage.demand.mean if stage.demand else 0.0,
        sells_between_reviews=network.demand_timing == "as_it_arrives",
    )


def _add_up_demand(node: Node, nodes: list[Node]) -> None:
    customers = [(nodes[index], link.quantity) for index, link in node.customers]
    node.throughput = node.sales + sum(units * each.throughput for each, units in customers)
    node.whole = not (node.sales and isinstance(node.stage.demand, FlowDemand)) and all(
        each.whole and units.is_integer() for each, units in customers
    )
    if not _SMALLEST_THROUGHPUT <= node.throughput <= LARGEST_NUMBER:
        raise node.refusal(
            f"its demand comes to {node.throughput:.3g} units per time unit, outside the range of "
            f"{_SMALLEST_THROUGHPUT:g} to {LARGEST_NUMBER:g}. Count it in another unit."
        )
