"""What the recursion asks of a scenario's curves, in whichever of their two forms they are.

Plain sums of end demand are the fast form. A ledger is needed where suppliers see lots or serve
first come, first served. The kernels are compiled once for each.
"""

from typing import Any

import numpy as np

from basestock.simulation.kernels import flows, ledger, overlay, sums
from basestock.simulation.kernels.arrays import Curves, Floats, Ints, Ledger
from basestock.simulation.kernels.compiling import by_first_argument, inline, subroutine
from basestock.simulation.kernels.lanes import tag_of

Handle = sums.Curve | ledger.Run

# (curves, index, share): a handle on a curve, to which the tagged lump adds `share` of itself.
curve_of = by_first_argument({Curves: sums.curve_of, Ledger: ledger.curve_of})

# (curves, curve, tag, time): A(time), all requests up to and including `time`.
demand_until = by_first_argument({Curves: sums.demand_until, Ledger: ledger.demand_until})

# (curves, curve, begin, end, lot): Σ min(size / lot, 1) over the instants at which requests come.
count_requests = by_first_argument({Curves: sums.count_requests, Ledger: ledger.count_requests})

# (curves, layout, walks, scenario, walk, lanes, scratch): prepare to read with the lanes' tags.
# Returns how many lanes are ready; 0 if the overlay is too small even for one.
add_lumps = by_first_argument({Curves: sums.add_lumps, Ledger: overlay.add_lumps})


@inline
def _not_a_flow(*arguments: Any) -> bool:
    return False


_read_flow = by_first_argument({Curves: flows.read, Ledger: _not_a_flow})
_carry_flow = by_first_argument({Curves: flows.carry, Ledger: _not_a_flow})
_place_of = by_first_argument({Curves: sums.place_of, Ledger: ledger.place_of})
_carry_one = by_first_argument({Curves: sums.carry_over, Ledger: ledger.carry_over})


@subroutine
def read_demand(
    curves: Curves | Ledger, curve: Handle, tags: Floats, times: Floats, out: Floats, lanes: int
) -> None:
    """`demand_until` for each lane. `out` must not be `times`."""
    if not _read_flow(curves, curve, tags, times, out, lanes):
        for lane in range(lanes):
            out[lane] = demand_until(curves, curve, tag_of(tags, lane), times[lane])


@inline
def read_places(
    curves: Curves | Ledger,
    curve: Handle,
    sales_curve: int,
    tags: Floats,
    moments: Floats,
    out: Floats,
    lanes: int,
) -> None:
    """Each tagged unit's place in its seller's queue."""
    if not _read_flow(curves, curve, tags, moments, out, lanes):
        for lane in range(lanes):
            out[lane] = _place_of(curves, curve, sales_curve, tag_of(tags, lane), moments[lane])


@subroutine
def carry_over(
    curves: Curves | Ledger,
    supplier: Handle,
    customer: Handle,
    tags: Floats,
    picked: Ints,
    count: int,
    quantity: Floats,
    slope: Floats,
    limit: Floats,
) -> None:
    """O_k(A_i⁻¹(quantity)), in the first `count` of the `picked` lanes.

    `quantity` becomes the customer's orders up to the point where the supplier's queue reaches it,
    `slope` their slope, and `limit` the time of the point. The supplier's requests until `limit`
    must exceed `quantity`.
    """
    if not _carry_flow(curves, supplier, customer, tags, picked, count, quantity, slope, limit):
        for index in range(count):
            lane, tag = np.uint64(picked[index]), tag_of(tags, picked[index])
            quantity[lane], slope[lane], limit[lane] = _carry_one(
                curves, supplier, customer, tag, quantity[lane], limit[lane]
            )
