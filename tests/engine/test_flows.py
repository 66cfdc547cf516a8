"""The fast kernels for flows give the answers of the general ones."""

import numpy as np
import pytest
from numba import njit

from basestock.simulation.kernels import flows, sums
from basestock.simulation.kernels.arrays import Curves
from basestock.simulation.kernels.lanes import tag_of

DAYS, LANES = 40, 500


@njit
def both_ways(curves, supplier, customer, tags, times, fast, general):
    """Rows: the supplier's demand until `times`; and a part of it carried over to the customer."""
    handled = flows.read(curves, supplier, tags, times, fast[0], LANES)
    for lane in range(LANES):
        tag = tag_of(tags, lane)
        general[0, lane] = sums.demand_until(curves, supplier, tag, times[lane])
        fast[1, lane], fast[3, lane] = general[0, lane] * (lane + 0.5) / LANES, times[lane]
        carried = sums.carry_over(curves, supplier, customer, tag, fast[1, lane], times[lane])
        general[1, lane], general[2, lane], general[3, lane] = carried
    lanes = np.arange(LANES)
    return handled and flows.carry(
        curves, supplier, customer, tags, lanes, LANES, fast[1], fast[2], fast[3]
    )


@pytest.mark.parametrize("shares", [(0.0, 0.0), (2.0, 0.0), (2.0, 1.0)])
def test_flows_are_read_and_carried_as_sums_are(shares):
    rng = np.random.default_rng(7)
    # Some days have no demand. The supplier serves the customer and another.
    own, other = rng.gamma(0.5, size=(2, DAYS)) * (rng.random((2, DAYS)) < 0.7)
    flow = np.cumsum([np.r_[0, 2 * own + other], np.r_[0, own]], axis=1)
    no_orders = np.full(2, np.inf), np.zeros(2), np.arange(2)
    curves = Curves(float(DAYS), np.arange(2), flow, np.arange(3), *no_orders)
    supplier, customer = (sums.Curve(k, k, 0, 0.0, shares[k]) for k in range(2))
    arrival = rng.uniform(1, DAYS - 1, LANES)
    tags = np.array([arrival, np.floor(arrival), rng.exponential(size=LANES), np.zeros(LANES)])
    times = arrival + rng.uniform(-3, 1, LANES)

    fast, general = np.zeros((2, 4, LANES))
    assert both_ways(curves, supplier, customer, tags, times, fast, general)
    assert fast == pytest.approx(general, abs=1e-9)
