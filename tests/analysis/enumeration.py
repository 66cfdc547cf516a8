"""The cheapest levels under the two-moment approximation, by trying every combination."""

from functools import reduce

import numpy as np

from basestock.analysis.two_moment.moments import later_of


def least_cost(approximation):
    """Suppliers try every level up to an ample one. A shop takes the least within its limits."""
    empty = approximation.evaluate([0] * len(approximation.nodes))
    cost, delays = np.zeros(1), {}
    for index, model in enumerate(approximation.stages):
        node, stage = model.node, model.node.stage
        arrivals = [
            each.time if each.supplier is None else delays[each.supplier].plus(each.time)
            for each in model.inputs
        ]
        start = reduce(later_of, arrivals)
        for each, arrival in zip(model.inputs, arrivals, strict=True):
            cost = cost + each.holding_rate * np.maximum(start.mean - arrival.mean, 0)
        lead = start.plus(model.processing)
        lead = lead.take(np.arange(len(cost)) % len(lead.mean))

        variance = approximation.demands.variance[index]
        std = np.sqrt(
            variance * empty[index].mean_delay + (node.throughput * empty[index].delay_std) ** 2
        )
        most = int(empty[index].backorders + 4 * std + 3 * variance / node.throughput) + 1
        most = most if stage.max_base_stock is None else stage.max_base_stock
        if node.customers or stage.max_delay_std is not None:
            levels = np.arange(stage.min_base_stock, most + 1.0)
            row, level = np.repeat(np.arange(len(cost)), len(levels)), np.tile(levels, len(cost))
        else:
            row, level = np.arange(len(cost)), _least_level(model, lead, most)
        stock = model.stock(lead.take(row), level)
        cost = cost[row] + node.holding_cost * stock.on_hand
        delays = {k: delay.take(row) for k, delay in delays.items()} | {index: stock.passed_on}
        kept = np.flatnonzero(_keeps_limits(model, lead.take(row), level))
        cost, delays = cost[kept], {k: delay.take(kept) for k, delay in delays.items()}
    return cost.min()


def _least_level(model, lead, most):
    low = np.full(len(lead.mean), float(model.node.stage.min_base_stock))
    high = np.full(len(low), float(most))
    while (low < high).any():
        middle = (low + high) // 2
        kept = _keeps_limits(model, lead, middle)
        low, high = np.where(kept, low, np.minimum(middle + 1, high)), np.where(kept, middle, high)
    return high


def _keeps_limits(model, lead, level):
    stage, kept = model.node.stage, np.ones(len(level), dtype=bool)
    if model.seller:
        kept &= model.seller.fill_rate(model.seller.exposure(lead), level) >= stage.target
    if stage.max_mean_delay is not None:
        kept &= model.stock(lead, level).delay.mean <= stage.max_mean_delay
    if stage.max_delay_std is not None:
        kept &= model.stock(lead, level).delay.variance <= stage.max_delay_std**2
    return kept
