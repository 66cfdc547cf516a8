import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import basestock
from tests.analysis.networks import PERIODIC, TREES, random_tree
from tests.support.agreement import assert_agrees, stage_of
from tests.support.networks import CASES, depot_and_shop, shop, single_stage

COVERED = ["serial", "distribution", "depot-that-also-sells", "periodic-end-of-period"]
COUNTS = np.arange(400)


def exact(network, **options):
    result = basestock.evaluate(network, method="exact", **options)
    assert result.numerical_error <= 1e-4
    return result


def close(result, expected):
    return pytest.approx(expected, rel=result.numerical_error, abs=result.numerical_error)


def assert_outstanding(result, chances, level):
    """The last stage's stock follows from the distribution of its outstanding units."""
    stage = result.stages[-1]
    assert stage.on_hand.value == close(result, chances @ np.maximum(level - COUNTS, 0))
    assert stage.backorders.value == close(result, chances @ np.maximum(COUNTS - level, 0))


def compound_poisson(mean_orders, sizes):
    """Panjer's recursion."""
    chances = [math.exp(-mean_orders)]
    for units in COUNTS[1:]:
        terms = (d * p * chances[units - d] for d, p in sizes.items() if d <= units)
        chances.append(mean_orders / units * sum(terms))
    return np.array(chances)


@pytest.mark.parametrize("level", [0, 1, 4, 12])
@pytest.mark.parametrize(("time", "within"), [(2, 0), (2, 0.5), (math.e, math.pi / 3)])
def test_poisson_demand_over_a_fixed_time(time, within, level):
    service = {"fill_rate": 0.9, "within": within}
    result = exact(single_stage(processing_time=time, service=service, base_stock=level))
    assert_outstanding(result, stats.poisson.pmf(COUNTS, 1.5 * time), level)
    (stage,) = result.stages
    expected = stats.poisson.cdf(level - 1, 1.5 * (time - within))
    assert stage.fill_rate.value == close(result, expected)
    assert stage.fill_rate.low == stage.fill_rate.value == stage.fill_rate.high
    assert stage.orders_per_time_unit.value == 1.5


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
def test_poisson_demand_over_a_gamma_time_is_negative_binomial(shape):
    result = exact(single_stage(processing_time={"mean": 3, "shape": shape}, base_stock=6))
    demand = stats.nbinom(shape, shape / (shape + 4.5))
    assert_outstanding(result, demand.pmf(COUNTS), 6)
    assert result.stages[0].fill_rate.value == close(result, demand.cdf(5))
    # Backorders are the arrivals during a delay, so their factorial moments give the delay's.
    late = np.maximum(COUNTS - 6, 0)
    mean, square = (demand.pmf(COUNTS) @ each for each in (late / 1.5, late * (late - 1) / 1.5**2))
    expected = pytest.approx(math.sqrt(square - mean**2), abs=3 * result.numerical_error)
    assert result.stages[0].delay_std.value == expected


def test_the_nth_unit_of_an_order_needs_n_units_in_stock():
    sizes = {1: 0.5, 3: 0.3, 10: 0.2}
    size = {"values": list(sizes), "probabilities": list(sizes.values())}
    result = exact(single_stage(demand={"rate": 1.5, "size": size}, base_stock=8))
    demand = compound_poisson(3, sizes)
    assert_outstanding(result, demand, 8)
    expected = [demand[: max(8 - n + 1, 0)].sum() for n in range(1, 11)]
    assert result.stages[0].unit_fill_rates == close(result, expected)
    shares = np.array([1, 0.5, 0.5, *[0.2] * 7]) / 3.4
    assert result.stages[0].fill_rate.value == close(result, shares @ expected)


@pytest.mark.parametrize(("time", "periods"), [(4, 2), (4.3, 3), (1e-3, 1)])
def test_periodic_review_covers_whole_periods(time, periods):
    network = single_stage(processing_time=time, base_stock=7) | PERIODIC | {"review_period": 2}
    result = exact(network)
    short, long = (stats.poisson.pmf(COUNTS, 3 * k) for k in (periods - 1, periods))
    share = time / 2 - (periods - 1)
    assert_outstanding(result, (1 - share) * short + share * long, 7)
    missed = (long - short) @ np.maximum(COUNTS - 7, 0) / 3
    assert result.stages[0].fill_rate.value == close(result, 1 - missed)
    assert result.stages[0].orders_per_time_unit.value == pytest.approx((1 - math.exp(-3)) / 2)


def test_a_depots_backorders_split_binomially_between_its_shops():
    network = depot_and_shop({"base_stock": 9}, {"transit_time": 0.7}, base_stock=6)
    network["stages"].insert(1, shop(id="other", demand={"rate": 1}, base_stock=0))
    network["links"].append({"from": "depot", "to": "other"})
    at_depot = np.bincount(np.maximum(COUNTS - 9, 0), stats.poisson.pmf(COUNTS, 10), len(COUNTS))
    owed = stats.binom.pmf(COUNTS[:, None], COUNTS, 0.6) @ at_depot
    outstanding = np.convolve(owed, stats.poisson.pmf(COUNTS, 1.5 * 2.7))[: len(COUNTS)]
    result = exact(network)
    assert_outstanding(result, outstanding, 6)
    assert result.stages[-1].fill_rate.value == close(result, outstanding[:6].sum())


