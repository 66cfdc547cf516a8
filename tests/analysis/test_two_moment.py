import math

import numpy as np
import pytest
from scipy import integrate, stats

import basestock
from basestock.validation.scope import applicable_methods
from tests.analysis.networks import PERIODIC
from tests.support.agreement import stage_of
from tests.support.networks import (
    CASES,
    PAPER_ROWS,
    depot_and_shop,
    example,
    shop,
    single_stage,
    six_stage,
    stacked_diamonds,
)

IN_SCOPE = [
    case for case in CASES if "two_moment" in applicable_methods(basestock.load(case["network"]))
]


def approximate(network, levels=None):
    return basestock.evaluate(network, levels, method="two_moment")


def assembly(*components, **fields):
    stages = [{"id": k, "holding_cost": 1} | each for k, each in enumerate(components)]
    links = [{"from": k, "to": "shop"} for k in range(len(components))]
    return {
        "stages": [*stages, shop(**{"processing_time": 0, "base_stock": 0} | fields)],
        "links": links,
    }


def test_a_stage_follows_equations_59_to_64():
    demand = {"rate": 0.7, "size": {"values": [1, 4]}}
    time = {"mean": 3, "std": 1.5}
    (stage,) = approximate(single_stage(demand=demand, processing_time=time, base_stock=8)).stages
    rate, square = 0.7 * 2.5, 0.7 * 8.5
    mean, variance = 3 * rate, 3 * square + rate**2 * 1.5**2
    units = np.arange(500)
    chances = stats.nbinom.pmf(units, mean**2 / (variance - mean), mean / variance)
    short = np.maximum(units - 8, 0)
    backorders = chances @ short
    spread = (chances @ short**2 - backorders**2 - square * backorders / rate) / rate**2
    assert stage.backorders.value == pytest.approx(backorders)
    assert stage.on_hand.value == pytest.approx(8 - mean + backorders)
    assert stage.mean_delay.value == pytest.approx(backorders / rate)
    assert stage.delay_std.value == pytest.approx(math.sqrt(spread))


@pytest.mark.parametrize("time", [2, {"mean": 2, "shape": 3}, {"mean": 2, "shape": 0.5}])
def test_it_is_exact_for_one_stage_with_poisson_demand(time):
    network = single_stage(processing_time=time, base_stock=5)
    (own,), (true,) = (
        basestock.evaluate(network, method=method).stages for method in ("two_moment", "exact")
    )
    for figure in ("fill_rate", "on_hand", "mean_delay", "delay_std", "orders_per_time_unit"):
        assert getattr(own, figure).value == pytest.approx(getattr(true, figure).value, abs=2e-4)


def test_a_flow_with_a_variance_below_its_mean_is_fitted_by_a_gamma():
    network = single_stage(demand={"mean": 100, "std": 4}, base_stock=204)
    (stage,) = approximate(network).stages
    demand = stats.gamma(200**2 / 32, scale=32 / 200)
    assert stage.backorders.value == pytest.approx(integrate.quad(demand.sf, 204, 300)[0])
    assert stage.orders_per_time_unit is None


@pytest.mark.parametrize(("level", "fill_rate"), [(19, 0), (20, 1), (26, 1)])
def test_a_steady_flow_needs_just_its_lead_time_demand(level, fill_rate):
    (stage,) = approximate(single_stage(demand={"mean": 10, "std": 0}, base_stock=level)).stages
    assert stage.fill_rate.value == fill_rate
    assert stage.on_hand.value - stage.backorders.value == level - 20


def test_components_wait_for_clarks_maximum():
    times = [{"mean": 5, "std": 1}, {"mean": 4, "std": 2}]
    product = approximate(assembly(*({"supply_time": t, "base_stock": 0} for t in times))).stages[2]
    latest = integrate.quad(lambda t: 1 - stats.norm.cdf(t, 5, 1) * stats.norm.cdf(t, 4, 2), 0, 40)
    assert product.mean_delay.value == pytest.approx(latest[0])
    assert product.components_waiting.value == pytest.approx(1.5 * (2 * latest[0] - 9))


