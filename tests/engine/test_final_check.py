"""The last line of defence, given levels that the search would not hand it."""

import numpy as np
import pytest
from scipy import stats

import basestock
from basestock.budget import open_budget
from basestock.optimization.check import check
from basestock.optimization.problem import Problem
from basestock.simulation.part import split_into_parts
from basestock.simulation.simulator import Simulator
from tests.support.networks import depot_and_shop


def checked(network, levels):
    (part,) = split_into_parts(basestock.load(network))
    with open_budget(time_limit=600) as budget:
        problem = Problem(Simulator(part, (0, 0), budget), effort=1)
        return check(problem, np.array(levels, dtype=float), 0.002, budget)


def test_a_seller_that_misses_is_raised_and_measured_anew():
    levels, fill_rate = checked(depot_and_shop(), [0, 5])
    assert list(levels) == [0, stats.poisson(9).ppf(0.9) + 1]
    assert fill_rate.value[0] == pytest.approx(stats.poisson(9).cdf(levels[1] - 1), abs=0.0034)


def test_a_seller_at_its_maximum_gets_help_from_upstream():
    levels, fill_rate = checked(depot_and_shop(max_base_stock=7), [0, 7])
    assert levels[1] == 7
    assert fill_rate.high[0] >= 0.9


def test_a_seller_beyond_help_fails_the_run():
    with pytest.raises(basestock.UnreachableTargetError):
        checked(depot_and_shop(max_base_stock=3), [0, 3])
