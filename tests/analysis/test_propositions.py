"""What the paper claims about its model, tried on `exact` with generated systems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import basestock
from tests.analysis.networks import PERIODIC

few = settings(max_examples=12)
ERROR = 2e-4

levels = st.integers(0, 9)
rates = st.sampled_from([0.3, 0.8, 1.5])
sizes = st.lists(st.integers(1, 5), min_size=1, max_size=3)
numbers = st.sampled_from([0.5, 1, 2, 3.5])
tables = st.builds(lambda a, b: {"values": [a, b]}, numbers, numbers)
gammas = st.builds(lambda mean, shape: {"mean": mean, "shape": shape}, numbers, st.integers(2, 9))
times = numbers | tables | gammas
periods = st.sampled_from([None, 1, 2])


def stage(name, time, level, rate=None, sizes=(1,), within=0):
    fields = {"id": name, "holding_cost": 1, "processing_time": time, "base_stock": level}
    if rate:
        fields["demand"] = {"rate": rate, "size": {"values": list(sizes)}}
        fields["service"] = {"within": within}
    return fields


def exact(stages, links=(), period=None):
    network = {"stages": stages, "links": [{"from": a, "to": b} for a, b in links]}
    result = basestock.evaluate(network | PERIODIC | {"review_period": period}, method="exact")
    return {each.id: each for each in result.stages}


def near(expected):
    return pytest.approx(expected, rel=ERROR, abs=ERROR)


@few
@given(times, times, levels, levels, rates, sizes, periods)
def test_later_units_of_an_order_wait_longer(above, below, stocked, level, rate, sizes, period):
    """Sections 3.1 and 4.1; and the fill rate is their mean with the weights of Eq. 20."""
    stages = [stage("a", above, stocked), stage("b", below, level, rate, sizes)]
    seller = exact(stages, ["ab"], period)["b"]
    assert (np.diff(seller.unit_fill_rates) <= ERROR).all()
    shares = [sum(size >= n for size in sizes) / sum(sizes) for n in range(1, max(sizes) + 1)]
    assert seller.fill_rate.value == near(np.dot(shares, seller.unit_fill_rates))


@few
@given(times, levels, rates, sizes, periods)
def test_a_single_stage_depends_only_on_the_level_less_the_index(time, level, rate, sizes, period):
    """Eqs. 2, 3, 30 and 31."""
    low, high = (
        exact([stage("a", time, each, rate, [*sizes, 2], within=0.5)], period=period)["a"]
        for each in (level, level + 1)
    )
    assert high.unit_fill_rates[1:] == near(low.unit_fill_rates[:-1])


@few
@given(times, times, levels, levels, rates, sizes, periods)
def test_more_stock_anywhere_shortens_the_delay(above, below, stocked, level, rate, sizes, period):
    """Section 5.1: this is why a mean delay can stand for a level."""
    base, *raised = (
        exact([stage("a", above, a), stage("b", below, b, rate, sizes)], ["ab"], period)["b"]
        for a, b in ((stocked, level), (stocked + 1, level), (stocked, level + 1))
    )
    for each in raised:
        assert each.mean_delay.value <= base.mean_delay.value + ERROR
        assert each.fill_rate.value >= base.fill_rate.value - ERROR


@few
@given(times, times, levels, levels, rates, sizes, periods)
def test_a_serial_system_decomposes(above, below, stocked, level, rate, sizes, period):
    """Sections 3.2 and 4.2: a supplier is a single stage, whatever its customer holds."""
    stages = [stage("a", above, stocked), stage("b", below, level, rate, sizes)]
    both = exact(stages, ["ab"], period)
    alone = exact([stage("a", above, stocked, rate, sizes)], period=period)["a"]
    assert both["a"].on_hand.value == near(alone.on_hand.value)
    assert both["a"].backorders.value == near(alone.backorders.value)


def delays_met_at_a_depot(time, level, first, second, period):
    """A shop without stock or time of its own passes on the delay that its orders meet."""
    stages = [stage("a", time, level), stage("b", 0, 0, *first), stage("c", 0, 0, *second)]
    found = exact(stages, ["ab", "ac"], period)
    return (found[name].mean_delay.value for name in "abc")


@few
@given(times, levels, rates, rates, periods)
def test_under_poisson_demand_all_customers_meet_the_same_delay(time, level, one, other, period):
    """Section 3.4."""
    depot, first, second = delays_met_at_a_depot(time, level, (one,), (other,), period)
    assert first == near(depot)
    assert second == near(depot)


@few
@given(times, st.integers(1, 6), rates, rates, periods)
def test_a_customer_with_larger_orders_meets_a_longer_delay(time, level, one, other, period):
    """Sections 3.4 and 4.4. Little's law still holds for the depot as a whole (Eq. 25)."""
    depot, small, large = delays_met_at_a_depot(time, level, (one, [1]), (other, [5]), period)
    assert large > small + 10 * ERROR
    assert depot == near((one * small + 5 * other * large) / (one + 5 * other))


@few
@given(numbers | tables, numbers | tables, levels, levels, rates, sizes, periods)
def test_common_demand_makes_components_short_together(a, b, one, other, rate, sizes, period):
    """Sections 3.3 and 4.3: the product does better than if they were independent."""
    components = [stage("a", a, one), stage("b", b, other)]
    product = exact([*components, stage("c", 0, 0, rate, sizes)], ["ac", "bc"], period)["c"]
    first, second = (
        np.array(exact([stage("a", time, level, rate, sizes)], (), period)["a"].unit_fill_rates)
        for time, level in ((a, one), (b, other))
    )
    assert (product.unit_fill_rates >= first * second - ERROR).all()
    assert (product.unit_fill_rates <= np.minimum(first, second) + ERROR).all()


@few
@given(numbers, levels, levels, levels, rates, sizes, periods)
def test_with_equal_times_only_the_lowest_level_counts(time, low, more, level, rate, sizes, period):
    """Eqs. 12 and 41: components share one renewal process, so their orders never cross."""
    product = stage("c", 1, level, rate, sizes)
    stages = [stage("a", time, low), stage("b", time, low + more), product]
    assembled = exact(stages, ["ac", "bc"], period)["c"]
    serial = exact([stages[0], product], ["ac"], period)["c"]
    assert assembled.unit_fill_rates == near(serial.unit_fill_rates)
    assert assembled.on_hand.value == near(serial.on_hand.value)


@few
@given(times, levels, rates, sizes)
def test_short_periods_approach_continuous_review(time, level, rate, sizes):
    """Section 4. Rounding a lead time to periods moves at most one period's demand."""
    periodic, continuous = (
        exact([stage("a", time, level, rate, sizes)], period=period)["a"] for period in (0.02, None)
    )
    assert abs(periodic.fill_rate.value - continuous.fill_rate.value) <= 0.02 * rate + ERROR
    assert periodic.on_hand.value == pytest.approx(continuous.on_hand.value, abs=2e-3)
