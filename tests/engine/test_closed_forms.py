import math

import numpy as np
import pytest
from scipy import integrate, stats

import basestock
from tests.support.agreement import assert_agrees, stage_of
from tests.support.networks import depot_and_shop, single_stage


def evaluate_shop(network, level, **options):
    return basestock.evaluate(network, {"shop": level}, **options).stages[-1]


def stock_left(demand, level):
    """E[(level − demand)⁺] for a discrete demand."""
    return demand.cdf(np.arange(level)).sum()


@pytest.mark.parametrize(
    ("time", "demand"),
    [
        (2, stats.poisson(3)),
        ({"mean": 2, "shape": 4}, stats.nbinom(4, 4 / 7)),
        ({"mean": 2, "std": 1.6}, stats.nbinom(1.5625, 1.5625 / 4.5625)),
    ],
)
def test_poisson_demand_over_a_fixed_or_gamma_time(time, demand):
    shop = evaluate_shop(single_stage(processing_time=time), 4)
    on_hand = stock_left(demand, 4)
    assert_agrees(shop.fill_rate, demand.cdf(3))
    assert_agrees(shop.on_hand, on_hand)
    assert_agrees(shop.cost, 2 * on_hand)
    assert_agrees(shop.backorders, on_hand - 4 + 3)
    assert_agrees(shop.mean_delay, (on_hand - 1) / 1.5)
    assert_agrees(shop.safety_stock, 1)
    assert shop.pipeline.value == pytest.approx(3)


def test_the_delay_is_the_lead_time_less_an_erlang_time():
    shop = evaluate_shop(single_stage(), 2)
    mean, square = (
        stats.gamma(2, scale=1 / 1.5).expect(lambda t, n=n: (2 - t) ** n, ub=2) for n in (1, 2)
    )
    assert_agrees(shop.mean_delay, mean)
    assert_agrees(shop.delay_std, math.sqrt(square - mean**2))


def test_without_stock_the_delay_is_the_lead_time():
    shop = evaluate_shop(single_stage(demand={"rate": 1e-6}), 0)
    assert (shop.mean_delay.value, shop.delay_std.high) == (pytest.approx(2), pytest.approx(0))
    shop = evaluate_shop(single_stage(processing_time={"values": [1, 5]}), 0)
    assert_agrees(shop.mean_delay, 3)
    assert_agrees(shop.delay_std, 2)


def test_waiting_is_allowed_for_the_service_time():
    shop = evaluate_shop(single_stage(service={"within": 0.5}), 3)
    assert_agrees(shop.fill_rate, stats.poisson(1.5 * 1.5).cdf(2))


def test_a_review_period_adds_a_uniform_wait_and_cycle_stock():
    shop = evaluate_shop(single_stage(review_period=3), 9)
    expected, _ = integrate.quad(lambda wait: stats.poisson(1.5 * (2 + wait)).cdf(8) / 3, 0, 3)
    assert_agrees(shop.fill_rate, expected)
    assert shop.cycle_stock.value == pytest.approx(1.5 * 3 / 2)
    assert_agrees(shop.safety_stock, 9 - 1.5 * (2 + 3))


@pytest.mark.parametrize(("mean", "std"), [(10, 5), (1e6, 5e5), (0.02, 2.6)])
def test_a_daily_gamma_flow(mean, std):
    """The unfilled share is the growth of E[(demand − S)⁺] over the last day of the lead time."""
    shape, scale = (mean / std) ** 2, std**2 / mean
    level = math.ceil(3 * mean + scale)

    def excess(days):
        above = stats.gamma(days * shape + 1, scale=scale).sf(level)
        return days * mean * above - level * stats.gamma(days * shape, scale=scale).sf(level)

    network = single_stage(demand={"mean": mean, "std": std}, processing_time=3, review_period=1)
    shop = evaluate_shop(network | {"demand_timing": "end_of_period"}, level)
    assert_agrees(shop.fill_rate, 1 - (excess(3) - excess(2)) / mean)


def test_the_units_of_a_rare_huge_order_are_filled_up_to_the_level():
    network = single_stage(demand={"rate": 1e-7, "size": {"values": [10**8, 3 * 10**8]}})
    assert_agrees(evaluate_shop(network, 2 * 10**8).fill_rate, 3 / 4)


def test_a_steady_flow_needs_exactly_its_lead_time_demand():
    network = single_stage(demand={"mean": 10, "std": 0}, processing_time=0.1, supply_time=0.2)
    assert evaluate_shop(network, 3).fill_rate.value == 1
    assert evaluate_shop(network, 2).fill_rate.value == 0
    assert evaluate_shop(network, 5).on_hand.value == pytest.approx(2)


@pytest.mark.parametrize("review", [{}, {"review_period": 0.1, "demand_timing": "end_of_period"}])
def test_stock_that_arrives_at_the_deadline_is_in_time(review):
    network = depot_and_shop({"processing_time": 0.1}, processing_time=0.2, service={"within": 0.3})
    result = basestock.evaluate(network | review, {"depot": 0, "shop": 0})
    assert result.stages[1].fill_rate.value == 1


def test_a_cart_does_not_start_on_three_wheels():
    result = basestock.evaluate(depot_and_shop(link={"quantity": 4}), {"depot": 3, "shop": 10})
    assert_agrees(result.stages[1].fill_rate, stats.poisson(1.5 * 6).cdf(9))
    assert_agrees(result.cost, 3 + 2 * stock_left(stats.poisson(9), 10))


def test_a_stage_waits_for_each_supplier_as_often_as_that_is_short():
    """The slower supplier holds the shop back whenever its lead-time demand exceeds its level."""
    network = depot_and_shop({"base_stock": 7}, base_stock=5)
    network["stages"].append({"id": "ample", "holding_cost": 1, "base_stock": 0})
    network["links"].append({"from": "ample", "to": "shop"})
    (wait,) = stage_of(basestock.evaluate(network), "shop").waits_for
    share = stats.poisson(6).sf(7)
    assert wait.id == "depot"
    assert wait.share == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / 10_000))


def test_intervals_cover_the_truth_95_times_in_100():
    demand, seeds = stats.nbinom(4, 4 / 7), 300
    network = single_stage(processing_time={"mean": 2, "shape": 4}, base_stock=6)
    covered = np.zeros(2)
    for seed in range(seeds):
        # Tight enough that the stopping rule, not the first round, ends the sampling.
        precision = {"cost": 0.006, "fill_rate": 0.0035}
        result = basestock.evaluate(network, seed=seed, precision=precision, threads=1)
        fill_rate, cost = result.stages[0].fill_rate, result.cost
        covered[0] += fill_rate.low <= demand.cdf(5) <= fill_rate.high
        covered[1] += cost.low <= 2 * stock_left(demand, 6) <= cost.high
    assert covered / seeds == pytest.approx([0.95, 0.95], abs=3 * math.sqrt(0.95 * 0.05 / seeds))
