"""Add up the sellers' sampled demand into the curves of all stages."""

import numpy as np

from basestock.simulation.kernels.arrays import Curves, Floats, Ints
from basestock.simulation.kernels.compiling import kernel


@kernel
def add_flows(curves: Curves, sold: Floats, first: Ints, curve: Ints, share: Floats) -> None:
    """Row j of `sold`, a cumulative flow, feeds the curves from first[j] up to first[j + 1]."""
    for seller in range(len(sold)):
        source = sold[seller]
        for entry in range(first[seller], first[seller + 1]):
            total = curves.flow[curves.flow_row[curve[entry]]]
            factor = share[entry]
            for day in range(len(total)):
                total[day] += factor * source[day]


@kernel
def add_orders(
    curves: Curves,
    time: Floats,
    seller: Ints,
    size: Floats,
    first: Ints,
    curve: Ints,
    share: Floats,
    next_slot: Ints,
) -> None:
    """Append orders, sorted by time, to each curve that their seller feeds."""
    for order in range(len(time)):
        for entry in range(first[seller[order]], first[seller[order] + 1]):
            slot = next_slot[curve[entry]]
            next_slot[curve[entry]] = slot + 1
            curves.order_time[slot] = time[order]
            curves.ordered_before[slot + 1] = (
                curves.ordered_before[slot] + share[entry] * size[order]
            )

    for index in range(len(next_slot)):
        start, end = curves.first_order[index], next_slot[index]
        curves.order_time[end] = np.inf
        density = (end - start) / curves.horizon
        slot = start
        for piece in range(end - start + 1):
            while curves.order_time[slot] * density < piece:
                slot += 1
            curves.guide[start + piece] = slot
