import pytest
from scipy import stats

import basestock
from basestock.analysis.nodes import split_into_nodes
from basestock.analysis.program.states import COARSE
from basestock.analysis.program.tree import one_pass
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.budget import open_budget
from tests.analysis.enumeration import least_cost
from tests.analysis.networks import TREES, random_tree
from tests.support.agreement import assert_no_target_missed
from tests.support.networks import PAPER_ROWS, ROUGH, depot_and_shop, shop, six_stage


def dp(network, **options):
    return basestock.optimize(network, method="dp", **{"precision": ROUGH} | options)


def assert_near_the_enumeration(network):
    (nodes,) = split_into_nodes(basestock.load(network))
    with open_budget(time_limit=600, threads=1) as budget:
        approximation = Approximation(nodes, budget)
        found = one_pass(basestock.load(network), budget)
        levels = [found[node.stage.id] for node in nodes]
        figures, best = approximation.evaluate(levels), least_cost(approximation)
    assert best * (1 - 1e-9) <= approximation.cost(figures) <= best * 1.01
    for node, own in zip(nodes, figures, strict=True):
        assert not node.sales or own.fill_rate >= node.stage.target


@pytest.mark.parametrize("period", [None, 1])
@pytest.mark.parametrize("shape", TREES)
def test_a_pass_is_within_a_percent_of_an_enumeration(shape, period):
    assert_near_the_enumeration(random_tree(TREES[shape], period, period=period, volume=0.3))


@pytest.mark.parametrize("stage", [0, 1, 3])
@pytest.mark.parametrize(
    "bound",
    [
        {"max_mean_delay": 0.05},
        {"max_delay_std": 0.5},
        {"max_base_stock": 6},
        {"min_base_stock": 7},
    ],
    ids=lambda bound: next(iter(bound)),
)
def test_so_it_is_under_bounds(bound, stage):
    network = random_tree(TREES["shared component"], 3, volume=0.6)
    network["stages"][stage] |= bound
    assert_near_the_enumeration(network)


def test_rows_of_the_papers_tables_are_confirmed_and_on_average_no_dearer():
    """The benchmark has all 14."""
    ratios = []
    for row in PAPER_ROWS[::7]:
        result = dp(six_stage(row), precision={"fill_rate": 0.004})
        assert_no_target_missed(result)
        ratios.append(result.cost.value / row["paper_dp"]["paper_cost"])
    assert sum(ratios) / len(ratios) <= 1


def test_the_result_is_simulated_with_the_approximation_beside_it():
    network = depot_and_shop()
    result = dp(network)
    own = basestock.evaluate(network, result.levels, method="two_moment")
    assert result.cost.low < result.cost.high
    assert result.approximation.cost == own.cost
    assert result.approximation.stages[1].fill_rate == own.stages[1].fill_rate


@pytest.mark.parametrize("rate", [0.2, 20])
def test_targets_and_bounds_hold_in_truth_where_the_approximation_is_off(rate):
    depot = {"processing_time": {"mean": 4, "shape": 2}, "holding_cost": 1.9}
    depot |= {"max_mean_delay": 0.3, "max_delay_std": 0.9}
    network = depot_and_shop(depot, demand={"rate": rate, "size": {"values": [1, 1, 9]}})
    result = dp(network)
    assert result.stages[0].mean_delay.value <= 0.3
    assert result.stages[0].delay_std.value <= 0.9
    true = basestock.evaluate(network, result.levels, method="exact").stages
    assert true[1].fill_rate.value >= 0.9 - ROUGH["fill_rate"]
    assert 0.75 < max(true[0].mean_delay.value / 0.3, true[0].delay_std.value / 0.9) < 1.03


def test_a_bound_on_a_stage_without_stock_is_kept_from_upstream():
    network = depot_and_shop(max_base_stock=0, max_mean_delay=2.1, service={"fill_rate": 0})
    result = dp(network)
    assert result.levels["shop"] == 0
    assert 2 < result.stages[1].mean_delay.value <= 2.1


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (
            depot_and_shop({"max_base_stock": 0, "max_mean_delay": 3}),
            r"'depot'.*max_mean_delay.* 4\.",
        ),
        (depot_and_shop(max_base_stock=1), "'shop' cannot reach its fill-rate target"),
    ],
)
def test_what_is_out_of_reach_is_named(network, words):
    with pytest.raises(basestock.UnreachableTargetError, match=words):
        dp(network)


def test_a_forest_with_free_and_idle_stages():
    idle = {"id": "idle", "holding_cost": 1, "min_base_stock": 2}
    network = {"stages": [shop(), shop(id="free", holding_cost=0), idle]}
    least = stats.poisson.ppf(0.9, 3) + 1
    assert dp(network).levels == {"shop": least, "free": least, "idle": 2}


def test_a_deep_chain_holds_its_stock_where_it_is_cheap():
    stages = [{"id": k, "holding_cost": 2} for k in range(1, 1000)]
    stages[0] |= {"holding_cost": 0.01, "processing_time": 2}
    stages.append(shop(id=1000, processing_time=0))
    network = {"stages": stages, "links": [{"from": k, "to": k + 1} for k in range(1, 1000)]}
    with open_budget(time_limit=600, threads=1) as budget:
        levels = one_pass(basestock.load(network), budget, COARSE)
        ends = {"stages": [stages[0], stages[-1]], "links": [{"from": 1, "to": 1000}]}
        direct = one_pass(basestock.load(ends), budget, COARSE)
    assert levels.pop("1") == direct["1"] > 0
    assert not any(levels.values())
