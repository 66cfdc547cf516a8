"""Read curves that are kept as knots, with the tagged lump's overlay where it reaches."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.arrays import BATCH, Ledger, Tag
from basestock.simulation.kernels.compiling import inline, wide
from basestock.simulation.kernels.knots import (
    AFTER,
    BEFORE,
    STAMP,
    TIME,
    Cursor,
    field,
    key_of,
    last_until,
    last_within,
    value_at,
)
from basestock.simulation.kernels.ordering import Reviews, review_after

# A review's time, as a reader computes it, is off by far less than this share of the horizon.
ROUNDING = 1e-13


class Run(NamedTuple):
    """Where one curve lies in the ledger, and its units per unit of the tagged lump."""

    curve: int
    first: int
    density: float
    share: float


@inline
def curve_of(ledger: Ledger, index: int, share: float) -> Run:
    first = ledger.first[index]
    return Run(index, first, guide_density(ledger, first, ledger.first[index + 1]), share)


@inline
def guide_density(ledger: Ledger, first: int, end: int) -> float:
    return (end - first - 3) / ledger.horizon


@inline
def reviews_of(ledger: Ledger, clock: int) -> Reviews:
    row = ledger.reviews[clock]
    return Reviews(row[0], row[1], row[2], row[3])


@inline
def plain_cursor(ledger: Ledger, run: Run, time: float, stamp: float) -> Cursor:
    piece = np.uint64(run.first + int(max(time, 0.0) * run.density))
    low, high = wide(ledger.guide[piece]), wide(ledger.guide[piece + np.uint64(1)]) + 1
    return Cursor(ledger.knots, last_until(ledger.knots, low, high, time, stamp))


@inline
def overlay_cursor(ledger: Ledger, curve: int, lane: int, time: float, stamp: float) -> Cursor:
    overlay = ledger.overlay
    slot = overlay.slot[curve]
    low, high = overlay.first[slot, lane], overlay.last[slot, lane]
    return Cursor(overlay.knots, last_until(overlay.knots, low, high, time, stamp))


@inline
def _cursor(ledger: Ledger, run: Run, tag: Tag, tagged: bool, time: float, stamp: float) -> Cursor:
    if tagged:
        return overlay_cursor(ledger, run.curve, tag.lane, time, stamp)
    return plain_cursor(ledger, run, time, stamp)


@inline
def demand_until(ledger: Ledger, run: Run, tag: Tag, time: float) -> float:
    time = max(min(time, tag.time), 0.0)
    late = time + ROUNDING * ledger.horizon
    knots, at = _cursor(ledger, run, tag, time > tag.start, late, late)
    return value_at(knots, at, max(time, field(knots, at, TIME)), late)


@inline
def carry_over(
    ledger: Ledger, supplier: Run, customer: Run, tag: Tag, quantity: float, limit: float
) -> tuple[float, float, float]:
    """The supplier has a knot wherever the customer has, so between two both are linear."""
    limit = max(min(limit, tag.time), 0.0)
    tagged, first = limit > tag.start, supplier.first
    if tagged:
        overlay = ledger.overlay
        start = overlay.first[overlay.slot[supplier.curve], tag.lane]
        tagged = quantity >= field(overlay.knots, start, BEFORE)
        first, limit = (start, limit) if tagged else (first, field(overlay.knots, start, TIME))
    limit += ROUNDING * ledger.horizon
    knots, at = _cursor(ledger, supplier, tag, tagged, limit, limit)
    at = last_within(knots, first, at, quantity)
    time, stamp = field(knots, at, TIME), field(knots, at, STAMP)
    theirs, their = _cursor(ledger, customer, tag, tagged, time, stamp)

    low, high = field(knots, at, BEFORE), field(knots, at, AFTER)
    their_low = their_high = value_at(theirs, their, time, stamp)
    if quantity < high:
        if field(theirs, their, TIME) == time and field(theirs, their, STAMP) == stamp:
            their_low = field(theirs, their, BEFORE)
    else:
        low, high = high, field(knots, at + 1, BEFORE)
        if quantity < high:
            their_high = value_at(
                theirs, their, field(knots, at + 1, TIME), field(knots, at + 1, STAMP)
            )
            time, _ = key_of(knots, at, quantity)
    slope = (their_high - their_low) / (high - low) if high > low else 0.0
    return their_low + slope * (quantity - low), slope, time


@inline
def place_of(ledger: Ledger, run: Run, sales_curve: int, tag: Tag, moment: float) -> float:
    """The seller's own lump only adds to what is ahead of the unit, so no overlay is needed."""
    recipes, time = ledger.recipes, moment
    if recipes.kind[sales_curve] == BATCH:
        time = review_after(reviews_of(ledger, recipes.second[sales_curve]), moment)
    knots, at = plain_cursor(ledger, run, time, moment)
    lump = tag.jump + tag.rate * (moment - tag.start)
    return value_at(knots, at, time, moment) + run.share * lump


@inline
def count_requests(ledger: Ledger, run: Run, begin: float, end: float, lot: float) -> float:
    knots, at = plain_cursor(ledger, run, begin, begin)
    count = 0.0
    while field(knots, at + 1, TIME) <= end:
        time, before = field(knots, at + 1, TIME), field(knots, at + 1, BEFORE)
        while field(knots, at + 1, TIME) == time:
            at += 1
        size = field(knots, at, AFTER) - before
        count += min(size / lot, 1.0) if size > 0.0 else 0.0
    return count
