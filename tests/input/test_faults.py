import copy
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import basestock
from basestock.validation.parsing import parse_request
from tests.support.networks import depot_and_shop, example, shop, single_stage

VIRTUAL = {"allocation": "virtual"}


def faults_of(network, kind="optimize", **request):
    with pytest.raises(basestock.InvalidInputError) as caught:
        parse_request({"kind": kind, "network": network, **request})
    return {fault.pointer: fault.detail for fault in caught.value.faults}


@pytest.mark.parametrize(
    ("fields", "place", "cause"),
    [
        ({"procesing_time": 1}, "procesing_time", "did you mean 'processing_time'?"),
        ({"Base Stock": 1}, "Base Stock", "did you mean 'base_stock'?"),
        ({"a/b~": 1}, "a~1b~0", "the fields here are id, holding_cost"),
        ({"service": {"fill_rate": 0.9, "witin": 1}}, "service/witin", "did you mean 'within'?"),
        ({"holding_cost": -1}, "holding_cost", "cannot be negative, but is -1"),
        ({"holding_cost": math.nan}, "holding_cost", "finite number, not NaN"),
        ({"holding_cost": math.inf}, "holding_cost", "finite number, not Infinity"),
        ({"holding_cost": True}, "holding_cost", "must be a number, not true"),
        ({"holding_cost": "1,5"}, "holding_cost", 'such as 0.95, not "1,5"'),
        ({"holding_cost": None, "unit_cost": 5}, "holding_cost", "carrying_rate"),
        ({"service": {"fill_rate": 95}}, "service/fill_rate", "did you mean 0.95?"),
        ({"service": {"fill_rate": 1}}, "service/fill_rate", "no finite stock"),
        ({"service": None}, "service", "no target"),
        ({"base_stock": 2.5}, "base_stock", "whole number, not 2.5"),
        ({"review_period": 0}, "review_period", "above 0"),
        ({"min_base_stock": 5, "max_base_stock": 4}, "min_base_stock", "above max_base_stock 4"),
        ({"supply_time": {"mean": 3}}, "supply_time/std", "is missing"),
        ({"supply_time": {"mean": 0, "std": 1}}, "supply_time/std", "when the mean is 0"),
        ({"supply_time": {"mean": 3, "std": 1, "shape": 2}}, "supply_time/std", "mixes two forms"),
        ({"supply_time": {"values": [1, -2]}}, "supply_time/values/1", "negative"),
        ({"supply_time": {"values": []}}, "supply_time/values", "empty"),
        (
            {"supply_time": {"values": [1, 2], "probabilities": [1]}},
            "supply_time/probabilities",
            "1 entries for 2 values",
        ),
        (
            {"demand": {"rate": 1, "size": {"values": [1, 2], "probabilities": [0.5, 0.4]}}},
            "demand/size/probabilities",
            "sum to 0.9, not to 1",
        ),
        ({"demand": {"rate": 1, "size": 1.5}}, "demand/size", "whole number"),
        ({"demand": {"rate": 1, "std": 2}}, "demand/std", "mixes two forms"),
        ({"metadata": {"weight": math.nan}}, "metadata", "finite numbers"),
        ({"order_quantity": 2.5}, "order_quantity", "must be a whole number, not 2.5"),
        ({"order_quantity": 0}, "order_quantity", "must be above 0"),
        ({"order_quantity": -6}, "order_quantity", "must be above 0"),
        ({"max_mean_delay": -1}, "max_mean_delay", "cannot be negative"),
    ],
)
def test_a_fault_names_its_place_its_stage_and_its_cause(fields, place, cause):
    ((pointer, detail),) = faults_of(single_stage(**fields)).items()
    assert pointer == f"/network/stages/0/{place}"
    assert detail.startswith("Stage 'shop': ")
    assert cause in detail


def test_all_faults_come_at_once():
    network = {
        "allocation": "fifo",
        "stages": [
            {"id": "a", "holding_cost": -1},
            {"id": "b", "holding_cost": 1, "suply_time": 2},
            {"id": "c", "holding_cost": 1},
            {"id": "a", "holding_cost": 1},
            shop(service=None),
        ],
        "links": [
            {"from": "a", "to": "b"},
            {"from": "b", "to": "c"},
            {"from": "c", "to": "a"},
            {"from": "c", "to": "shops", "quantity": 0},
            {"from": "a", "to": "b"},
            {"from": "shop", "to": "shop"},
        ],
    }
    faults = faults_of(network, options={"method": "best", "sed": 1})
    expected = {
        "/network/allocation": "must be 'virtual' or 'first_come'",
        "/network/stages/0/holding_cost": "negative",
        "/network/stages/1/suply_time": "did you mean 'supply_time'?",
        "/network/stages/3/id": "stage number 1 has it too",
        "/network/stages/4/service": "no target",
        "/network/links/3/to": "no stage 'shops'; did you mean 'shop'?",
        "/network/links/3/quantity": "Link 'c' -> 'shops': quantity must be above 0",
        "/network/links/4": "repeats link number 1",
        "/network/links/5": "cycle, 'shop' -> 'shop'",
        "/network/links/2": "cycle, 'a' -> 'b' -> 'c' -> 'a'",
        "/options/method": "no method 'best'",
        "/options/sed": "did you mean 'seed'?",
    }
    assert faults.keys() == expected.keys()
    for pointer, cause in expected.items():
        assert cause in faults[pointer]


def test_evaluate_needs_a_level_for_every_stage_and_no_other():
    faults = faults_of(depot_and_shop(), "evaluate", levels={"shop": -1, "depo": 3})
    assert "negative" in faults["/levels/shop"]
    assert "did you mean 'depot'?" in faults["/levels/depo"]
    assert "no level" in faults["/network/stages/0/base_stock"]


def test_optimize_does_not_silently_ignore_levels():
    assert "for evaluate" in faults_of(single_stage(), levels={"shop": 3})["/levels"]


@pytest.mark.parametrize(("depot", "own"), [(1, 7), (None, 1), (10, 4)])
def test_virtual_allocation_is_refused_where_periods_are_not_nested(depot, own):
    faults = faults_of(depot_and_shop({"review_period": depot}, review_period=own) | VIRTUAL)
    assert "not nested" in faults["/network/links/0"]


@pytest.mark.parametrize(("depot", "own"), [(0.3, 0.1), (7, None), (1, 1 / 3)])
def test_periods_are_nested_as_people_mean_them(depot, own):
    network = basestock.load(depot_and_shop({"review_period": depot}, review_period=own) | VIRTUAL)
    assert network.stages[0].review_period == depot


def places_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places_in(value[key], (*path, key))


REQUEST = {"request": {"kind": "evaluate", "network": example("bicycles"), "levels": {"frame": 1}}}
KEYS = st.sampled_from(["id", "mean", "values", "rate", "size", "stages", "<number>"]) | st.text()
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=600)
@given(st.sampled_from(list(places_in(REQUEST))[1:]), JUNK)
def test_junk_in_any_place_is_accepted_or_explained(path, junk):
    document = parent = copy.deepcopy(REQUEST)
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = junk
    faults = None
    try:
        parse_request(document["request"])
    except basestock.InvalidInputError as error:
        faults = error.faults
    assert faults is None or (faults and all("is not valid:" not in f.detail for f in faults))
