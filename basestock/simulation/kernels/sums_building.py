"""Add up the sellers' sampled demand into the curves of all stages."""

import numpy as np

from basestock.simulation.kernels.arrays import Curves, Floats, Ints
from basestock.simulation.kernels.compiling import kernel

_DAYS_AT_ONCE = 512


@kernel
def add_flows(flow: Floats, first: Ints, term: Ints, factor: Floats) -> None:
    """Fill the last rows. The jth adds up earlier rows: the terms from first[j] to first[j + 1]."""
    sums, days = len(first) - 1, flow.shape[1]
    # A few days of all rows stay in the processor's cache.
    for start in range(0, days, _DAYS_AT_ONCE):
        for index in range(sums):
            total = flow[len(flow) - sums + index, start : start + _DAYS_AT_ONCE]
            for day in range(len(total)):
                total[day] = 0.0
            for entry in range(first[index], first[index + 1]):
                source, weight = flow[term[entry], start:], factor[entry]
                for day in range(len(total)):
                    total[day] += weight * source[day]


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
        guide = curves.guide[start : end + 1]
        for piece in range(len(guide)):
            guide[piece] = 0
        for slot in range(start, end):
            piece = min(int(curves.order_time[np.uint64(slot)] * density), end - start - 1)
            guide[np.uint64(piece + 1)] += 1
        for piece in range(len(guide)):
            start += guide[piece]
            guide[piece] = start
