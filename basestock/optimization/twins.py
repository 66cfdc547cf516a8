"""Find suppliers that are always short together, such as the parts of a kit with one lead time.

Their customers wait for the one with the least stock, so their best levels are equal.
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from basestock.simulation.kernels.arrays import Ints
from basestock.simulation.part import Part


def first_twins(part: Part) -> Ints:
    """By stage: the first of its twins, which may be itself."""
    layout, inputs, outputs = part.layout, defaultdict(set), defaultdict(set)
    columns = layout.supplier, part.customer, layout.quantity, layout.transit_row
    for supplier, customer, *terms in zip(*(each.tolist() for each in columns), strict=True):
        inputs[customer].add((supplier, *terms))
        outputs[supplier].add((customer, *terms))

    def kind(index: int) -> Hashable:
        stage = part.stages[index]
        own = stage.order_quantity, stage.max_mean_delay, stage.max_delay_std
        if stage.sells or any(each is not None for each in own):
            return index
        # Only fixed times share a row.
        times = layout.processing_row[index], layout.supply_row[index], layout.order_clock[index]
        bounds = stage.min_base_stock, stage.max_base_stock
        return times, bounds, frozenset(inputs[index]), frozenset(outputs[index])

    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(kind(index), index) for index in range(len(part.stages))])
