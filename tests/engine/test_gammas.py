import numpy as np
import pytest
from scipy import stats

from basestock.simulation.gammas import UnitGammas

COUNT = 500_000


def unit_gammas(rng, shapes, count):
    draws = np.empty((len(shapes), count))
    UnitGammas(shapes).fill(rng, draws)
    return draws


@pytest.mark.parametrize("shape", [1e-4, 0.02, 0.3, 1, 2.5, 16, 1e4, 1e14])
def test_draws_follow_the_gamma_distribution_into_both_tails(shape):
    (draws,) = unit_gammas(np.random.default_rng(0), np.array([shape]), COUNT)
    tail = np.geomspace(2e-5, 0.01, 12)
    law = stats.gamma(shape, scale=1 / shape) if shape < 1e9 else stats.norm(1, shape**-0.5)
    edges = law.ppf([*tail, *np.linspace(0.011, 0.989, 900), *(1 - tail[::-1])])
    edges = np.array([0, *edges[edges > 1e-200], np.inf])
    expected = COUNT * np.diff(law.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.001


def test_each_row_has_its_own_shape_and_no_draw_depends_on_the_last():
    shapes = np.array([4, 4, np.inf, 0.5])
    draws = unit_gammas(np.random.default_rng(1), shapes, COUNT)
    error = np.sqrt((2 + 6 / shapes) / COUNT) / shapes
    assert (abs(draws.var(axis=1) - 1 / shapes) <= 4 * error).all()
    for one, other in ((draws[0, 1:], draws[0, :-1]), (draws[0], draws[1])):
        assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(COUNT)
