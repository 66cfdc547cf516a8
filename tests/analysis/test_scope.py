import subprocess
import sys

import pytest

import basestock
from basestock.validation.parsing import parse_request
from basestock.validation.scope import applicable_methods
from tests.support.networks import ROOT, depot_and_shop, example, single_stage, stacked_diamonds

ANALYTIC = ("exact", "two_moment", "dp")
FLOW = {"mean": 3, "std": 1}


def faults_of(network, method):
    request = {"kind": "optimize", "network": network, "options": {"method": method}}
    if method != "dp":
        request |= {"kind": "evaluate", "levels": {each["id"]: 1 for each in network["stages"]}}
    with pytest.raises(basestock.InvalidInputError) as caught:
        parse_request(request)
    return {fault.pointer.removeprefix("/network"): fault.detail for fault in caught.value.faults}


def kit(part=None):
    network = depot_and_shop()
    network["stages"].append({"id": "part", "holding_cost": 1} | (part or {}))
    network["links"].append({"from": "part", "to": "shop"})
    return network


@pytest.mark.parametrize("method", ANALYTIC)
@pytest.mark.parametrize(
    ("network", "pointer", "words"),
    [
        (single_stage(order_quantity=6), "/stages/0/order_quantity", "Stage 'shop'"),
        (single_stage(order_quantity=1, demand=FLOW), "/stages/0/order_quantity", "Stage 'shop'"),
        (single_stage() | {"allocation": "first_come"}, "/allocation", "'first_come'"),
        (depot_and_shop({"review_period": 2}), "/links/0", "Link 'depot' -> 'shop'"),
    ],
)
def test_what_the_paper_does_not_model_is_refused(network, pointer, words, method):
    detail = faults_of(network, method)[pointer]
    assert words in detail
    assert detail.endswith("use 'auto'." if method == "dp" else "use 'simulation'.")


@pytest.mark.parametrize(
    ("network", "pointer", "words"),
    [
        (single_stage(demand=FLOW), "/stages/0/demand", "flow"),
        (single_stage(demand={"rate": 1, "size": 10**6}), "/stages/0/demand/size", "1,000"),
        (single_stage(review_period=1), "/stages/0", "end_of_period"),
        (depot_and_shop(link={"quantity": 2}), "/links/0/quantity", "quantity of 1"),
        (kit({"supply_time": {"mean": 2, "std": 1}}), "/stages/2/supply_time", "number or a table"),
        (kit({"demand": {"rate": 1}}), "/stages/2/demand", "no component is sold"),
        (example("six-stage"), "/links/0", "Link '3' -> '5'"),
    ],
)
def test_exact_points_to_the_approximation(network, pointer, words):
    detail = faults_of(network, "exact")[pointer]
    assert words in detail
    assert detail.endswith("use 'simulation' or 'two_moment'.")


def test_dp_names_the_link_that_closes_a_loop():
    assert faults_of(stacked_diamonds(1, 1, 1), "dp") == {
        "/links/3": "Link 'right 0' -> '1': method 'dp' takes only trees, and other links already "
        "connect these two stages; use 'auto'."
    }


@pytest.mark.parametrize(
    ("network", "methods"),
    [
        (kit({"supply_time": {"mean": 2, "std": 0}, "order_quantity": 1}), ANALYTIC),
        (example("six-stage"), ("two_moment", "dp")),
        (stacked_diamonds(1, 1, 1), ("two_moment",)),
        (single_stage(order_quantity=6), ()),
    ],
)
def test_the_methods_that_apply(network, methods):
    assert set(applicable_methods(basestock.load(network))) == {"simulation", "auto", *methods}


@pytest.mark.parametrize("method", ANALYTIC[:2])
def test_stages_that_no_demand_reaches_hold_their_level(method):
    network = depot_and_shop({"base_stock": 3, "unit_cost": 5}, demand={"rate": 0}, base_stock=4)
    result = basestock.evaluate(network, method=method)
    assert result.cost.value == 3 + 2 * 4
    assert [stage.fill_rate for stage in result.stages] == [None, None]
    assert (result.stages[0].stock_value.value, result.stock_value) == (15, None)


@pytest.mark.parametrize("method", ANALYTIC[:2])
def test_a_run_can_be_stopped(method):
    with pytest.raises(basestock.StoppedError):
        basestock.evaluate(single_stage(base_stock=3), method=method, should_stop=lambda: True)


def test_analytic_methods_do_not_load_numba():
    code = (
        f"import basestock, sys; network = {single_stage(base_stock=3)}\n"
        "for method in 'exact', 'two_moment': basestock.evaluate(network, method=method)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
