"""When a stage orders, and how much."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.compiling import inline


class Reviews(NamedTuple):
    """Review n falls at (first + n · numerator) / denominator − shift.

    The first three are whole, so reviews of different periods that coincide are equal as floats.
    """

    first: float
    numerator: float
    denominator: float
    shift: float


@inline
def last_review(period: float, phase: float, time: float) -> float:
    """To within rounding, which is enough to read a curve."""
    if period == 0.0:
        return time
    return np.floor((time - phase) / period) * period + phase  # type: ignore[no-any-return]


@inline
def review_until(reviews: Reviews, time: float) -> float:
    return _review(reviews, _number_until(reviews, time))


@inline
def review_after(reviews: Reviews, time: float) -> float:
    return _review(reviews, _number_until(reviews, time) + 1)


@inline
def _review(reviews: Reviews, number: float) -> float:
    return (reviews.first + number * reviews.numerator) / reviews.denominator - reviews.shift


@inline
def _number_until(reviews: Reviews, time: float) -> float:
    ticks = (time + reviews.shift) * reviews.denominator - reviews.first
    nearest = np.floor(ticks / reviews.numerator + 0.5)
    return float(nearest if _review(reviews, nearest) <= time else nearest - 1)


@inline
def lots_for(asked: float, lot: float, trigger: float) -> float:
    """⌈(A − U) / Q⌉: the lots that cumulative demand A triggers, from a start U above the level."""
    return float(np.ceil((asked - trigger) / lot))
