"""How finely one computation resolves time."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from basestock.analysis.arrays import Floats
from basestock.analysis.nodes import Node
from basestock.budget import Budget
from basestock.network.periods import exact_period
from basestock.network.tables import Table
from basestock.network.times import Time, mean_of, std_of
from basestock.validation.scope import is_gamma

# Of one array. The transforms of a step need about ten times as much.
MOST_NUMBERS = 4_000_000
_FIRST_CELLS = 16, 1024


class TooLargeError(Exception):
    """The computation would pass a limit of memory or work."""


def require_room(numbers: float, most: float = MOST_NUMBERS) -> None:
    if numbers > most:
        raise TooLargeError


@dataclass(frozen=True)
class Grid:
    step: float  # the width of a cell of delay; it divides the period
    period: float  # 0 for continuous review
    phase_count: int
    budget: Budget

    @property
    def tie(self) -> float:
        """Times this close are the same instant."""
        return 1e-6 * self.step

    @cached_property
    def phases(self) -> Floats:
        """The times since the last review at which an order is taken to arrive."""
        return self.period * gauss_rule(self.phase_count)[0]

    @property
    def phase_weights(self) -> Floats:
        return gauss_rule(self.phase_count)[1]

    def finer(self) -> "Grid":
        # Gauss's rule converges so fast that a few more phases show what is left of its error.
        more = math.ceil(1.15 * self.phase_count) if self.period else 1
        return Grid(self.step / 2, self.period, more, self.budget)


@lru_cache(maxsize=64)
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights on [0, 1]."""
    require_room(count**3)
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


def outcomes(time: Time) -> tuple[Floats, Floats]:
    """The distinct values and their probabilities, of a time that is not gamma."""
    if not isinstance(time, Table):
        return np.array([mean_of(time)], dtype=float), np.ones(1)
    values, index = np.unique(np.array(time.values, dtype=float), return_inverse=True)
    weights = np.bincount(index, time.weights).astype(np.float64)
    return values[weights > 0], weights[weights > 0]


def first_grid(nodes: list[Node], order_rate: float, widest: float, budget: Budget) -> Grid:
    """Coarse, with a step of at most `widest`, and with every fixed time on it if that is cheap."""
    period = nodes[0].period
    times = [time for node in nodes for time in node.times]
    longest = max(mean_of(time) + 3 * std_of(time) for time in times) or period or 1.0
    spreads = [min(mean_of(time), std_of(time)) / 2 for time in times if is_gamma(time)]
    fewest, most = _FIRST_CELLS
    step = min(longest / fewest, max(min(spreads, default=longest), longest / most), widest)

    fixed = {period, *(node.within for node in nodes)}
    for time in times:
        fixed.update([] if is_gamma(time) else outcomes(time)[0].tolist())
    unit = _common_unit(fixed, least=step / 8) or period or step
    phase_count = math.ceil(3 + 2.5 * math.sqrt(order_rate * period)) if period else 1
    return Grid(unit / math.ceil(unit / step), period, phase_count, budget)


def _common_unit(times: set[float], least: float) -> float:
    """The greatest time of which all are multiples, or 0 if it is below `least`."""
    unit = Fraction(0)
    for time in times - {0.0}:
        other = exact_period(time)
        across = unit.numerator * other.denominator, other.numerator * unit.denominator
        unit = Fraction(math.gcd(*across), unit.denominator * other.denominator)
        if unit < least:
            return 0.0
    return float(unit)
