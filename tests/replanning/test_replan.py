import copy
import json

import pytest
from click.testing import CliRunner
from scipy.stats import poisson

import basestock
from basestock.replanning_library import replan
from service.cli.main import main
from tests.support.networks import ROUGH, depot_and_shop, shop, single_stage


def store(name, mean):
    return shop(id=name, processing_time=1, demand={"mean": mean, "std": mean / 2})


# Two plants, each with its own stores, draw on one raw material.
NETWORK = {
    "review_period": 1,
    "stages": [
        {"id": "raw", "holding_cost": 0.1, "supply_time": 12},
        {"id": "east", "holding_cost": 0.4, "processing_time": 6},
        {"id": "west", "holding_cost": 0.4, "processing_time": 4},
        *(store(f"east {n}", 30 + 10 * n) for n in range(3)),
        *(store(f"west {n}", 60 - 10 * n) for n in range(2)),
    ],
    "links": [
        *({"from": "raw", "to": plant} for plant in ("east", "west")),
        *({"from": "east", "to": f"east {n}"} for n in range(3)),
        *({"from": "west", "to": f"west {n}"} for n in range(2)),
    ],
}


@pytest.fixture(scope="module")
def plan():
    return basestock.optimize(NETWORK, precision=ROUGH)


def changed(name, **fields):
    network = copy.deepcopy(NETWORK)
    next(stage for stage in network["stages"] if stage["id"] == name).update(fields)
    return network


def calmly(network, plan, **options):
    """The result and its changes by id, once another seed has confirmed its figures."""
    result = replan(network, plan, NETWORK, precision=ROUGH, effort=0.2, **options)
    again = basestock.evaluate(network, result.levels, seed=99, precision=ROUGH)
    assert result.cost.value == pytest.approx(again.cost.value, rel=2.4 * ROUGH["cost"])
    for stage in again.stages:
        if stage.fill_rate:
            assert stage.fill_rate.value > stage.fill_rate_target - 2.4 * ROUGH["fill_rate"]
    changes = {change.id: change for change in result.changes}
    for name in plan.levels | result.levels:
        levels = plan.levels.get(name), result.levels.get(name)
        assert (
            (changes[name].old, changes[name].new) == levels
            if name in changes
            else len({*levels}) == 1
        )
    return result, changes


def test_the_same_input_gives_no_change_whatever_the_seed(plan):
    result, changes = calmly(NETWORK, plan, seed=5)
    assert (changes, result.today.cost) == ({}, result.cost)


def test_doubled_demand_changes_that_seller_and_its_suppliers_only(plan):
    network = changed("east 1", demand={"mean": 80, "std": 40})
    result, changes = calmly(network, plan)
    assert {"east 1", "east"} <= changes.keys() <= {"east 1", "east", "raw"}
    assert changes["east 1"].reasons == ["demand", "supplier_level"]

    old = basestock.evaluate(network, plan.levels, seed=98, precision=ROUGH)
    assert result.today.cost.value == pytest.approx(old.cost.value, abs=0.2 * result.cost.value)
    for was, stage in zip(result.today.stages[3:], old.stages[3:], strict=True):
        assert was.fill_rate.value == pytest.approx(stage.fill_rate.value, abs=0.055)
    assert replan(network, result, network, precision=ROUGH).changes == []


def test_a_longer_lead_time_is_met_where_it_arose(plan):
    _, changes = calmly(changed("west", processing_time=7), plan)
    assert "lead_time" in changes["west"].reasons
    assert not any(name.startswith("east") for name in changes)


def test_stages_come_and_go(plan):
    network = changed("west 1", id="west 9")
    network["links"][-1]["to"] = "west 9"
    _, changes = calmly(network, plan)
    assert (changes["west 9"].reasons, changes["west 1"].reasons) == (
        ["new_stage"],
        ["removed_stage"],
    )


def test_new_bounds_hold(plan):
    most = plan.levels["east"] - 20
    result, changes = calmly(changed("east", max_base_stock=most), plan)
    assert (result.levels["east"] <= most, changes["east"].reasons[0]) == (True, "constraint")
    delay = plan.stages[2].mean_delay.value / 2
    result, _ = calmly(changed("west", max_mean_delay=delay), plan)
    assert result.stages[2].mean_delay.low <= delay
    with pytest.raises(basestock.UnreachableTargetError):
        replan(single_stage(max_base_stock=1), {"shop": 6}, precision=ROUGH)


def test_lots_and_first_come_queues_hold():
    before = depot_and_shop({"order_quantity": 8}, order_quantity=3) | {"allocation": "first_come"}
    # Taken for an optimum, which spares the test a search.
    plan = basestock.evaluate(before, {"depot": 3, "shop": 7}, precision=ROUGH)
    network = copy.deepcopy(before)
    network["stages"][1]["demand"]["rate"] = 2
    result = replan(network, plan.model_copy(update={"method": "auto"}), before, precision=ROUGH)
    again = basestock.evaluate(network, result.levels, seed=99, precision=ROUGH)
    assert result.today.stages[1].fill_rate.high < 0.9 < again.stages[1].fill_rate.high


def on_hand(level):
    """E[(S − D)⁺] at a shop alone, whose lead-time demand D is Poisson with mean 3."""
    return sum((level - demand) * poisson.pmf(demand, 3) for demand in range(level))


def test_a_saving_is_taken_only_above_the_threshold():
    network = {"stages": [shop(id="a", base_stock=8), shop(id="b", base_stock=7)]}
    # A level of 6 meets the target. The levels of a and b can save 21% and 11% of the cost.
    for threshold, levels in ((0.4, [8, 7]), (0.19, [6, 7]), (0.01, [6, 6])):
        result = replan(network, threshold=threshold, precision=ROUGH, effort=0.1)
        assert list(result.levels.values()) == levels
        calm = 2 * sum(on_hand(level) - on_hand(6) for level in levels)
        assert result.cost_of_calm == pytest.approx(calm, abs=0.1)
        assert result.today.cost.value == pytest.approx(2 * (on_hand(8) + on_hand(7)), rel=0.04)
    assert [change.reasons for change in result.changes] == [["cost"]] * 2


def test_stock_that_no_demand_needs_any_more_is_a_saving_like_another():
    idle = [{"id": name, "holding_cost": cost} for name, cost in (("dear", 1), ("cheap", 1e-4))]
    result = replan(
        {"stages": [shop(), *idle]}, {"shop": 4, "dear": 9, "cheap": 9}, precision=ROUGH, effort=0.1
    )
    assert [(change.id, change.new, change.reasons) for change in result.changes] == [
        ("shop", 6, ["target"]),
        ("dear", 0, ["cost"]),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"plan": {"shop": -1}}, "levels.shop"),
        ({"plan": {"stages": [1]}}, "must be a result"),
        ({"plan": {"shop": 1}, "previous": depot_and_shop()}, "not those of the previous"),
        ({"plan": {"shop": 1}, "previous": {}}, "Previous network"),
        ({"previous": single_stage()}, "Give the plan"),
        ({"threshold": 1}, "threshold"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(basestock.InvalidInputError, match=words):
        replan(single_stage(), **arguments)


def test_the_command_prints_the_changes(tmp_path):
    (tmp_path / "plan.json").write_text('{"shop": 4}')
    arguments = ["replan", "-", "--plan", str(tmp_path / "plan.json")]
    answer = CliRunner().invoke(main, arguments, input=json.dumps(single_stage()))
    assert answer.output.splitlines()[0] == "shop: 4 -> 6 (target)"
