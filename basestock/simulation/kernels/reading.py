"""What the recursion asks of a scenario's curves, in whichever of their two forms they are.

Plain sums of end demand are the fast form. A ledger is needed where suppliers see lots or serve
first come, first served. The kernels are compiled once for each.
"""

from basestock.simulation.kernels import ledger, overlay, sums
from basestock.simulation.kernels.arrays import Curves, Ledger
from basestock.simulation.kernels.compiling import by_first_argument

# (curves, index, share): a handle on a curve, to which the tagged lump adds `share` of itself.
curve_of = by_first_argument({Curves: sums.curve_of, Ledger: ledger.curve_of})

# (curves, curve, tag, time): A(time), all requests up to and including `time`.
demand_until = by_first_argument({Curves: sums.demand_until, Ledger: ledger.demand_until})

# (curves, supplier, customer, tag, quantity, limit): O_k(A_i⁻¹(quantity)), the customer's orders up
# to the point where the supplier's queue reaches `quantity`; its slope in `quantity`; and the time
# of the point. The supplier's requests until `limit` must exceed `quantity`.
carry_over = by_first_argument({Curves: sums.carry_over, Ledger: ledger.carry_over})

# (curves, curve, sales_curve, tag, moment): the tagged unit's place in its seller's queue.
place_of = by_first_argument({Curves: sums.place_of, Ledger: ledger.place_of})

# (curves, curve, begin, end, lot): Σ min(size / lot, 1) over the instants at which requests come.
count_requests = by_first_argument({Curves: sums.count_requests, Ledger: ledger.count_requests})

# (curves, layout, walks, scenario, walk, lanes, scratch): prepare to read with the lanes' tags.
# Returns how many lanes are ready; 0 if the overlay is too small even for one.
add_lumps = by_first_argument({Curves: sums.add_lumps, Ledger: overlay.add_lumps})
