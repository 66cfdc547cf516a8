"""Histories are drawn with known parameters. Tolerances are four standard errors."""

from datetime import date

import numpy as np
import pytest

import basestock
from basestock.fitting.fit import fit_network
from basestock.fitting.history import OrderLines, Receipts
from basestock.network.demand import FlowDemand, OrderDemand
from tests.tables.support import details

MONDAY = np.datetime64("2024-01-01")
DAYS = 728
WHOLE = {"start": date(2024, 1, 1), "end": date(2025, 12, 28)}


def network(*names, links=(), unit="day", **fields):
    stages = [{"id": name, "holding_cost": 1} | fields for name in names or ["shop"]]
    ends = [{"from": supplier, "to": customer} for supplier, customer in links]
    return basestock.Network.model_validate({"time_unit": unit, "stages": stages, "links": ends})


def lines(days, sizes):
    sizes = np.broadcast_to(sizes, len(days)).astype(float)
    return OrderLines(["shop"] * len(days), MONDAY + np.asarray(days), sizes)


def arrivals(rng, rates):
    return np.repeat(np.arange(DAYS), rng.poisson(rates, DAYS))


def fitted(days, sizes, unit="day", **window):
    result = fit_network(network(unit=unit), lines(days, sizes), **window)
    return result.network.stages[0].demand, result


def receipts(times, stage="shop", supplier=None):
    ordered = MONDAY + np.linspace(0, DAYS, len(times)).astype(int)
    count = len(times)
    return Receipts([stage] * count, [supplier] * count, ordered, ordered + np.array(times, int))


def warnings(result):
    return [finding.kind for finding in result.findings if finding.level == "warning"]


@pytest.mark.parametrize(("unit", "rate"), [("day", 0.1), ("day", 6), ("week", 0.8)])
def test_orders_are_recovered(unit, rate):
    rng = np.random.default_rng(1)
    days, shares = arrivals(rng, rate), np.array([0.6, 0.3, 0.1])
    demand, result = fitted(days, rng.choice([1, 2, 10], len(days), p=shares), unit, **WHOLE)
    per_day = demand.rate / (7 if unit == "week" else 1)
    assert per_day == pytest.approx(rate, abs=4 * np.sqrt(rate / DAYS))
    assert demand.size.values == [1, 2, 10]
    errors = np.sqrt(shares * (1 - shares) / len(days))
    assert np.all(np.abs(demand.size.weights - shares) < 4 * errors)
    assert warnings(result) == []


@pytest.mark.parametrize(
    ("whole", "reason"), [(False, "fractional"), (True, "times the variance of independent orders")]
)
def test_a_flow_is_recovered(whole, reason):
    totals = np.random.default_rng(2).gamma(16, 7.5, DAYS)
    demand, result = fitted(np.arange(DAYS), totals.round() if whole else totals)
    assert demand.mean == pytest.approx(120, abs=4 * 30 / np.sqrt(DAYS))
    assert demand.std == pytest.approx(30, abs=4 * 30 * np.sqrt((2 + 6 / 16) / (4 * DAYS)))
    assert reason in details(result, "demand")[0]


def test_frequent_orders_become_a_flow_with_their_moments():
    demand, result = fitted(arrivals(np.random.default_rng(3), 40), 3)
    assert isinstance(demand, FlowDemand)
    assert demand.mean == pytest.approx(120, abs=4 * np.sqrt(360 / DAYS))
    assert demand.variance == pytest.approx(360, rel=4 * np.sqrt(2 / DAYS))
    assert "20 or more lines a day" in details(result, "demand")[0]


def test_lines_of_a_slow_item_that_come_together_are_one_order():
    days = np.unique(arrivals(np.random.default_rng(4), 0.1))
    demand, _ = fitted(np.repeat(days, 4), 2, **WHOLE)
    assert (demand.size, demand.rate) == (8, pytest.approx(len(days) / DAYS, rel=1e-5))


