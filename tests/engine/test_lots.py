"""Order quantities and periods that differ, against closed forms and enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

import basestock
from tests.support.agreement import assert_agrees, assert_no_target_missed, stage_of
from tests.support.networks import ROUGH, depot_and_shop, single_stage


def r_q_policy(level, lot, lead_demand):
    """Net stock is a position uniform on S … S + Q − 1, less Poisson lead-time demand."""
    position, demand = np.arange(level, level + lot)[:, None], np.arange(400)
    net, weight = position - demand, stats.poisson.pmf(demand, lead_demand) / lot
    return {
        "fill_rate": (weight * (net > 0)).sum(),
        "on_hand": (weight * np.maximum(net, 0)).sum(),
        "backorders": (weight * np.maximum(-net, 0)).sum(),
    }


@pytest.mark.parametrize(("level", "lot"), [(3, 5), (0, 2), (1, 60), (0, 550)])
@pytest.mark.parametrize("supplied", [False, True], ids=["alone", "from-a-full-depot"])
def test_one_stage_matches_the_r_q_policy(level, lot, supplied):
    shop = {"base_stock": level, "order_quantity": lot}
    network = depot_and_shop({"base_stock": 5000}, **shop) if supplied else single_stage(**shop)
    stage = stage_of(basestock.evaluate(network), "shop")
    for figure, expected in r_q_policy(level, lot, lead_demand=3).items():
        assert_agrees(getattr(stage, figure), expected, what=figure)
    assert_agrees(stage.orders_per_time_unit, 1.5 / lot)
    assert stage.cycle_stock.value == min((lot - 1) / 2, stage.on_hand.value)
    assert (stage.reorder_point.below, stage.reorder_point.at_or_below) == (level, level - 1)
    assert stage.order_quantity == lot


@pytest.mark.parametrize("within", [0.0, 2.5])
def test_a_depot_without_stock_only_adds_its_lead_time(within):
    """The shop alone needs no ledger, so this sets the two forms of curves against each other."""
    shop = {
        "demand": {"mean": 3, "std": 9},
        "service": {"fill_rate": 0.9, "within": within},
        "base_stock": 25,
        "order_quantity": 20,
    }
    depot = {"base_stock": 0, "processing_time": 0.7}
    behind = stage_of(basestock.evaluate(depot_and_shop(depot, **shop)), "shop")
    alone = basestock.evaluate(single_stage(processing_time=2.7, **shop), seed=1).stages[0]
    for figure in ("fill_rate", "on_hand", "orders_per_time_unit"):
        expected = getattr(alone, figure)
        assert_agrees(getattr(behind, figure), expected.value, expected.high - expected.value)


def test_lots_of_24_above_7_match_the_closed_form_of_the_depot():
    """Counted in shop lots, the depot's lead-time demand is ⌊(Poisson + uniform on 0 … 6) / 7⌋."""
    network = depot_and_shop(
        {"base_stock": 3, "order_quantity": 24}, base_stock=5, order_quantity=7
    )
    depot = stage_of(basestock.evaluate(network), "depot")
    demand, start, position = np.ix_(range(60), range(7), range(3, 27))
    net, weight = position - 7 * ((demand + start) // 7), stats.poisson.pmf(demand, 6) / (7 * 24)
    assert_agrees(depot.on_hand, (weight * np.maximum(net, 0)).sum())
    assert_agrees(depot.backorders, (weight * np.maximum(-net, 0)).sum())


def test_a_stage_asked_only_for_whole_lots_is_not_changed_by_its_own():
    shop = {"base_stock": 4, "order_quantity": 12}
    plain = basestock.evaluate(depot_and_shop({"base_stock": 6}, **shop), precision=ROUGH)
    depot = {"base_stock": 6, "order_quantity": 4}
    assert basestock.evaluate(depot_and_shop(depot, **shop), precision=ROUGH).cost == plain.cost


def test_intervals_stay_honest_for_a_lot_of_a_years_demand():
    expected, covered = (
        r_q_policy(0, 550, lead_demand=3),
        dict.fromkeys(["fill_rate", "on_hand"], 0),
    )
    network = single_stage(base_stock=0, order_quantity=550)
    for seed in range(30):
        stage = basestock.evaluate(network, seed=seed, precision=ROUGH).stages[0]
        for figure in covered:
            estimate = getattr(stage, figure)
            covered[figure] += estimate.low <= expected[figure] <= estimate.high
    assert min(covered.values()) >= stats.binom.ppf(0.001, 30, 0.95)


def test_a_lot_that_outlasts_every_scenario_keeps_its_rare_shortage_in_the_interval():
    lot = 10**9
    network = single_stage(base_stock=0, order_quantity=lot)
    result = basestock.evaluate(network, precision={"cost": 0.1})
    assert_agrees(result.cost, 2 * lot / 2)
    assert result.stages[0].fill_rate.low < 1 - 4 / lot
    assert "so rare" in result.warnings[0]


def test_small_lots_of_a_huge_flow_are_smoothed_with_a_warning():
    shop = {"demand": {"mean": 1e6, "std": 3e5}, "base_stock": 2_500_000}
    depot = {"base_stock": 4_000_000}
    plain = basestock.evaluate(depot_and_shop(depot, **shop))
    result = basestock.evaluate(depot_and_shop(depot, order_quantity=12, **shop), seed=1)
    assert_agrees(result.cost, plain.cost.value, plain.cost.high - plain.cost.value)
    assert stage_of(result, "shop").orders_per_time_unit.value == pytest.approx(1e6 / 12)
    assert stage_of(result, "depot").orders_per_time_unit is None
    assert "'shop'" in result.warnings[0]


@pytest.mark.parametrize(
    ("above", "below"), [(30, 7), (7, 30), (0.5, 2.5), (0.3, 0.7), (9.73, 9.91)]
)
def test_an_empty_depot_delays_each_order_until_its_own_next_review(above, below):
    """Over the whole cycle, that wait is uniform on 0, g, …, R − g, with g the periods' divisor."""
    depot = {"base_stock": 0, "review_period": above}
    network = depot_and_shop(depot, base_stock=0, review_period=below, demand={"mean": 5, "std": 0})
    result = basestock.evaluate(network, {"shop": 400}, precision={"cost": 0.002})
    divisor = np.gcd(round(100 * above), round(100 * below)) / 100
    wait = 4 + (above - divisor) / 2
    assert_agrees(stage_of(result, "depot").mean_delay, wait)
    assert_agrees(stage_of(result, "shop").on_hand, 400 - 5 * (below / 2 + wait + 2))


def test_a_period_too_short_to_tell_its_reviews_apart_is_refused_by_name():
    network = depot_and_shop({"base_stock": 9}, base_stock=5, review_period=1e-15)
    with pytest.raises(basestock.InvalidInputError, match=r"'shop'.*review_period of 1e-15"):
        basestock.evaluate(network)


def test_threads_do_not_change_a_result_with_a_ledger():
    depot = {"base_stock": 9, "order_quantity": 24, "review_period": 1}
    service = {"fill_rate": 0.9, "within": 6}
    network = depot_and_shop(
        depot, base_stock=5, order_quantity=7, review_period=7, service=service
    )
    one, three = (basestock.evaluate(network, precision=ROUGH, threads=n) for n in (1, 3))
    assert one == three


def test_auto_is_within_a_percent_of_an_enumeration():
    network = depot_and_shop({"order_quantity": 24}, order_quantity=7)
    plan = basestock.optimize(network)
    assert_no_target_missed(plan)

    def cost(levels, precision):
        return basestock.evaluate(network, levels, seed=1, precision={"cost": precision}).cost.value

    def meets_target(levels):
        result = basestock.evaluate(network, levels, seed=1, precision=ROUGH)
        if abs(result.stages[1].fill_rate.value - 0.9) < 0.015:
            result = basestock.evaluate(network, levels, seed=1, precision={"cost": 0.5})
        return result.stages[1].fill_rate.low >= 0.9

    # The shop's least level only falls as the depot's rises.
    candidates, lowest = [], 13
    for level in range(10):
        below = ({"depot": level, "shop": n} for n in range(lowest, -1, -1))
        *_, levels = itertools.takewhile(meets_target, below)
        candidates.append(levels)
        lowest = levels["shop"]
    best = min(candidates, key=lambda levels: cost(levels, 0.01))
    assert cost(plan.levels, 0.003) <= 1.01 * cost(best, 0.003)
