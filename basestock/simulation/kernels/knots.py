"""Read one run of knots: the form of a curve that lots or first-come queues have reshaped.

A knot is a row (time, stamp, before, after). The time is when the stage is asked, and the stamp is
when the end demand behind the request arose; together they are its *key*, by which queues are
ordered. The curve jumps from `before` to `after` at a knot. Between two knots it is linear: in the
stamp if they share a time, else in the time. A run ends with a knot at infinity.
"""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.compiling import inline

TIME, STAMP, BEFORE, AFTER = range(4)


class Cursor(NamedTuple):
    """The last knot of a run at or before some key."""

    knots: Floats
    at: int


@inline
def put(knots: Floats, row: int, time: float, stamp: float, before: float, after: float) -> int:
    """Write a knot and return the next row. The last row takes whatever does not fit."""
    at = np.uint64(min(row, len(knots) - 1))
    knots[at, TIME], knots[at, STAMP] = time, stamp
    knots[at, BEFORE], knots[at, AFTER] = before, after
    return row + 1


@inline
def close(knots: Floats, row: int, time: float, total: float) -> int:
    return put(knots, put(knots, row, time, time, total, total), np.inf, np.inf, total, total)


@inline
def field(knots: Floats, row: int, column: int) -> float:
    # Unsigned indexes spare the test for Python's negative ones.
    return float(knots[np.uint64(row), column])


@inline
def last_until(knots: Floats, low: int, high: int, time: float, stamp: float) -> int:
    """The last knot up to a key. Knot `low` must be up to it, and knot `high` beyond it."""
    while high - low > 1:
        middle = (low + high) >> 1
        own = field(knots, middle, TIME)
        reached = (own < time) | ((own == time) & (field(knots, middle, STAMP) <= stamp))
        low, high = (middle, high) if reached else (low, middle)
    return low


@inline
def last_within(knots: Floats, first: int, last: int, quantity: float) -> int:
    """The last knot up to `last` that starts within a quantity. Gallops back, since it is near."""
    low, high, step = last, last + 1, 1
    while low > first and field(knots, low, BEFORE) > quantity:
        low, high, step = max(low - step, first), low, step * 3
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if field(knots, middle, BEFORE) <= quantity else (low, middle)
    return low


@inline
def value_at(knots: Floats, at: int, time: float, stamp: float) -> float:
    """The curve at a key that lies from knot `at` up to the next."""
    value = field(knots, at, AFTER)
    gain = field(knots, at + 1, BEFORE) - value
    if gain <= 0.0:
        return value
    column, point = (STAMP, stamp) if is_tie(knots, at) else (TIME, time)
    start, end = field(knots, at, column), field(knots, at + 1, column)
    return value + gain * (point - start) / (end - start) if end > start else value


@inline
def key_of(knots: Floats, at: int, quantity: float) -> tuple[float, float]:
    """Where the curve reaches a quantity that lies between knot `at` and the next."""
    value = field(knots, at, AFTER)
    share = (quantity - value) / (field(knots, at + 1, BEFORE) - value)
    tie = is_tie(knots, at)
    column = STAMP if tie else TIME
    start, end = field(knots, at, column), field(knots, at + 1, column)
    point = min(start + share * (end - start), end)
    return (field(knots, at, TIME) if tie else point), point


@inline
def is_tie(knots: Floats, at: int) -> bool:
    """Whether what lies between knot `at` and the next is asked for at one instant."""
    return field(knots, at, TIME) == field(knots, at + 1, TIME)
