import numpy as np
import pytest
from scipy import stats

import basestock
from tests.support.agreement import assert_no_target_missed, stage_of
from tests.support.networks import depot_and_shop, single_stage


def poisson_delay(level, rate, lead_time):
    """Mean and σ of (L − Erlang(S))⁺, the wait at one stage, from its backorders' moments."""
    short = np.maximum(np.arange(200) - level, 0)
    weight = stats.poisson.pmf(np.arange(200), rate * lead_time)
    mean = weight @ short / rate
    return mean, np.sqrt(max(weight @ (short * (short - 1)) / rate**2 - mean**2, 0))


@pytest.mark.parametrize(
    ("field", "moment", "bound"), [("max_mean_delay", 0, 0.003), ("max_delay_std", 1, 0.04)]
)
def test_a_single_stage_gets_the_least_level_that_keeps_its_bound(field, moment, bound):
    least = next(n for n in range(3, 30) if poisson_delay(n, 1.5, 2)[moment] <= bound)
    assert basestock.optimize(single_stage(**{field: bound})).levels == {"shop": least}
    assert basestock.optimize(single_stage()).levels["shop"] < least


def test_a_depots_bounds_hold_at_the_least_level_that_keeps_them():
    depot = {"holding_cost": 1.9, "max_mean_delay": 0.2, "max_delay_std": 0.3}
    result = basestock.optimize(depot_and_shop(depot))
    assert_no_target_missed(result)
    delays = {n: poisson_delay(n, 1.5, 4) for n in range(30)}
    least = min(n for n, (mean, std) in delays.items() if mean <= 0.2 and std <= 0.3)
    assert result.levels["depot"] == least


def test_a_bound_on_the_spread_is_kept_by_a_depot_that_holds_nothing():
    result = basestock.optimize(depot_and_shop({"holding_cost": 5, "max_delay_std": 0.01}))
    assert result.levels["depot"] == 0


def test_a_stage_that_cannot_hold_stock_has_its_bound_kept_from_upstream():
    shop = {"max_base_stock": 0, "max_mean_delay": 2.05, "service": {"fill_rate": 0.5, "within": 9}}
    result = basestock.optimize(depot_and_shop(**shop))
    least = min(n for n in range(30) if poisson_delay(n, 1.5, 4)[0] <= 0.05)
    assert result.levels == {"depot": least, "shop": 0}
    assert stage_of(result, "shop").mean_delay.low <= 2.05


def test_a_bound_out_of_reach_fails_by_name():
    network = depot_and_shop({"max_base_stock": 0, "max_mean_delay": 1})
    with pytest.raises(
        basestock.UnreachableTargetError, match=r"'depot'.*max_mean_delay of 1.* 4\."
    ):
        basestock.optimize(network)
