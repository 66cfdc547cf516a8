import math
import statistics

import pytest
from scipy import stats

import basestock
from tests.support.agreement import assert_agrees, assert_no_target_missed, half_width, stage_of
from tests.support.networks import (
    PAPER_ROWS,
    ROUGH,
    depot_and_shop,
    example,
    random_network,
    single_stage,
    six_stage,
)
from tests.support.poisson_pair import PoissonPair


def assert_holds_on_another_seed(network, result):
    assert_no_target_missed(result)
    check = basestock.evaluate(network, result.levels, seed=result.seed + 1)
    assert_agrees(result.cost, check.cost.value, half_width(check.cost))
    for stage in check.stages:
        if stage.fill_rate:
            least = stage.fill_rate_target - 0.002 - 1.8 * half_width(stage.fill_rate)
            assert stage.fill_rate.value >= least, stage.id


def test_the_papers_rows_cost_within_a_percent_of_the_best_known():
    ratios = []
    for row in PAPER_ROWS:
        result = basestock.optimize(six_stage(row))
        assert_no_target_missed(result)
        ratios.append(result.cost.value / row["best_known"]["cost"])
    assert statistics.fmean(ratios) <= 1.01


@pytest.mark.parametrize("target", [0, 0.5, 0.95, 0.9995])
def test_a_single_stage_gets_its_poisson_quantile(target):
    result = basestock.optimize(single_stage(service={"fill_rate": target}))
    assert result.levels == {"shop": stats.poisson(3).ppf(target) + 1}
    assert result.stage_by_stage.cost == result.cost


def test_two_stages_match_an_exact_enumeration():
    pair = PoissonPair(6, 3)
    cost, fill_rate = pair.figures(*basestock.optimize(depot_and_shop()).levels.values())
    assert fill_rate >= 0.9
    assert cost <= 1.005 * pair.least_cost(0.9)


def test_the_inputs_of_a_wide_assembly_move_together():
    """Equal components at equal levels act as one depot. Here it is cheapest far from any start."""
    parts = [{"id": n, "holding_cost": 1 / 60, "processing_time": 20} for n in range(60)]
    network = single_stage(holding_cost=1.5, processing_time=1, demand={"rate": 8})
    network["stages"] += parts
    network["links"] = [{"from": n, "to": "shop"} for n in range(60)]
    result = basestock.optimize(network, effort=0.2)
    assert_no_target_missed(result)
    assert result.cost.low <= 1.01 * PoissonPair(160, 8, 1, 1.5).least_cost(0.9)


@pytest.mark.parametrize(("seed", "flow"), [(1, False), (4, False), (102, True), (105, True)])
def test_a_random_networks_plan_holds_and_beats_stage_by_stage(seed, flow):
    network = random_network(seed, flow=flow)
    result = basestock.optimize(network)
    assert_holds_on_another_seed(network, result)
    assert result.cost.low <= result.stage_by_stage.cost.high


def test_the_baseline_follows_its_formula_and_today_is_evaluated():
    depot = {"processing_time": {"mean": 4, "std": 1}, "review_period": 3, "base_stock": 5}
    network = depot_and_shop(depot, review_period=1, base_stock=6)
    result, today = basestock.optimize(network, precision=ROUGH), basestock.evaluate(network)

    bridged = 4 + (3 - 1)
    cover = 1.5 * bridged + 1.645 * math.sqrt(1.5 * bridged + 1.5**2)
    assert result.stage_by_stage.stages[0].base_stock == math.ceil(cover)
    assert [stage.base_stock for stage in result.today.stages] == [5, 6]
    assert_agrees(result.today.cost, today.cost.value, half_width(today.cost))
    fill_rate = today.stages[1].fill_rate
    assert_agrees(result.today.stages[1].fill_rate, fill_rate.value, half_width(fill_rate))


def test_todays_levels_are_not_guessed_where_some_are_missing():
    result = basestock.optimize(depot_and_shop(base_stock=6), precision=ROUGH)
    assert result.today is None
    assert "base_stock at stage 'depot'" in result.warnings[0]


def test_a_depot_that_cannot_hold_stock_leaves_it_all_to_the_shop():
    result = basestock.optimize(depot_and_shop({"max_base_stock": 0}))
    assert result.levels == {"depot": 0, "shop": stats.poisson(9).ppf(0.9) + 1}


def test_minimum_levels_are_kept():
    network = depot_and_shop({"min_base_stock": 25}, min_base_stock=11)
    assert basestock.optimize(network, precision=ROUGH).levels == {"depot": 25, "shop": 11}


@pytest.mark.parametrize("demand", [{"rate": 1.5}, {"mean": 1500, "std": 900}])
def test_a_shop_that_cannot_hold_stock_is_served_from_the_depot(demand):
    network = depot_and_shop(
        max_base_stock=0, demand=demand, service={"fill_rate": 0.9, "within": 2}
    )
    result = basestock.optimize(network)
    alone = basestock.optimize(single_stage(processing_time=4, demand=demand))
    assert result.levels == {"depot": pytest.approx(alone.levels["shop"], rel=0.01), "shop": 0}
    assert_holds_on_another_seed(network, result)


def test_an_impossible_target_names_the_seller_the_bound_and_the_best_fill_rate():
    with pytest.raises(basestock.UnreachableTargetError) as caught:
        basestock.optimize(depot_and_shop(max_base_stock=4))
    message = str(caught.value)
    assert "'shop'" in message
    assert "max_base_stock of 4" in message
    best = float(message.split()[-1].rstrip("."))
    assert best == pytest.approx(stats.poisson(3).cdf(3), abs=1.7 * 0.002)


def test_a_suppliers_bound_is_named_too():
    with pytest.raises(basestock.UnreachableTargetError, match="supplying stage 'depot'"):
        basestock.optimize(depot_and_shop({"max_base_stock": 2}, max_base_stock=7))


def test_free_stock_is_used_but_not_hoarded():
    result = basestock.optimize(depot_and_shop({"holding_cost": 0}))
    assert stage_of(result, "shop").base_stock == stats.poisson(3).ppf(0.9) + 1
    assert stage_of(result, "depot").base_stock <= stats.poisson(6).ppf(0.99)


def test_when_all_stock_is_free_the_least_is_chosen():
    result = basestock.optimize(depot_and_shop({"holding_cost": 0}, holding_cost=0))
    assert result.cost.high == 0
    assert sum(result.levels.values()) == stats.poisson(9).ppf(0.9) + 1


def test_effort_scales_the_search_and_leaves_the_targets_met():
    network = example("battery")
    quick, usual = (
        basestock.optimize(network, effort=each, precision=ROUGH) for each in (0.1, 0.3)
    )
    assert quick.levels != usual.levels
    assert_no_target_missed(quick)
    assert quick.cost.low < quick.stage_by_stage.cost.high


def test_no_seller_among_many_is_left_short():
    shops = [
        {
            "id": f"shop {n}",
            "holding_cost": 2,
            "demand": {"mean": 500 + 40 * n, "std": 400},
            "service": {"fill_rate": 0.95},
        }
        for n in range(40)
    ]
    network = {
        "stages": [{"id": "depot", "holding_cost": 1, "supply_time": 5}, *shops],
        "links": [{"from": "depot", "to": shop["id"], "transit_time": 1} for shop in shops],
    }
    assert_holds_on_another_seed(network, basestock.optimize(network))
