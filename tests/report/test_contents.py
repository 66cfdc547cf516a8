import re

import pytest

import basestock
from basestock.replanning.results import Change, ReplanResult
from service.report import wording
from service.report.drawing.scale import Scale
from tests.report.support import page_of, spokes, text_of
from tests.support.networks import ROUGH, depot_and_shop, shop, single_stage


def test_every_figure_of_a_network_without_chance():
    """10 a day, reviewed every 2 days. The nut comes after 1 day, and waits 3 for the bolt."""
    network = {
        "name": "kits",
        "currency": "EUR",
        "time_unit": "day",
        "review_period": 2,
        "stages": [
            {"id": "nut", "holding_cost": 0.5},
            {"id": "bolt", "holding_cost": 1, "supply_time": 4},
            shop(demand={"mean": 10, "std": 0}),
        ],
        "links": [{"from": "nut", "to": "shop", "transit_time": 1}, {"from": "bolt", "to": "shop"}],
    }
    levels = {"nut": 0, "bolt": 0, "shop": 100}
    page = page_of(network, basestock.evaluate(network, levels, precision={"cost": 0.001}))
    sections = ["answer", "network", "sellers", "purposes", "stages", "why", "method"]
    assert re.findall(r'<section id="([a-z-]+)"', page) == sections
    assert "1 of 3 stages holds stock" in text_of(page, "network")
    costs = [float(each) for each in re.findall(r" (\d+\.\d\d) ", text_of(page, "purposes"))]
    assert costs == pytest.approx([2 * 20, 2 * 10, 0.5 * 30, 2 * 20 + 0.5 * 10], rel=0.01)
    assert (
        "shop Level 100 is 20 above the demand of 80 during a refill. Demand 10.00 ± 0.00 per day "
        "Own lead time 3 days Wait for suppliers 3 days Review period 2 days Waits most for bolt"
    ) in text_of(page, "why")
    assert re.search("Method simulation Seed 0 Version .* Input abc123", text_of(page, "method"))


def test_the_answer_states_the_saving_and_the_warnings():
    network = single_stage(base_stock=12)
    network["stages"].append({"id": "spare", "holding_cost": 1})
    answer = text_of(page_of(network, basestock.optimize(network, precision=ROUGH)), "answer")
    # By the Poisson formula, level 6 costs 6.10 and level 12 costs 18.00.
    assert re.match(r"These levels meet the fill-rate target and cost .*, 6[5-7]% less", answer)
    assert "Against stage by stage The same" in answer
    assert "Warning. No stock is needed" in answer


@pytest.mark.parametrize("method", ["exact", "two_moment"])
def test_sellers_come_worst_first_under_the_analytic_methods(method):
    levels = {"ample": 9, "short": 5, "aimless": 1, "shorter": 3}
    stages = [shop(id=id_) | ({"service": None} if id_ == "aimless" else {}) for id_ in levels]
    result = basestock.evaluate({"stages": stages}, levels, method=method)
    page = page_of({"stages": stages}, result)
    rows = re.findall(r"(\w+) [\d.]+% \S+ (✗ Missed|✓ Met|No target)", text_of(page, "sellers"))
    assert rows == [
        ("shorter", "✗ Missed"),
        ("short", "✗ Missed"),
        ("ample", "✓ Met"),
        ("aimless", "No target"),
    ]
    assert "miss 2 of the 3 fill-rate targets" in text_of(page, "answer")
    assert ("Approximate." in page) == (method == "two_moment")
    assert ("Numerical error" in page) == (method == "exact")


def test_dp_shows_what_its_approximation_expected():
    result = basestock.optimize(depot_and_shop(), method="dp", precision=ROUGH)
    method = text_of(page_of(depot_and_shop(), result), "method")
    assert f"own approximation {result.approximation.cost.value:.2f}" in method


def test_a_replan_lists_its_changes_first():
    changes = [
        Change(id="shop", old=9, new=6, reasons=["lead_time", "supplier_level"]),
        Change(id="kiosk", old=1200, new=None, reasons=["removed_stage"]),
    ]
    result = basestock.evaluate(single_stage(), {"shop": 6}, method="two_moment")
    override = {"levels": {"shop": 6}, "reason": "A <b>fair</b>"}
    replan = ReplanResult(
        **dict(result), changes=changes, threshold=None, cost_of_calm=None, override=override
    )
    assert (
        "reason: A <b>fair</b> Stage From To Change Because of shop 9 6 -3 lead time; a supplier's "
        "new level kiosk 1,200 gone -1,200 leaving the network Stages"
    ) in text_of(page_of(single_stage(), replan), "stages")


def test_a_network_without_demand_or_cost_has_a_report():
    network = {"stages": [{"id": " ", "holding_cost": 0}]}
    for study in (basestock.service_curve, basestock.lead_times):
        assert "no demand reaches it" in text_of(page_of(network, study(network)), "why")


def test_past_the_limit_only_the_dearest_stages_are_listed(monkeypatch):
    monkeypatch.setattr("service.report.subject.MOST_LISTED", 5)
    result = basestock.evaluate(spokes(21), method="two_moment")
    page = page_of(spokes(21), result)
    dearest = sorted(result.stages, key=lambda stage: -stage.cost.value)[:5]
    assert re.findall(r'<article id="s\d+"><h3>(.*?)<', page) == [stage.id for stage in dearest]
    assert set(re.findall(r'href="#s(\d+)"', page)) == set("01234")
    assert "15 of 22 stages hold stock" in text_of(page, "network")


def test_no_fill_rate_below_one_reads_as_100_percent():
    shares = 0.9994, 0.9995, 0.999999, 1
    assert list(map(wording.percent, shares)) == ["99.9%", "99.95%", "99.99%", "100.0%"]


@pytest.mark.parametrize("values", [[0], [0.895, 0.972], [1, 1], [0, 3e-7], [0, 4.1e12]])
def test_a_scale_spans_its_values_with_a_few_ticks(values):
    scale = Scale(values)
    assert 2 <= len(scale.ticks) <= 6
    assert all(0 <= scale.share(value) <= 1 for value in values)
