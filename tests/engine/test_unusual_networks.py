import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import basestock
from basestock.simulation import walks
from tests.support.agreement import assert_agrees, assert_no_target_missed, half_width, stage_of
from tests.support.networks import (
    ROUGH,
    depot_and_shop,
    random_network,
    shop,
    single_stage,
    stacked_diamonds,
)


@pytest.mark.parametrize("demand", [{"rate": 2}, {"mean": 5, "std": 2}])
def test_without_lead_times_no_stock_is_needed(demand):
    network = depot_and_shop({"processing_time": 0}, processing_time=0, demand=demand)
    result = basestock.optimize(network, precision=ROUGH)
    assert result.levels == {"depot": 0, "shop": 0}
    assert (result.cost.high, result.stages[1].fill_rate.value) == (0, 1)


def test_unconnected_parts_add_up():
    network = {"stages": [shop(id=n, demand={"rate": n}) for n in (1, 2, 3)]}
    result = basestock.optimize(network)
    demands = {str(n): stats.poisson(2 * n) for n in (1, 2, 3)}
    assert result.levels == {name: demand.ppf(0.9) + 1 for name, demand in demands.items()}
    stock = sum(demands[name].cdf(range(level)).sum() for name, level in result.levels.items())
    assert_agrees(result.cost, 2 * stock)
    assert half_width(result.cost) <= 0.005 * result.cost.value


def test_stages_that_no_demand_reaches_get_level_zero_and_a_warning():
    network = depot_and_shop()
    network["stages"] += [
        {"id": "orphan", "holding_cost": 1, "processing_time": 3},
        shop(id="closed", demand={"rate": 0}),
        shop(id="ended", demand={"mean": 0, "std": 0}, service=None),
    ]
    network["links"] += [{"from": "depot", "to": "orphan"}, {"from": "depot", "to": "closed"}]
    result = basestock.optimize(network, precision=ROUGH)
    for name in ("orphan", "closed", "ended"):
        assert (stage_of(result, name).base_stock, stage_of(result, name).fill_rate) == (0, None)
        assert f"'{name}'" in " ".join(result.warnings)


def test_stock_that_no_demand_reaches_still_costs():
    result = basestock.evaluate(single_stage(demand=None, service=None, base_stock=7))
    assert result.cost == basestock.Estimate(value=14, low=14, high=14)


def test_a_chain_a_thousand_stages_deep():
    stages = [{"id": n, "holding_cost": 1, "processing_time": 0.01} for n in range(999)]
    network = {
        "stages": [*stages, shop(id=999, holding_cost=1, processing_time=0.01)],
        "links": [{"from": n, "to": n + 1} for n in range(999)],
    }
    result = basestock.optimize(network, precision=ROUGH)
    assert_no_target_missed(result)
    # With equal holding costs, one plan is to keep everything at the shop.
    demand = stats.poisson(15)
    assert result.cost.low <= 1.02 * demand.cdf(range(int(demand.ppf(0.9)) + 1)).sum()


def test_paths_of_equal_length_are_followed_exactly_however_many_there_are():
    network = stacked_diamonds(40, left=1, right=2)
    levels = {stage["id"]: 0 for stage in network["stages"]} | {"40": 850}
    result = basestock.evaluate(network, levels, precision=ROUGH)
    assert result.warnings == []
    alone = single_stage(demand={"mean": 10, "std": 4}, processing_time=81, base_stock=850)
    expected = basestock.evaluate(alone).stages[0].fill_rate
    assert_agrees(result.stages[-1].fill_rate, expected.value, half_width(expected))


def test_too_many_paths_are_put_on_a_time_grid_with_a_warning(monkeypatch):
    network = stacked_diamonds(9, left={"mean": 2, "std": 0.5}, right={"mean": 1.5, "std": 1})
    levels = {stage["id"]: 8 for stage in network["stages"]} | {"9": 130}
    precision = {"cost": 0.01, "fill_rate": 0.01}
    exact = basestock.evaluate(network, levels, precision=precision)
    monkeypatch.setattr(walks, "_MOST_EXACT_VISITS", 0)
    monkeypatch.setattr(walks, "GRID_POINTS", 48)
    on_grid = basestock.evaluate(network, levels, precision=precision)
    assert exact.warnings == []
    assert "grid" in on_grid.warnings[0]
    assert_agrees(on_grid.cost, exact.cost.value, half_width(exact.cost))
    expected = exact.stages[-1].fill_rate
    assert_agrees(on_grid.stages[-1].fill_rate, expected.value, half_width(expected))


def test_stock_that_is_almost_never_on_hand_does_not_run_to_the_time_limit():
    result = basestock.evaluate(single_stage(demand={"rate": 7}, base_stock=4))
    assert "seldom on hand" in result.warnings[0]
    assert_agrees(result.cost, 2 * stats.poisson(14).cdf(range(4)).sum())


def test_stock_that_was_never_seen_is_not_ruled_out():
    result = basestock.evaluate(single_stage(demand={"rate": 11}, base_stock=4))
    assert result.cost.value == 0
    assert 2 * stats.poisson(22).cdf(range(4)).sum() < result.cost.high < 0.01


def test_backorders_from_very_few_demands_come_with_a_warning():
    result = basestock.evaluate(single_stage(demand={"rate": 1e-7, "size": 5}, base_stock=2))
    assert "rest on few events" in result.warnings[0]


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (single_stage(processing_time=1e12), "reach back"),
        (single_stage(demand={"rate": 1e15}), "as a flow"),
        (single_stage(demand={"mean": 1, "std": 1e12}), "larger unit"),
        (single_stage(demand={"mean": 1e-200, "std": 1}), "another unit"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(network, cause):
    with pytest.raises(basestock.InvalidInputError, match=f"Stage 'shop'.*{cause}"):
        basestock.optimize(network)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_stock_balances_and_more_of_it_never_hurts_service(seed, flow):
    network = random_network(seed, flow=flow)
    # The first round of samples is enough for this precision, so both runs see the same ones.
    precision = {"cost": 0.9, "fill_rate": 0.9}
    before = basestock.evaluate(network, precision=precision)
    first = before.stages[0]
    after = basestock.evaluate(network, {first.id: first.base_stock + 3}, precision=precision)
    for old, new in zip(before.stages, after.stages, strict=True):
        assert not old.fill_rate or new.fill_rate.value >= old.fill_rate.value
        for figure in (each for _, each in old if isinstance(each, basestock.Estimate)):
            assert -math.inf < figure.low <= figure.value <= figure.high < math.inf
    gain = [s.on_hand.value - s.backorders.value for s in (first, after.stages[0])]
    figures = [each for s in (first, after.stages[0]) for each in (s.on_hand, s.backorders)]
    noise = math.hypot(*map(half_width, figures))
    assert gain[1] - gain[0] == pytest.approx(3, abs=1.7 * noise + 1e-6)