def test_many_sizes_are_rounded_and_keep_the_volume():
    rng = np.random.default_rng(5)
    days = arrivals(rng, 3)
    sizes = rng.integers(1, 5000, len(days))
    demand, _ = fitted(days, sizes, **WHOLE)
    assert len(demand.size.values) < 250
    assert demand.mean == pytest.approx(sizes.sum() / DAYS, rel=1e-5)
    assert demand.variance == pytest.approx((sizes**2).sum() / DAYS, rel=0.01)


@pytest.mark.parametrize(("unit", "length"), [("day", 28), ("working_day", 20), ("week", 4)])
def test_time_without_demand_counts(unit, length):
    demand, _ = fitted(
        [1, 9],
        1,
        unit,
        start=date(2024, 1, 1),
        end=date(2024, 1, 28),
    )
    assert demand == OrderDemand(rate=float(f"{2 / length:.6g}"), size=1)


def test_a_slow_seller_is_measured_over_the_whole_history():
    history = OrderLines(["a", "b", "a"], MONDAY + np.array([0, 50, 99]), np.ones(3))
    assert fit_network(network("a", "b"), history).network.stages[1].demand.rate == 0.01


def test_weekly_totals_cover_their_last_week():
    demand, _ = fitted(7 * np.arange(4), [9.5, 10.5, 9.5, 10.5], "week")
    assert (demand.mean, demand.std) == (10, pytest.approx(np.sqrt(1 / 3), rel=1e-5))


def test_a_weekend_line_counts_on_monday():
    demand, result = fitted([4, 5, 7], [3.5, 1.5, 2], "working_day")
    assert (demand.mean, demand.std) == (3.5, 0)
    assert "1 order line from a weekend" in details(result, "calendar")[0]


def test_stationary_sellers_rarely_get_a_warning_or_the_wrong_form():
    rng = np.random.default_rng(6)
    days = [arrivals(rng, rate) for rate in rng.uniform(0.1, 3, 100)]
    names = [str(number) for number, own in enumerate(days) for _ in own]
    sizes = rng.geometric(0.3, len(names)).astype(float)
    history = OrderLines(names, MONDAY + np.concatenate(days), sizes)
    result = fit_network(network(*dict.fromkeys(names)), history)
    assert len(warnings(result)) <= 2
    assert sum(isinstance(stage.demand, FlowDemand) for stage in result.network.stages) <= 1


TIME = np.arange(DAYS)


@pytest.mark.parametrize(
    ("rates", "kind", "words"),
    [
        (np.linspace(3, 7, DAYS), "trend", "rises"),
        (np.linspace(7, 3, DAYS), "trend", "falls"),
        (5 + 2 * np.sin(TIME * 2 * np.pi / 365), "season", "swings"),
        (np.where(TIME % 365 > 330, 12, 4), "season", "swings"),
        (np.where(TIME % 7 < 5, 5, 0), "calendar", "working days"),
    ],
)
def test_a_pattern_is_reported_as_what_it_is(rates, kind, words):
    _, result = fitted(arrivals(np.random.default_rng(7), rates), 1)
    assert warnings(result) == [kind]
    assert words in details(result, kind)[0]


def test_a_season_shows_within_a_single_year():
    rates = np.where(TIME < 365, 5 + 3 * np.cos(TIME * 2 * np.pi / 365), 0)
    assert warnings(fitted(arrivals(np.random.default_rng(8), rates), 1)[1]) == ["season"]


def test_returns_and_empty_lines_are_reported_and_not_netted():
    demand, result = fitted([0, 3, 4, 9], [4, -3, 0, 4])
    assert demand.mean == 0.8
    assert "3 units came back on 1 line (line 2), against 8" in details(result, "returns")[0]
    assert "quantity 0 (line 3)" in details(result, "left_out")[0]
    assert "thin_history" in warnings(result)


def test_an_outlier_is_kept_and_reported():
    sizes = np.random.default_rng(9).integers(8, 13, DAYS)
    sizes[300] = 400
    demand, result = fitted(TIME, sizes)
    assert demand.mean == pytest.approx(sizes.mean(), rel=1e-5)
    assert "1 line of up to 400 units (line 301)" in details(result, "outlier")[0]