def test_a_unit_waits_for_the_later_of_its_supplier_and_its_supply_time():
    depot = {"base_stock": 0, "processing_time": {"mean": 2, "shape": 2}}
    result = exact(depot_and_shop(depot, supply_time=1.5, processing_time=0, base_stock=4))
    time = stats.gamma(2)
    late = integrate.quad(lambda t: time.pdf(t) * stats.poisson.cdf(3, 1.5 * t), 1.5, np.inf)[0]
    stage = result.stages[1]
    assert stage.fill_rate.value == close(result, time.cdf(1.5) * stats.poisson.cdf(3, 2.25) + late)
    waiting = 1.5 * integrate.quad(time.cdf, 0, 1.5)[0]
    assert stage.components_waiting.value == close(result, waiting)


def test_components_run_short_together():
    """The product lacks max(Dₐ − 3, D_b − 5, 0) units, and D_b is Dₐ plus earlier demand."""
    stages = [
        {"id": "a", "holding_cost": 1, "supply_time": 2, "base_stock": 3},
        {"id": "b", "holding_cost": 3, "supply_time": {"values": [2.5, 4]}, "base_stock": 5},
        shop(processing_time=0, base_stock=2),
    ]
    result = exact({"stages": stages, "links": [{"from": k, "to": "shop"} for k in "ab"]})
    earlier = (stats.poisson.pmf(COUNTS, 0.75) + stats.poisson.pmf(COUNTS, 3)) / 2
    recent, lacking = stats.poisson.pmf(COUNTS, 3), np.zeros(len(COUNTS))
    for new, old in itertools.product(range(40), repeat=2):
        lacking[max(new - 3, new + old - 5, 0)] += recent[new] * earlier[old]
    assert_outstanding(result, lacking, 2)
    assert result.stages[2].fill_rate.value == close(result, lacking[:2].sum())
    waiting = sum(lacking @ COUNTS - each.backorders.value for each in result.stages[:2])
    assert result.stages[2].components_waiting.value == close(result, waiting)


@pytest.mark.parametrize("period", [None, 0.1])
def test_stock_that_arrives_at_the_deadline_is_in_time(period):
    depot, service = {"base_stock": 0, "processing_time": 0.1}, {"fill_rate": 0.9, "within": 0.3}
    network = depot_and_shop(depot, processing_time=0.2, service=service, base_stock=0)
    assert exact(network | PERIODIC | {"review_period": period}).stages[1].fill_rate.value == 1


@pytest.mark.parametrize("name", COVERED)
def test_a_reference_case_agrees(name):
    case = next(case for case in CASES if case["network"]["name"] == name)
    result, expected = exact(case["network"]), case["expected"]
    assert_agrees(result.cost, expected["cost"], expected["cost_half_width"])
    for seller, fill_rate in expected["fill_rate"].items():
        half_width = expected["fill_half_width"][seller]
        assert_agrees(stage_of(result, seller).fill_rate, fill_rate, half_width)


@pytest.mark.parametrize("period", [None, 1, 2.3])
@pytest.mark.parametrize("shape", ["serial", "distribution", "assembly"])
@pytest.mark.parametrize("seed", range(2))
def test_every_figure_agrees_with_the_simulation(seed, shape, period):
    network = random_tree(
        TREES[shape], f"{seed} {period}", gamma=shape != "assembly", period=period
    )
    simulated = basestock.evaluate(network, precision={"cost": 0.01, "fill_rate": 0.004})
    for own, other in zip(exact(network).stages, simulated.stages, strict=True):
        for figure, estimate in own:
            if isinstance(estimate, basestock.Estimate) and getattr(other, figure):
                # Hundreds of figures are compared, and very rare shortages go unseen.
                unseen, what = 0.01 if figure == "delay_std" else 0.001, f"{figure} of {own.id}"
                assert_agrees(getattr(other, figure), estimate.value, unseen, 2.2, what)


def test_a_deep_chain_without_stock_is_one_long_lead_time():
    stages = [{"id": k, "holding_cost": 1, "processing_time": 0.01} for k in range(999)]
    stages.append(shop(id=999, processing_time=0.01))
    network = {"stages": stages, "links": [{"from": k, "to": k + 1} for k in range(999)]}
    levels = {str(k): 0 for k in range(999)} | {"999": 18}
    assert_outstanding(exact(network, levels=levels), stats.poisson.pmf(COUNTS, 15), 18)


@pytest.mark.parametrize("fields", [{"demand": {"rate": 1e15}}, {"processing_time": 1e12}])
@pytest.mark.parametrize("period", [None, 1])
def test_huge_work_is_refused_by_name(fields, period):
    network = single_stage(base_stock=10**9, **fields) | PERIODIC | {"review_period": period}
    with pytest.raises(basestock.InvalidInputError, match=r"Stage 'shop'.*limits.*'simulation'"):
        exact(network)


def test_the_time_limit_leaves_a_larger_error_and_says_so():
    network = single_stage(processing_time={"mean": 3, "shape": 0.3}, base_stock=0)
    network["stages"][0]["service"]["within"] = 0.01
    result = basestock.evaluate(network, method="exact", time_limit=1e-9)
    assert result.numerical_error > 1e-4
    assert "time limit" in result.warnings[0]