def test_the_maximum_of_two_exponential_times_keeps_its_variance():
    component = {"supply_time": {"mean": 1, "shape": 1}, "base_stock": 0}
    product = approximate(assembly(component, component)).stages[2]
    # Normal times would give 0.68.
    assert product.delay_std.value**2 == pytest.approx(1.25, rel=0.02)


def test_rare_delays_at_most_add_up():
    component = {"supply_time": 2, "base_stock": 8}
    first, _, product = approximate(assembly(component, component)).stages
    assert 1 < product.mean_delay.value / first.mean_delay.value <= 2


@pytest.mark.parametrize("period", [None, 1])
def test_a_supplier_that_is_mostly_on_time_leaves_the_fill_rate_near_the_truth(period):
    network = depot_and_shop({"base_stock": 430}, demand={"rate": 100}, base_stock=215)
    network |= PERIODIC | {"review_period": period}
    true = basestock.evaluate(network, method="exact").stages[1].fill_rate.value
    assert approximate(network).stages[1].fill_rate.value == pytest.approx(true, abs=0.02)


def test_demand_on_two_paths_from_one_seller_varies_together():
    diamond = stacked_diamonds(1, 0, 0)
    levels = {"0": 12, "left 0": 0, "right 0": 0, "1": 0}
    alone = single_stage(processing_time=1, demand={"mean": 10, "std": 4}, base_stock=12)
    top = approximate(diamond, levels).stages[0]
    assert top.on_hand.value == pytest.approx(approximate(alone).stages[0].on_hand.value)


@pytest.mark.parametrize("case", IN_SCOPE, ids=lambda case: case["network"]["name"])
def test_a_reference_case_is_near_or_has_a_warning(case):
    result, expected = approximate(case["network"]), case["expected"]
    cost_error, fill_error = (0.09, 0.12) if result.warnings else (0.01, 0.01)
    assert result.cost.value == pytest.approx(expected["cost"], rel=cost_error)
    for name, fill_rate in expected["fill_rate"].items():
        assert stage_of(result, name).fill_rate.value == pytest.approx(fill_rate, abs=fill_error)


@pytest.mark.parametrize("row", PAPER_ROWS, ids=lambda row: f"{row['table']}-{row['targets']}")
def test_the_papers_policies_are_within_the_papers_largest_errors(row):
    """Those of its Table 1, for continuous review."""
    expected = row["paper_dp"]
    result = approximate(six_stage(row), dict(zip("123456", expected["levels"], strict=True)))
    assert result.cost.value == pytest.approx(expected["cost"], rel=0.017)
    first, second = (stage.fill_rate.value for stage in result.stages[:2])
    assert first == pytest.approx(expected["fill_rates"][0], abs=0.0166)
    assert second == pytest.approx(expected["fill_rates"][1], abs=0.039)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (single_stage(base_stock=20, review_period=1.5), "more than half the lead time"),
        (single_stage(base_stock=2), "low"),
        (single_stage(base_stock=30, processing_time={"mean": 2, "shape": 1}), "exponential"),
    ],
)
def test_it_warns_where_the_paper_found_it_poor(network, words):
    (warning,) = approximate(network).warnings
    assert words in warning
    assert "stage 'shop'" in warning
    assert not approximate(single_stage(base_stock=20, review_period=1)).warnings


def test_it_warns_where_paths_rejoin_and_not_where_they_only_branch():
    levels = {"0": 30, "left 0": 30, "right 0": 30, "1": 30}
    (warning,) = approximate(stacked_diamonds(1, 1, 1), levels).warnings
    assert "rejoin" in warning
    assert "stage '0'" in warning
    warnings = approximate(example("six-stage"), dict.fromkeys("123456", 40)).warnings
    assert not any("rejoin" in each for each in warnings)


def test_huge_numbers_are_computed():
    network = single_stage(processing_time=1e12, base_stock=1_500_000_000_000)
    (stage,) = approximate(network).stages
    assert stage.fill_rate.value == pytest.approx(0.5, abs=1e-3)
    assert stage.on_hand.value == pytest.approx(math.sqrt(1.5e12 / (2 * math.pi)))