def test_a_new_item_a_mistyped_year_and_monthly_totals_are_reported():
    assert "before 2025-02-04" in details(fitted(TIME[400:], 1, **WHOLE)[1], "silence")[0]
    assert "(line 1)" in details(fitted([-3650, *range(100)], 1)[1], "gap")[0]
    months = np.arange("2024-01", "2025-01", dtype="datetime64[M]").astype("datetime64[D]")
    assert "a month apart" in details(fitted(months - MONDAY, 300)[1], "calendar")[0]


def test_what_a_history_does_not_cover_is_kept_and_reported():
    history = OrderLines(["a", "x", "a", "a"], MONDAY + np.array([0, 1, 9, 30]), np.ones(4))
    before = network("a", "b", demand={"mean": 5, "std": 1})
    result = fit_network(before, history, end=date(2024, 1, 10))
    assert [stage.demand.mean for stage in result.network.stages] == [0.2, 5]
    assert "no stage 'x'" in details(result, "unknown_stage")[0]
    assert "outside start and end (line 4)" in details(result, "left_out")[0]
    assert "'b'" in details(result, "no_history")[0]


@pytest.mark.parametrize(
    ("stated", "asked", "words"),
    [(None, None, "set time_unit"), ("Weeks", "day", "cannot be fitted"), ("month", None, "must")],
)
def test_the_time_unit_is_never_guessed(stated, asked, words):
    with pytest.raises(basestock.InvalidInputError, match=words):
        fit_network(network(unit=stated), lines([0], 1), time_unit=asked)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7)])
def test_a_gamma_lead_time_is_recovered(unit, days):
    times = np.random.default_rng(10).gamma(16, 1.25, 600).round()
    result = fit_network(network(unit=unit), receipts=receipts(times))
    time = result.network.stages[0].supply_time
    assert time.mean * days == pytest.approx(20, abs=4 * 5 / np.sqrt(600))
    assert time.std * days == pytest.approx(5, abs=4 * 5 * np.sqrt((2 + 6 / 16) / 2400))
    assert "is gamma" in details(result, "lead_time")[0]
    assert warnings(result) == []


def test_a_lead_time_with_two_humps_becomes_a_table():
    times = np.random.default_rng(11).choice([10, 40], 400, p=[0.8, 0.2])
    time = fit_network(network(), receipts=receipts(times)).network.stages[0].supply_time
    assert time.values == [10, 40]
    assert time.weights[1] == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / 400))


def test_working_days_skip_weekends():
    result = fit_network(network(unit="working_day"), receipts=receipts([14] * 40))
    assert result.network.stages[0].supply_time == 10


@pytest.mark.parametrize(
    ("stage", "supplier", "expected"),
    [
        ("b", None, [0, 4, 0, 0]),
        ("c", "b", [0, 0, 0, 4]),
        ("c", "c", [4, 0, 0, 0]),
        ("c", None, [0, 0, 0, 0]),
        ("b", "c", [0, 0, 0, 0]),
    ],
)
def test_receipts_go_to_the_time_that_they_measure(stage, supplier, expected):
    before = network("a", "b", "c", links=["ab", "ac", "bc"])
    result = fit_network(before, receipts=receipts([4] * 30, stage, supplier))
    transits = [link.transit_time for link in result.network.links]
    assert [result.network.stages[2].processing_time, *transits] == expected
    assert warnings(result) == ([] if any(expected) else ["left_out"])


def test_doubtful_receipts_are_reported():
    history = receipts([-2, 5, *[9, 10, 11] * 12, 90])
    history.received[1] = np.datetime64("NaT")
    result = fit_network(network(), receipts=history)
    assert result.network.stages[0].supply_time.mean == pytest.approx(450 / 37, rel=1e-4)
    assert warnings(result) == ["left_out", "left_out", "outlier"]
    slowing = np.linspace(10, 20, 60) + np.random.default_rng(12).normal(0, 1, 60)
    assert warnings(fit_network(network(), receipts=receipts(slowing))) == ["trend"]


def test_two_receipts_do_not_replace_a_stated_time():
    result = fit_network(network(supply_time=20), receipts=receipts([3, 4]))
    assert result.network.stages[0].supply_time == 20
    assert warnings(result) == ["thin_history"]
