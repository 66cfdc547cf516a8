"""The states of the program: a mean delay, with the variance that goes with it."""

from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats, Ints
from basestock.analysis.two_moment.moments import Moments

_SPREAD_CLASSES = 5


class Resolution(NamedTuple):
    classes: int  # of mean delay
    choices: int  # pairs of a lead time and a level that one stage tries


FINE = Resolution(classes=128, choices=14_000)
COARSE = Resolution(classes=24, choices=1_000)


def _positions(mean: Floats, least: float, most: float) -> Floats:
    """From 0 to 1. The root gives short delays, where cost changes fastest, narrow classes."""
    return np.sqrt(np.clip((mean - least) / ((most - least) or 1.0), 0, 1))


def _ranges(values: Floats, classes: Ints, count: int) -> tuple[Floats, Floats]:
    least, most = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, classes, values)
    np.maximum.at(most, classes, values)
    return least, most


def worth_keeping(delay: Moments, cost: Floats, count: int) -> Ints:
    """In each of `count` classes of mean delay: the cheapest, and dearer ones that vary less."""
    if len(cost) <= 3 * count:
        return np.arange(len(cost))
    position = _positions(delay.mean, delay.mean.min(), delay.mean.max())
    row = np.minimum(position * count, count - 1).astype(np.intp)
    std = np.sqrt(delay.variance)
    least, most = (each[row] for each in _ranges(std, row, count))
    share = (std - least) / np.maximum(most - least, 1e-300)
    cell = row * _SPREAD_CLASSES + (share * (_SPREAD_CLASSES - 1e-9)).astype(np.intp)

    best, _ = _ranges(cost, cell, count * _SPREAD_CLASSES)
    by_row = best.reshape(count, _SPREAD_CLASSES)
    by_row[:, 1:][by_row[:, 1:] >= np.minimum.accumulate(by_row, axis=1)[:, :-1]] = np.inf
    winners = np.flatnonzero(cost == best[cell])
    first = np.unique(cell[winners], return_index=True)[1]
    # The shortest delay stays whatever it costs: a bound downstream may allow no other.
    return np.union1d(winners[first], [delay.mean.argmin()])


class CostTable:
    """A cost as a function of a delay, known at `points` and interpolated between them."""

    def __init__(self, covering: Moments, resolution: Resolution) -> None:
        count = resolution.classes // 2
        self._least, self._most = float(covering.mean.min()), float(covering.mean.max())
        self._means = self._least + (self._most - self._least) * np.linspace(0, 1, count + 1) ** 2
        row, rows = self._row(covering.mean), np.arange(count + 1)
        both = np.concatenate((row, row + 1))
        least, most = _ranges(np.tile(np.sqrt(covering.variance), 2), both, count + 1)
        seen = np.isfinite(least)
        self._low = np.interp(rows, rows[seen], least[seen])
        self._width = np.interp(rows, rows[seen], most[seen]) - self._low
        std = self._low[:, None] + self._width[:, None] * np.linspace(0, 1, _SPREAD_CLASSES)
        means = np.repeat(self._means, _SPREAD_CLASSES)
        self.points = Moments(means, std.ravel() ** 2, covering.prompt)
        self.costs = np.zeros(len(means))

    def at(self, delay: Moments) -> Floats:
        row, std = self._row(delay.mean), np.sqrt(delay.variance)
        width = np.maximum(self._means[row + 1] - self._means[row], 1e-300)
        share = np.clip(delay.mean - self._means[row], 0, width) / width
        return (1 - share) * self._in_row(row, std) + share * self._in_row(row + 1, std)

    def _row(self, mean: Floats) -> Ints:
        count = len(self._means) - 1
        position = _positions(mean, self._least, self._most)
        return np.minimum(position * count, count - 1).astype(np.intp)

    def _in_row(self, row: Ints, std: Floats) -> Floats:
        width = np.maximum(self._width[row], 1e-300)
        position = np.clip(std - self._low[row], 0, width) / width * (_SPREAD_CLASSES - 1)
        column = np.minimum(position, _SPREAD_CLASSES - 2).astype(np.intp)
        share, cell = position - column, row * _SPREAD_CLASSES + column
        costs: Floats = (1 - share) * self.costs[cell] + share * self.costs[cell + 1]
        return costs
