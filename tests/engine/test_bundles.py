"""Many small networks in one document."""

import random

import pytest
from scipy import stats

import basestock
from basestock.replanning_library import replan
from basestock.simulation.part import split_into_parts
from tests.support.agreement import assert_agrees, assert_no_target_missed, stage_of
from tests.support.networks import ROUGH, depot_and_shop, random_network, single_stage, with_lots
from tests.support.poisson_pair import PoissonPair

RATES = [random.Random(seed).uniform(0.5, 2.2) for seed in range(16)]


def together(networks):
    """The stages of the nth network get its number after their ids."""
    stages, links = [], []
    for n, network in enumerate(networks):
        stages += [stage | {"id": f"{stage['id']} {n}"} for stage in network["stages"]]
        links += [
            link | {end: f"{link[end]} {n}" for end in ("from", "to")}
            for link in network.get("links", [])
        ]
    return {"stages": stages, "links": links}


def pairs(rates=RATES):
    return together(depot_and_shop(demand={"rate": rate}) for rate in rates)


def islands_by_part(network):
    parts = split_into_parts(basestock.load(network), bundled=True)
    return sorted(part.island.max() + 1 for part in parts)


def test_only_many_networks_that_are_alike_are_bundled():
    assert islands_by_part(pairs([1.5] * 5)) == [1] * 5
    others = [
        depot_and_shop(demand={"rate": 1e4}),
        depot_and_shop(demand={"rate": 1e-3}),
        depot_and_shop(max_mean_delay=1),
        depot_and_shop(review_period=1, depot={"review_period": 1}),
    ]
    assert islands_by_part(together([depot_and_shop()] * 70 + others)) == [1, 1, 1, 1, 6, 64]


def test_each_network_of_a_bundle_gets_its_own_exact_figures():
    levels = {f"{id_} {n}": 3 + n % 5 for id_ in ("depot", "shop") for n in range(len(RATES))}
    assert max(islands_by_part(pairs())) > 10
    result = basestock.evaluate(pairs(), levels)
    exact = [PoissonPair(4 * r, 2 * r).figures(*[3 + n % 5] * 2) for n, r in enumerate(RATES)]
    assert_agrees(result.cost, sum(cost for cost, _ in exact))
    for n, (_, fill_rate) in enumerate(exact):
        estimate = stage_of(result, f"shop {n}").fill_rate
        assert_agrees(estimate, fill_rate, factor=2)
        assert estimate.high - estimate.low <= 0.004


def test_bundled_networks_with_lots_and_flows_agree_with_each_alone():
    network = with_lots(random_network(2, flow=True), 2)
    many = together([network] * 12) | {"demand_timing": network["demand_timing"]}
    assert islands_by_part(many) == [12]
    alone, bundled = (basestock.evaluate(each, precision=ROUGH) for each in (network, many))
    assert_agrees(bundled.cost, 12 * alone.cost.value, 12 * (alone.cost.high - alone.cost.value))
    for stage, same in zip(bundled.stages, alone.stages * 12, strict=True):
        if rate := same.fill_rate:
            assert_agrees(stage.fill_rate, rate.value, rate.high - rate.value, factor=2)


def test_slow_sellers_win_back_what_rounding_their_levels_up_would_cost():
    result = basestock.optimize(pairs())
    assert_no_target_missed(result)
    found = least = 0
    for n, rate in enumerate(RATES):
        pair = PoissonPair(4 * rate, 2 * rate)
        cost, fill_rate = pair.figures(result.levels[f"depot {n}"], result.levels[f"shop {n}"])
        assert fill_rate > 0.9 - 0.002
        found, least = found + cost, least + pair.least_cost(0.903)
    # Rounding alone comes to 8% more. Plans closer to their targets are too close to tell.
    assert found <= 1.01 * least


def test_dp_solves_each_of_many_networks():
    network = together(single_stage(demand={"rate": n + 1}) for n in range(12))
    levels = basestock.optimize(network, method="dp", precision=ROUGH).levels
    least = [stats.poisson(2 * n + 2).ppf(0.9) + 1 for n in range(12)]
    assert list(levels.values()) == pytest.approx(least, abs=1)


def test_a_replan_changes_only_the_network_that_changed():
    plan = basestock.optimize(pairs(), precision=ROUGH, effort=0.2)
    grown = pairs([3 * RATES[0], *RATES[1:]])
    result = replan(grown, plan, pairs(), precision=ROUGH, effort=0.2)
    assert {change.id for change in result.changes} == {"depot 0", "shop 0"}


def test_threads_do_not_change_a_bundles_plan():
    one, two = (basestock.optimize(pairs(), precision=ROUGH, effort=0.1, threads=n) for n in (1, 2))
    assert one == two
