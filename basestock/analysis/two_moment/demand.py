"""The variance of the demand through each stage of a part, on any acyclic graph."""

import math
from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats
from basestock.analysis.nodes import Node
from basestock.budget import Budget
from basestock.network.demand import Demand, OrderDemand

_MOST_NUMBERS = 2**22


class Demands(NamedTuple):
    """By node."""

    variance: Floats  # of the units in one time unit
    order_rate: Floats  # of end customers' orders; infinite if a flow reaches the node
    splits: list[int]  # the nodes from which several paths lead to one seller


def demands_through(nodes: list[Node], budget: Budget) -> Demands:
    """What reaches a stage from one seller on two paths varies together, so sellers are traced."""
    sellers = [(k, n.stage.demand) for k, n in enumerate(nodes) if n.sales and n.stage.demand]
    variance, order_rate = np.zeros((2, len(nodes)))
    splits = set()
    width = max(_MOST_NUMBERS // len(nodes), 1)
    for start in range(0, len(sellers), width):
        indexes, demands = zip(*sellers[start : start + width], strict=True)
        # By node and seller: the node's units for each unit sold.
        units = np.zeros((len(nodes), len(indexes)))
        units[indexes, range(len(indexes))] = 1.0
        for index in reversed(range(len(nodes))):
            budget.raise_if_stopped()
            for customer, link in nodes[index].customers:
                if np.logical_and(units[index], units[customer]).any():
                    splits.add(index)
                units[index] += link.quantity * units[customer]
        variance += ((units * np.sqrt([each.variance for each in demands])) ** 2).sum(axis=1)
        order_rate += np.where(units > 0, [_order_rate(each) for each in demands], 0.0).sum(axis=1)
    return Demands(variance, order_rate, sorted(splits))


def _order_rate(demand: Demand) -> float:
    if not isinstance(demand, OrderDemand):
        return math.inf
    sizes = zip(demand.sizes.values, demand.sizes.weights, strict=True)
    return demand.rate * math.fsum(weight for size, weight in sizes if size)
