"""The three ways in which one run of knots is made from others: a sum, lots and batches.

Each writes the window of time from `begin` to `end` into `out`, from `row` on, and returns the next
free row. A row beyond `out` means that the run did not fit.
"""

import numpy as np

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.compiling import inline, subroutine
from basestock.simulation.kernels.knots import (
    AFTER,
    BEFORE,
    STAMP,
    TIME,
    Cursor,
    close,
    field,
    is_tie,
    key_of,
    put,
    value_at,
)
from basestock.simulation.kernels.ordering import Reviews, lots_for, review_after, review_until


@subroutine
def add(
    one: Cursor, other: Cursor, factor: float, begin: float, end: float, out: Floats, row: int
) -> int:
    """one + factor · other. Jumps with the same key become one, and so advance together."""
    (a, i), (b, j) = one, other
    total = value_at(a, i, begin, begin) + factor * value_at(b, j, begin, begin)
    row = put(out, row, begin, begin, total, total)
    while True:
        key_a = field(a, i + 1, TIME), field(a, i + 1, STAMP)
        key_b = field(b, j + 1, TIME), field(b, j + 1, STAMP)
        time, stamp = key = key_a if key_a <= key_b else key_b
        if time >= end:
            break
        i, before_a, after_a = _step(a, i, key_a == key, time, stamp)
        j, before_b, after_b = _step(b, j, key_b == key, time, stamp)
        row = put(out, row, time, stamp, before_a + factor * before_b, after_a + factor * after_b)
    return close(out, row, end, value_at(a, i, end, end) + factor * value_at(b, j, end, end))


@inline
def _step(
    knots: Floats, at: int, has_knot: bool, time: float, stamp: float
) -> tuple[int, float, float]:
    if has_knot:
        return at + 1, field(knots, at + 1, BEFORE), field(knots, at + 1, AFTER)
    value = value_at(knots, at, time, stamp)
    return at, value, value


@subroutine
def order_lots(
    asked: Cursor, lot: float, trigger: float, begin: float, end: float, out: Floats, row: int
) -> int:
    """Each lot takes the key of the request that triggers it."""
    knots, at = asked
    count = lots_for(value_at(knots, at, begin, begin), lot, trigger)
    row = put(out, row, begin, begin, count * lot, count * lot)
    while True:
        covered = trigger + count * lot
        while field(knots, at + 1, AFTER) <= covered and field(knots, at + 1, TIME) < end:
            at += 1
        if field(knots, at + 1, BEFORE) > max(covered, field(knots, at, AFTER)):
            time, stamp = key_of(knots, at, max(covered, field(knots, at, AFTER)))
            lots = count + 1
        else:
            at += 1
            time, stamp = field(knots, at, TIME), field(knots, at, STAMP)
            lots = max(lots_for(field(knots, at, AFTER), lot, trigger), count + 1)
        if time >= end:
            return close(out, row, end, count * lot)
        row, count = put(out, row, max(time, begin), stamp, count * lot, lots * lot), lots


@subroutine
def batch(asked: Cursor, reviews: Reviews, begin: float, end: float, out: Floats, row: int) -> int:
    """Hold requests until the next review, and pass them on in the order of their stamps.

    `asked` stands at the last review up to `begin`.
    """
    knots, at = asked
    done = review_until(reviews, begin)
    total = value_at(knots, at, done, done)
    row = put(out, row, begin, begin, total, total)
    while True:
        flowing = field(knots, at + 1, BEFORE) > field(knots, at, AFTER)
        upcoming = done if flowing else np.nextafter(min(field(knots, at + 1, TIME), end), -np.inf)
        review = review_after(reviews, max(upcoming, done))
        if review >= end:
            return close(out, row, end, total)
        first = row
        at, row = _list_changes(knots, at, done, review, out, row)
        if row >= len(out):
            return row
        reached = max(value_at(knots, at, review, review), total)
        _sort_by_stamp(out, first, row)
        row, total, done = _add_up(out, first, row, total, reached), reached, review


@inline
def _list_changes(
    knots: Floats, at: int, done: float, review: float, out: Floats, row: int
) -> tuple[int, int]:
    """One review's requests, as rows of (review, stamp, jump, change in the rate of flow)."""
    while True:
        gain = field(knots, at + 1, BEFORE) - field(knots, at, AFTER)
        tie = is_tie(knots, at)
        column = STAMP if tie else TIME
        start, stop = field(knots, at, column), field(knots, at + 1, column)
        if gain > 0.0 and stop > start:
            rate = gain / (stop - start)
            row = put(out, row, review, start if tie else max(start, done), 0.0, rate)
            row = put(out, row, review, min(stop, review), 0.0, -rate)
        if field(knots, at + 1, TIME) > review:
            return at, row
        at += 1
        jump = field(knots, at, AFTER) - field(knots, at, BEFORE)
        if jump > 0.0:
            row = put(out, row, review, field(knots, at, STAMP), jump, 0.0)


@inline
def _sort_by_stamp(rows: Floats, first: int, end: int) -> None:
    """Shell's sort, because kernels cannot allocate. Most batches are in order already."""
    gap = 0
    for row in range(first + 1, end):
        if field(rows, row, STAMP) < field(rows, row - 1, STAMP):
            gap = (end - first) // 3 + 1
    while gap:
        for row in range(first + gap, end):
            at = row
            while at - gap >= first and field(rows, at, STAMP) < field(rows, at - gap, STAMP):
                for column in range(STAMP, AFTER + 1):
                    rows[at, column], rows[at - gap, column] = (
                        rows[at - gap, column],
                        rows[at, column],
                    )
                at -= gap
        gap = gap // 3 + 1 if gap > 1 else 0


@inline
def _add_up(rows: Floats, first: int, end: int, total: float, reached: float) -> int:
    """Turn sorted changes into knots, in place. Rounding must not move the batch's total."""
    row, rate, last = first, 0.0, -np.inf
    for change in range(first, end):
        review, stamp, jump, faster = (
            field(rows, change, TIME),
            field(rows, change, STAMP),
            field(rows, change, BEFORE),
            field(rows, change, AFTER),
        )
        if stamp > last:
            total = min(total + rate * (stamp - last), reached) if rate > 0.0 else total
            row = put(rows, row, review, stamp, total, total)
        total = min(total + jump, reached) if change < end - 1 else reached
        rows[row - 1, AFTER], rate, last = total, rate + faster, stamp
    return row
