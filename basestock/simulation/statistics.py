"""Means and 95% intervals over independent scenarios."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from basestock.simulation.kernels.arrays import Floats, Ints


class Intervals(NamedTuple):
    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, value: Floats, half_width: Floats) -> "Intervals":
        return cls(value, value - half_width, value + half_width)

    @property
    def half_width(self) -> Floats:
        return (self.high - self.low) / 2

    def at_least_zero(self) -> "Intervals":
        return Intervals(*(np.maximum(end, 0.0) for end in self))


class Tally:
    """Running means of a table of figures (Welford's update). Rows may have different counts."""

    def __init__(self, rows: int, columns: int) -> None:
        self.count = np.zeros((rows, 1))
        self.mean = np.zeros((rows, columns))
        self._squares = np.zeros((rows, columns))

    def add(self, sample: Floats, rows: Ints | slice = slice(None)) -> None:
        self.count[rows] += 1
        change = sample - self.mean[rows]
        self.mean[rows] += change / self.count[rows]
        self._squares[rows] += change * (sample - self.mean[rows])

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self._squares / (self.count * (self.count - 1)))

    @property
    def student_factor(self) -> Floats:
        return np.asarray(stdtrit(self.count - 1, 0.975))

    @property
    def half_width(self) -> Floats:
        return self.student_factor * self.standard_error


def share_intervals(tally: Tally, observations: int) -> Intervals:
    """Wilson's interval for shares, at the sample size that their scatter implies.

    Unlike a t interval, it stays honest near 0 and 1, where no exception may have been seen.
    """
    share, error = np.clip(tally.mean, 0, 1), tally.standard_error
    size = np.broadcast_to(tally.count * observations, share.shape).copy()
    np.divide(share * (1 - share), error**2, out=size, where=error > 0)
    pull = tally.student_factor**2 / size
    centre = (share + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Intervals(share, np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1))
