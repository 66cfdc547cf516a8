"""Random quantities known by two moments, and the maximum of two of them."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from basestock.analysis.arrays import Floats, Ints
from basestock.network.tables import Table
from basestock.network.times import Time, mean_of, std_of
from basestock.validation.scope import is_gamma


class Prompt(NamedTuple):
    """What a time would be if no supplier were ever short. No level changes it."""

    floor: float = 0.0  # it is never less
    mean: float = 0.0
    variance: float = 0.0

    def moments(self) -> "Moments":
        return Moments(np.array([self.mean], dtype=float), np.array([self.variance]), self)


class Moments(NamedTuple):
    """Arrays, so that the dynamic program can treat many candidates at once."""

    mean: Floats
    variance: Floats
    prompt: Prompt = Prompt()

    @classmethod
    def of(cls, time: Time) -> "Moments":
        mean = mean_of(time)
        floor = min(time.values) if isinstance(time, Table) else 0.0 if is_gamma(time) else mean
        return Prompt(floor, mean, std_of(time) ** 2).moments()

    @property
    def floor(self) -> float:
        return self.prompt.floor

    def plus(self, other: "Moments") -> "Moments":
        prompt = Prompt(*(a + b for a, b in zip(self.prompt, other.prompt, strict=True)))
        return Moments(self.mean + other.mean, self.variance + other.variance, prompt)

    def take(self, index: Ints) -> "Moments":
        return Moments(self.mean[index], self.variance[index], self.prompt)


def later_of(first: Moments, second: Moments) -> Moments:
    """The maximum of independent times, by Clark (1961).

    Clark takes both as normal, which times are not. Two things are added for that:

    - Times are skewed, so the variance of their maximum is larger than Clark's. Left alone, that
      error grows with each assembly (the paper's Table 8).
    - Two delays that are mostly zero would get a maximum many times their sum, so such a time is
      first split into cases.
    """
    floor = max(first.floor, second.floor)
    mean, variance, _ = _later_by_cases(first.prompt.moments(), second.prompt.moments())
    prompt = Prompt(floor, mean.item(), variance.item())
    return _later_by_cases(first, second)._replace(prompt=prompt)


def cases_of(time: Moments, usual: Prompt) -> list[tuple[Floats, Moments]]:
    """Chances and times that together have the time's two moments.

    If what it has beyond the `usual` has a spread above its mean, that is taken to be mostly zero,
    and otherwise exponential.
    """
    excess, spread = np.maximum(time.mean - usual.mean, 0.0), time.variance - usual.variance
    is_rare = (spread > excess**2) & (excess > 1e-12 * time.mean)
    if not is_rare.any():
        return [(np.ones(1), time)]
    square = np.where(is_rare, spread + excess**2, 1.0)
    chance = np.where(is_rare, np.maximum(2 * excess**2 / square, 1e-100), 1.0)
    mean = np.where(is_rare, usual.mean + excess / chance, time.mean)
    variance = np.where(is_rare, usual.variance + (excess / chance) ** 2, time.variance)
    return [(chance, Moments(mean, variance, time.prompt)), (1 - chance, usual.moments())]


def _later_by_cases(first: Moments, second: Moments) -> Moments:
    split = (cases_of(time, Prompt(time.floor, time.floor)) for time in (first, second))
    cases = [(p * q, _clark(a, b)) for (p, a), (q, b) in product(*split)]
    mean = sum(chance * case.mean for chance, case in cases)
    variance = sum(chance * (case.variance + (case.mean - mean) ** 2) for chance, case in cases)
    return Moments(np.asarray(mean), np.asarray(variance))


def _clark(first: Moments, second: Moments) -> Moments:
    for one, other in ((first, second), (second, first)):
        if not other.variance.any() and other.mean.max() <= one.floor:
            return one.plus(Moments(0 * other.mean, other.variance))
    lead = first.mean - second.mean
    spread = np.sqrt(first.variance + second.variance)
    score = np.clip(lead / np.maximum(spread, 1e-100), -30, 30)
    wins, bump = ndtr(score), spread * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    loses = 1 - wins
    # Clark's second moment less the squared mean, arranged so that nothing large cancels.
    variance = first.variance * wins + second.variance * loses
    variance += lead**2 * wins * loses + lead * bump * (loses - wins) - bump**2
    mean = first.mean * wins + second.mean * loses + bump
    # The first term of Edgeworth's series, with the third moment of a gamma time.
    square = np.maximum(spread**2, 1e-200)
    for time, own_score in ((first, score), (second, -score)):
        third_moment = 2 * time.variance**2 / np.maximum(time.mean - time.floor, 1e-100)
        bend = time.variance * (score**2 - 1) - (time.mean - mean) * own_score * spread
        variance += third_moment / 3 * bump / square * (2 + bend / square)
    return Moments(mean, np.maximum(variance, 0.0))
