import pytest

import basestock
from basestock.studies.exposure import exposures
from tests.support.networks import ROUGH, shop


def exposure_of(network, levels):
    return exposures(basestock.load(network), basestock.evaluate(network, levels, precision=ROUGH))


def test_an_assembly_waits_for_its_slowest_empty_supplier():
    """Ore is needed 2 + 3 times for each unit sold, and reaches the shop after 5 + 4 + 1."""
    network = {
        "stages": [
            {"id": "ore", "holding_cost": 1, "supply_time": 5, "review_period": 1},
            {"id": "slow", "holding_cost": 1, "processing_time": 4},
            {"id": "fast", "holding_cost": 1, "processing_time": 1},
            shop(demand={"mean": 10, "std": 3}),
        ],
        "links": [
            {"from": "ore", "to": "slow", "quantity": 2},
            {"from": "ore", "to": "fast"},
            {"from": "slow", "to": "shop", "transit_time": 1},
            {"from": "fast", "to": "shop", "quantity": 3, "transit_time": 3},
        ],
        "review_period": 1,
    }
    found = exposure_of(network, dict.fromkeys(("ore", "slow", "fast", "shop"), 0))
    assert (found["ore"].demand, found["ore"].demand_variance) == (50, 15**2)
    assert (found["ore"].lead_time, found["ore"].wait, found["ore"].review) == (5, 0, 0)
    assert (found["shop"].lead_time, found["shop"].review) == (2 + 3, 1)
    assert found["shop"].wait == pytest.approx(10 - 3, rel=0.03)


def test_full_suppliers_cause_no_wait_though_their_transit_times_vary():
    """The longer of two exponential times of mean 2 has mean 3 and variance 5."""
    depots = [{"id": id_, "holding_cost": 0} for id_ in "ab"]
    links = [{"from": id_, "to": "shop", "transit_time": {"mean": 2, "shape": 1}} for id_ in "ab"]
    network = {"stages": [*depots, shop()], "links": links}
    found = exposure_of(network, {"a": 99, "b": 99, "shop": 9})["shop"]
    assert found.lead_time == pytest.approx(2 + 3, abs=0.17)
    assert found.lead_time_variance == pytest.approx(5, abs=0.9)
    assert found.wait == 0
