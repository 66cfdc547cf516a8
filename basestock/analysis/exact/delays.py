"""The distribution of a delay, for each phase of the review period and each unit of an order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.special import gammainc, gammaincc, gammainccinv

from basestock.analysis.arrays import Floats, Ints
from basestock.analysis.exact.grid import MOST_NUMBERS, Grid, outcomes, require_room
from basestock.network.times import Time, mean_of, std_of
from basestock.validation.scope import is_gamma

_TAIL = 1e-12
_FEW_SHIFTS = 6


@dataclass(frozen=True)
class Delay:
    """Point masses at exact times, and the rest spread evenly within the cells of a grid.

    Point masses are kept apart because stock that arrives exactly at a deadline is in time.
    Masses are by time, phase and unit. The last two axes have length 1 while they do not matter.
    """

    grid: Grid
    points: Floats  # ascending
    masses: Floats  # at the points
    cells: Floats  # in [0, step), [step, 2·step), …

    @classmethod
    def none(cls, grid: Grid) -> Self:
        return cls(grid, np.zeros(1), np.ones((1, 1, 1)), np.zeros((0, 1, 1)))

    @classmethod
    def of(cls, grid: Grid, points: Floats, masses: Floats, cells: Floats) -> Self:
        """From points in any order. What is negligible is dropped."""
        matters = np.abs(masses).max(axis=(1, 2), initial=0.0) > _TAIL / 1000
        distinct, index = group_times(points[matters], grid.tie)
        merged = np.zeros((len(distinct), *masses.shape[1:]))
        np.add.at(merged, index, masses[matters])
        beyond = np.abs(np.cumsum(cells[::-1], axis=0)).max(axis=(1, 2), initial=0.0)
        negligible = int((np.maximum.accumulate(beyond) <= _TAIL).sum())
        return cls(grid, distinct, merged, cells[: len(cells) - negligible])

    @classmethod
    def from_cdf(
        cls, grid: Grid, cdf: Callable[[Floats], Floats], jumps: Floats, spread_to: float
    ) -> Self:
        """From a distribution function that rises only at `jumps` and before `spread_to`."""
        points, _ = group_times(jumps, grid.tie)
        edges = grid.step * np.arange(math.ceil(spread_to / grid.step) + 1)
        values = cdf(np.concatenate((points, points - 2 * grid.tie, edges)))
        at, before, at_edges = np.split(values, [len(points), 2 * len(points)])
        jumped = _running_total(at - before)[points.searchsorted(edges + grid.tie)]
        return cls.of(grid, points, at - before, np.diff(at_edges - jumped, axis=0))

    @property
    def longest(self) -> float:
        return max(float(self.points.max(initial=0.0)), len(self.cells) * self.grid.step)

    @property
    def width(self) -> int:
        """How many numbers there are for each time."""
        return math.prod(self.cells.shape[1:])

    def first_units(self, count: int) -> "Delay":
        return Delay(self.grid, self.points, self.masses[..., :count], self.cells[..., :count])

    def cdf(self, times: Floats) -> Floats:
        result = _running_total(self.masses)[self.points.searchsorted(times + self.grid.tie)]
        if len(self.cells):
            position = np.clip(times / self.grid.step, 0, len(self.cells))
            cell = np.minimum(position.astype(np.intp), len(self.cells) - 1)
            inside = (position - cell)[:, None, None] * self.cells[cell]
            result = result + _running_total(self.cells)[cell] + inside
        return result

    def moments(self, unit_shares: Floats) -> tuple[float, float]:
        """Mean and variance for an arbitrary unit (Eqs. 21 and 23)."""
        weights = np.outer(self.grid.phase_weights, unit_shares)
        if self.width == 1:
            weights = np.ones((1, 1))
        at_points, in_cells = np.tensordot(self.masses, weights), np.tensordot(self.cells, weights)
        times = np.concatenate((self.points, (np.arange(len(in_cells)) + 0.5) * self.grid.step))
        chances = np.concatenate((at_points, in_cells))
        mean = float(chances @ times)
        inside = in_cells.sum() * self.grid.step**2 / 12
        return mean, float(chances @ (times - mean) ** 2 + inside)

    def on_edges(self) -> Floats:
        """The point masses, each shared between the two nearest edges so that its mean stays."""
        return _shared(self.points / self.grid.step, self.masses)

    def plus(self, time: Time) -> "Delay":
        """The sum with an independent time."""
        self.grid.budget.raise_if_stopped()
        if is_gamma(time):
            return self._plus_gamma(time)
        values, weights = outcomes(time)
        if not values.any():
            return self
        few = self._with_few_sums(values)
        sums = np.add.outer(values, few.points)
        points, index = group_times(sums.ravel(), self.grid.tie)
        require_room(len(points) * self.width)
        masses = np.zeros((len(points), *self.masses.shape[1:]))
        for weight, targets in zip(weights, index.reshape(sums.shape), strict=True):
            self.grid.budget.raise_if_stopped()
            masses[targets] += weight * few.masses
        cells = few.cells
        if len(cells):
            cells = _convolved(cells, _shared(values / self.grid.step, weights))
        return Delay.of(self.grid, points, masses, cells)

    def at_least(self, time: Time) -> "Delay":
        """The maximum with an independent time."""
        if not mean_of(time):
            return self
        other = Delay.none(self.grid).plus(time)
        spread_to = max(len(self.cells), len(other.cells)) * self.grid.step
        jumps = np.concatenate((self.points, other.points))
        require_room((2 * len(jumps) + spread_to / self.grid.step) * self.width)
        return Delay.from_cdf(self.grid, lambda x: self.cdf(x) * other.cdf(x), jumps, spread_to)

    def _plus_gamma(self, time: Time) -> "Delay":
        mean, scale, step = mean_of(time), std_of(time) ** 2 / mean_of(time), self.grid.step
        shape = mean / scale
        count = gammainccinv(shape, _TAIL * min(shape, 1)) * scale / step + 2
        require_room((count + self.longest / step) * self.width)
        edges = step * np.arange(math.ceil(count))
        cells = self.cells
        if len(cells):
            # Second differences of E(T − x)⁺ say how T moves a cell's mass to other cells.
            beyond = gammaincc([[shape + 1], [shape]], edges / scale)
            loss = np.concatenate(([mean + step], mean * beyond[0] - edges * beyond[1]))
            cells = _convolved(cells, np.diff(loss, 2) / step)
        if len(self.points):
            chances = np.diff(gammainc(shape, edges / scale))
            cells = padded_sum(cells, _convolved(self.on_edges(), chances))
        return Delay.of(self.grid, self.points[:0], self.masses[:0], cells)

    def _with_few_sums(self, values: Floats) -> "Delay":
        """Tables multiply the points without bound, so past a number the lightest go into cells.

        That number grows as the grid is refined, which lets the estimate of the error see this.
        """
        step, count = self.grid.step, len(self.points)
        most = min(8 * (self.longest + values[-1]) / step, MOST_NUMBERS / self.width)
        if count * len(values) <= MOST_NUMBERS:
            sums = np.add.outer(values, self.points).ravel()
            if len(group_times(sums, self.grid.tie)[0]) <= max(most, count, len(values)):
                return self
        light = np.argsort(-self.masses.sum(axis=(1, 2)))[max(int(most / len(values)), 1) :]
        spread = _shared(np.maximum(self.points[light] / step - 0.5, 0), self.masses[light])
        points, masses = np.delete(self.points, light), np.delete(self.masses, light, axis=0)
        return Delay(self.grid, points, masses, padded_sum(self.cells, spread))


def group_times(times: Floats, tie: float) -> tuple[Floats, Ints]:
    """The distinct instants in ascending order, and which of them each time is."""
    order = np.argsort(times, kind="stable")
    is_new = np.diff(times[order], prepend=-np.inf) > tie
    index = np.empty(len(times), dtype=np.intp)
    index[order] = np.cumsum(is_new) - 1
    return times[order][is_new], index


def padded_sum(first: Floats, second: Floats) -> Floats:
    """The sum of masses that start at the same time and may end at different ones."""
    total = np.zeros((max(len(first), len(second)), *first.shape[1:]))
    total[: len(first)] += first
    total[: len(second)] += second
    return total


def _running_total(masses: Floats) -> Floats:
    return np.concatenate((np.zeros((1, *masses.shape[1:])), np.cumsum(masses, axis=0)))


def _shared(positions: Floats, masses: Floats) -> Floats:
    """Each mass shared between the whole numbers around its position."""
    require_room((positions.max(initial=0.0) + 2) * math.prod(masses.shape[1:]))
    below = np.floor(positions + 1e-6).astype(np.intp)
    fraction = np.where(positions - below > 1e-6, positions - below, 0.0)
    upper = (masses.T * fraction).T
    result = np.zeros((below.max(initial=0) + 2, *masses.shape[1:]))
    np.add.at(result, below, masses - upper)
    np.add.at(result, below + 1, upper)
    return result


def _convolved(masses: Floats, weights: Floats) -> Floats:
    length = len(masses) + len(weights) - 1
    require_room(length * math.prod(masses.shape[1:]))
    shifts = np.flatnonzero(weights)
    if len(shifts) <= _FEW_SHIFTS:
        result = np.zeros((length, *masses.shape[1:]))
        for shift in shifts:
            result[shift : shift + len(masses)] += weights[shift] * masses
        return result
    size = fft.next_fast_len(length, real=True)
    product = fft.rfft(masses, size, axis=0) * fft.rfft(weights, size)[:, None, None]
    return np.asarray(fft.irfft(product, size, axis=0)[:length])
