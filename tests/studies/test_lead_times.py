import numpy as np
import pytest
from scipy import stats

import basestock
from tests.support.agreement import assert_agrees, half_width
from tests.support.improvements import improved
from tests.support.networks import ROUGH, depot_and_shop, shop, single_stage

STEADY = {"mean": 100, "std": 0}


def cost_under_steady_demand(mean, std, target=0.9, holding_cost=2):
    """The level covers the target's quantile of the lead time L, and leaves d·(q − L)⁺ on hand."""
    time = stats.gamma((mean / std) ** 2, scale=std**2 / mean)
    quantile = time.ppf(target)
    return holding_cost * STEADY["mean"] * time.expect(lambda x: quantile - x, ub=quantile)


def by_change(result):
    return {(e.improvement, e.field, e.id, e.supplier): e.saving for e in result.lead_time_savings}


def test_savings_at_one_stage_match_the_closed_form():
    network = single_stage(demand=STEADY, processing_time={"mean": 10, "std": 3})
    result = basestock.lead_times(network, precision=ROUGH)
    steady, shorten = result.lead_time_savings
    assert (steady.improvement, steady.after.mean, steady.after.std) == ("steady", 10, 1.5)
    assert (shorten.after.mean, shorten.after.std) == pytest.approx((9, 2.7))
    for entry in (steady, shorten):
        after = cost_under_steady_demand(entry.after.mean, entry.after.std)
        expected = cost_under_steady_demand(10, 3) - after
        # The quantile is smoothed over 0.85 to 0.95, which raises it by 1.5%.
        assert_agrees(entry.saving, 1.015 * expected)
        assert half_width(entry.saving) < 0.03 * expected


def best_plan(network):
    """Try every level of the depot, in days of a steady demand. Returns the cost and the levels."""
    (depot, seller), (link,) = network["stages"], network["links"]
    ranks = stats.qmc.Sobol(3, rng=0).random(2**12).T
    times = depot["processing_time"], link["transit_time"], seller["processing_time"]
    supply, transit, processing = (
        stats.gamma((time["mean"] / time["std"]) ** 2, scale=time["std"] ** 2 / time["mean"]).ppf(u)
        for time, u in zip(times, ranks, strict=True)
    )
    cover = np.linspace(0, 40, 161)[:, None]
    wait = np.maximum(supply - cover, 0) + transit + processing
    needed = np.quantile(wait, 0.9, axis=1, keepdims=True)
    cost = 100 * (np.maximum(cover - supply, 0) + 2 * np.maximum(needed - wait, 0)).mean(axis=1)
    best = cost.argmin()
    return cost[best], {"depot": int(100 * cover[best, 0]), "shop": int(100 * needed[best, 0])}


def test_the_ranking_is_that_of_optimizing_each_changed_network_anew():
    network = depot_and_shop(
        {"processing_time": {"mean": 20, "std": 4}},
        {"transit_time": {"mean": 3, "std": 1.5}},
        demand=STEADY,
        processing_time={"mean": 8, "std": 3},
    )
    cost, levels = best_plan(network)
    entries = basestock.lead_times(network, levels, precision=ROUGH).lead_time_savings
    real = [cost - best_plan(improved(network, entry))[0] for entry in entries]
    assert len(real) == 6
    assert real == sorted(real, reverse=True)
    for entry, saved in zip(entries, real, strict=True):
        # Only some levels follow, and only by a rule of thumb.
        assert entry.saving.low <= 1.05 * saved
        assert entry.saving.high >= 0.85 * saved


def test_a_time_that_is_never_the_last_saves_nothing_and_its_equal_elsewhere_does():
    """Both have the fixed time 2, which the simulator would let them share."""
    network = depot_and_shop(
        {"processing_time": 0}, {"transit_time": 2}, supply_time=9, demand={"mean": 50, "std": 20}
    )
    network["stages"][0]["holding_cost"] = 0
    result = basestock.lead_times(network, {"depot": 0, "shop": 620}, precision=ROUGH)
    savings = by_change(result)
    assert (result.method, result.levels) == ("simulation", {"depot": 0, "shop": 620})
    assert abs(savings["shorten", "transit_time", "shop", "depot"].value) < 1e-6
    assert savings["shorten", "supply_time", "shop", None].low > 0
    assert savings["shorten", "processing_time", "shop", None].value > 0


def test_under_periodic_review_a_fixed_time_is_shortened_by_whole_periods():
    """To 3.6 days, goods would be no sooner in time, and lie on the shelf for longer."""
    network = single_stage(demand={"mean": 100, "std": 20}, processing_time=4, review_period=1)
    network["demand_timing"] = "end_of_period"
    (entry,) = basestock.lead_times(network, {"shop": 440}, precision=ROUGH).lead_time_savings
    assert entry.after.mean == 3
    # Safety stock goes with the square root of the time. This level costs about 90.
    assert 0.05 * 90 < entry.saving.value < 0.25 * 90


def test_only_the_most_promising_are_tried(monkeypatch):
    monkeypatch.setattr("basestock.studies.lead_times.MOST_TRIED", 2)
    stages = [shop(id=f"costs {cost}", holding_cost=cost, base_stock=6) for cost in (9, 1, 30, 2)]
    network = {"stages": [*stages, {"id": "idle", "holding_cost": 1e9, "supply_time": 9}]}
    result = basestock.lead_times(network, {"idle": 0}, precision=ROUGH)
    assert [entry.id for entry in result.lead_time_savings] == ["costs 30", "costs 9"]


def test_the_time_limit_and_bounds_are_owned_up_to():
    network = single_stage(processing_time={"mean": 2, "std": 1}, max_base_stock=7)
    result = basestock.lead_times(network, {"shop": 7}, time_limit=1e-9)
    assert len(result.lead_time_savings) == 1
    assert "leave out the bounds at stage 'shop'" in result.warnings[-2]
    assert "only 1 of the 2" in result.warnings[-1]


def test_a_plan_must_have_every_level():
    with pytest.raises(basestock.InvalidInputError, match=r"'depot'.*no level"):
        basestock.lead_times(depot_and_shop(), {"shop": 5})
