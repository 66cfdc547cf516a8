import numpy as np
import pytest

from basestock.simulation.kernels.searching import find_each


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 400, 5000])
def test_a_quantity_is_found_near_the_end_of_a_curve_or_far_from_it(length):
    rng = np.random.default_rng(length)
    # Flat stretches, as where a day has no demand.
    curve = np.cumsum(rng.exponential(size=length) * (rng.random(length) < 0.7))
    quantities = np.concatenate((curve, rng.uniform(-1, curve[-1] + 1, 1000)))
    found = np.empty(len(quantities), dtype=np.int64)
    find_each(curve, quantities, found)
    assert (found == np.maximum(np.searchsorted(curve, quantities, "right") - 1, 0)).all()
