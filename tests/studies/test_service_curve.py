import pytest
from scipy.stats import poisson

import basestock
from tests.support.agreement import assert_agrees
from tests.support.networks import shop, single_stage

LEAD_DEMAND = poisson(1.5 * 2)
PRECISION = {"cost": 0.02, "fill_rate": 0.005}


def cost_of(level):
    return 2 * LEAD_DEMAND.expect(lambda demand: level - demand, ub=level)


def test_the_curve_of_one_stage_is_that_of_the_poisson_formula():
    network = single_stage(base_stock=4)
    result = basestock.service_curve(network, [0.95, 0.55, 0.75, 0.95], precision=PRECISION)
    curve = result.service_curve
    assert [point.fill_rate_target for point in curve.points] == [0.55, 0.75, 0.95]
    for point in curve.points:
        level = LEAD_DEMAND.ppf(point.fill_rate_target) + 1
        assert_agrees(point.cost, cost_of(level))
        assert point.fill_rate == pytest.approx(LEAD_DEMAND.cdf(level - 1), abs=1.7 * 0.005)
    assert curve.today_fill_rate == pytest.approx(LEAD_DEMAND.cdf(3), abs=1.7 * 0.005)
    plain = basestock.optimize(network, precision=PRECISION)
    assert result.model_copy(update={"service_curve": None}) == plain


def test_the_overall_fill_rate_weighs_sellers_by_their_demand():
    never_in_time = shop(id="kiosk", demand={"rate": 0.5}, base_stock=0)
    network = {"stages": [shop(base_stock=50), never_in_time]}
    curve = basestock.service_curve(network, [0.5], precision=PRECISION).service_curve
    assert curve.today_fill_rate == pytest.approx(1.5 / 2)


def test_a_target_beyond_the_bounds_is_left_out_with_a_warning():
    result = basestock.service_curve(
        single_stage(max_base_stock=6), [0.75, 0.99], precision=PRECISION
    )
    assert [point.fill_rate_target for point in result.service_curve.points] == [0.75]
    assert "no point for a target of 0.99. Stage 'shop' cannot reach" in result.warnings[0]


@pytest.mark.parametrize(
    ("targets", "pointer", "cause"),
    [
        ([0.9, 95], "/targets/1", "must be below 1, not 95"),
        ([], "/targets", "cannot be empty"),
        ([0.5] * 21, "/targets", "has 21 entries, and the limit is 20"),
    ],
)
def test_bad_targets_are_refused(targets, pointer, cause):
    with pytest.raises(basestock.InvalidInputError) as refusal:
        basestock.service_curve(single_stage(), targets)
    (fault,) = refusal.value.faults
    assert fault.pointer == pointer
    assert cause in fault.detail
