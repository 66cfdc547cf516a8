"""Fit a distribution to two moments, and ask how far it reaches beyond a level."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, gammaincc, gammaln, ndtr

from basestock.analysis.arrays import Floats

# Beyond these, the next family is as good a fit, and its formulas lose fewer digits.
_LARGEST_COUNT = 1e4
_LARGEST_SHAPE = 1e8
_TIE = 1e-12


class Excess(NamedTuple):
    """Of (Y − s)⁺."""

    chance: Floats  # Pr{Y > s}
    mean: Floats
    variance: Floats


def excess_over(level: Floats, mean: Floats, variance: Floats, *, whole: bool) -> Excess:
    """Y ≥ 0 is negative binomial if it counts whole units and its variance is at least its mean.

    Otherwise it is gamma, which exists for any variance.
    """
    level, mean, variance = np.broadcast_arrays(level, mean, variance)
    gap = mean - level
    chance = (gap > _TIE * mean).astype(float)
    pull = np.zeros(gap.shape)  # E[(Y − mean)·1{Y > s}]
    scale = np.zeros(gap.shape)

    varies = (variance > (_TIE * mean) ** 2) & (mean > 1e-100) & (level >= 0)
    counts = varies & whole & (mean < _LARGEST_COUNT) & (variance >= mean * (1 - 1e-9))
    normal = varies & ~counts & (mean**2 > _LARGEST_SHAPE * variance)
    gamma = varies & ~counts & ~normal
    for fit, chosen in ((_negative_binomial, counts), (_gamma, gamma), (_normal, normal)):
        if chosen.any():
            fitted = fit(level[chosen], mean[chosen], variance[chosen])
            chance[chosen], pull[chosen], scale[chosen] = fitted

    # Stein's identity gives the second moment of all three families in one form.
    spread = variance * chance + scale * pull - pull**2
    spread += gap**2 * chance * (1 - chance) + gap * pull * (1 - 2 * chance)
    return Excess(chance, np.maximum(pull + gap * chance, 0.0), np.maximum(spread, 0.0))


def _negative_binomial(level: Floats, mean: Floats, variance: Floats) -> tuple[Floats, ...]:
    count = np.floor(level)
    # At a variance equal to the mean it becomes Poisson, which this is within 1e-9 of.
    odds = np.maximum(variance / mean - 1, 1e-9)
    size, failure = mean / odds, odds / (1 + odds)
    log_ways = -betaln(size, count + 1) - np.log(size + count)
    at_level = np.exp(log_ways + count * np.log(failure) - size * np.log1p(odds))
    return betainc(count + 1, size, failure), at_level * (mean + odds * count), 1 + odds


def _gamma(level: Floats, mean: Floats, variance: Floats) -> tuple[Floats, ...]:
    scale = variance / mean
    shape, point = mean / scale, level / scale
    log_point = np.log(point, out=np.full(len(point), -np.inf), where=point > 0)
    pull = scale * np.exp(shape * log_point - point - gammaln(shape))
    return gammaincc(shape, point), pull, scale


def _normal(level: Floats, mean: Floats, variance: Floats) -> tuple[Floats, ...]:
    std = np.sqrt(variance)
    score = np.clip((mean - level) / std, -40, 40)
    return ndtr(score), std * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi), 0 * std
