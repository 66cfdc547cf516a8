"""Read curves that are flows alone, as most are. The answers are those of `sums.py`, but faster."""

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Curves, Floats, Ints
from basestock.simulation.kernels.compiling import inline, wide
from basestock.simulation.kernels.lanes import JUMP, RATE, START, TIME
from basestock.simulation.kernels.searching import last_at_most
from basestock.simulation.kernels.sums import Curve


@inline
def _is_flow(curve: Curve, tags: Floats) -> bool:
    """All lanes belong to one seller, so one of them shows whether their lumps are orders."""
    return curve.row != NONE and not curve.orders and not tags[JUMP, 0]


@inline
def read(
    curves: Curves, curve: Curve, tags: Floats, times: Floats, out: Floats, lanes: int
) -> bool:
    """Returns whether the curve is such a flow. If not, nothing was done."""
    if not _is_flow(curve, tags):
        return False
    flow, latest, start, rate = curves.flow[curve.row], tags[TIME], tags[START], tags[RATE]
    for lane in range(lanes):
        out[lane] = max(min(times[lane], latest[lane]), 0.0)
    for lane in range(lanes):
        # Unsigned indexes spare the test for Python's negative ones.
        day = int(out[lane])
        before, after = flow[np.uint64(day)], flow[np.uint64(day + 1)]
        out[lane] = before + (out[lane] - np.floor(out[lane])) * (after - before)
    for lane in range(lanes if curve.share else 0):
        lasted = max(min(times[lane], latest[lane]) - start[lane], 0.0)
        out[lane] += curve.share * rate[lane] * lasted
    return True


@inline
def carry(
    curves: Curves,
    supplier: Curve,
    customer: Curve,
    tags: Floats,
    picked: Ints,
    count: int,
    quantity: Floats,
    slope: Floats,
    limit: Floats,
) -> bool:
    """Returns whether both curves are such flows. If not, nothing was done."""
    if not (_is_flow(supplier, tags) and _is_flow(customer, tags)):
        return False
    theirs, own = curves.flow[supplier.row], curves.flow[customer.row]
    latest, start, rate = tags[TIME], tags[START], tags[RATE]
    # The searches have a pass of their own, so that the processor overlaps many of them.
    for index in range(count):
        lane = np.uint64(picked[index])
        limit[lane] = max(min(limit[lane], latest[lane]), 0.0)
        slope[lane] = last_at_most(theirs, wide(0), int(limit[lane]), quantity[lane])
    for index in range(count):
        lane = np.uint64(picked[index])
        began = slope[lane]
        day, next_day = np.uint64(int(began)), np.uint64(int(began) + 1)
        lump = rate[lane] * (began >= start[lane])
        their_rate = theirs[next_day] - theirs[day] + supplier.share * lump
        own_rate = own[next_day] - own[day] + customer.share * lump
        pace = 1 / max(their_rate, 1e-300)
        lasted = max(min((quantity[lane] - theirs[day]) * pace, limit[lane] - began), 0.0)
        quantity[lane] = own[day] + lasted * own_rate
        slope[lane], limit[lane] = own_rate * pace * (their_rate > 0.0), began + lasted
    return True
