"""From dates to time units."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from basestock.fitting.history import Days, Floats, Indexes

TimeUnit = Literal["day", "working_day", "week"]


def in_words(unit: TimeUnit) -> str:
    return unit.replace("_", " ")


def days_between(first: Days | np.datetime64, last: Days, unit: TimeUnit) -> Indexes:
    """Under working days, a Saturday or Sunday counts as the Monday after it."""
    if unit == "working_day":
        return np.asarray(np.busday_count(first, last), dtype=np.intp)
    return np.asarray(last - first).astype(np.intp)


def time_between(first: Days, last: Days, unit: TimeUnit) -> Floats:
    return days_between(first, last, unit) / (7 if unit == "week" else 1)


@dataclass(frozen=True)
class Timeline:
    """The stretch that a history covers, both ends included."""

    start: np.datetime64
    end: np.datetime64
    unit: TimeUnit

    @property
    def days(self) -> int:
        """How many days count: under working days, only those."""
        return int(self.positions(np.array([self.end]))[0]) + 1

    @property
    def days_per_unit(self) -> int:
        return 7 if self.unit == "week" else 1

    @property
    def days_per_week(self) -> int:
        return 5 if self.unit == "working_day" else 7

    @property
    def length(self) -> float:
        """In time units."""
        return self.days / self.days_per_unit

    def positions(self, days: Days) -> Indexes:
        return days_between(self.start, days, self.unit)

    def totals(self, positions: Indexes, quantities: Floats, days_each: int) -> Floats:
        """The quantity in each whole period of so many days, those without any included."""
        periods = self.days // days_each
        totals = np.bincount(positions // days_each, quantities, minlength=periods)
        return totals[:periods].astype(np.float64)
