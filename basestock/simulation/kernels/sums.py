"""Read curves that are plain sums of end demand, to which a tagged lump simply adds."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Curves, Layout, Scenario, Scratch, Tag, Walks
from basestock.simulation.kernels.compiling import inline, wide
from basestock.simulation.kernels.searching import last_at_most


class Curve(NamedTuple):
    """Where one curve lies in `Curves`, and how much of the tagged lump it carries."""

    row: int
    first: int
    orders: int
    density: float
    share: float


@inline
def curve_of(curves: Curves, index: int, share: float) -> Curve:
    first = curves.first_order[index]
    orders = curves.first_order[index + 1] - first - 1
    return Curve(curves.flow_row[index], first, orders, orders / curves.horizon, share)


@inline
def demand_until(curves: Curves, curve: Curve, tag: Tag, time: float) -> float:
    time = max(min(time, tag.time), 0.0)
    total = _flow_until(curves, curve, tag, time)
    if curve.orders:
        total += curves.ordered_before[np.uint64(_first_after(curves, curve, time))]
    if time >= tag.time:
        total += curve.share * tag.jump
    return total


@inline
def carry_over(
    curves: Curves, supplier: Curve, customer: Curve, tag: Tag, quantity: float, limit: float
) -> tuple[float, float, float]:
    limit = max(min(limit, tag.time), 0.0)
    if tag.jump > 0.0 and limit >= tag.time:
        before = Tag(tag.time, tag.start, tag.rate, 0.0, tag.lane)
        into_lump = quantity - demand_until(curves, supplier, before, limit)
        if into_lump >= 0.0:
            slope = customer.share / supplier.share
            return demand_until(curves, customer, before, limit) + slope * into_lump, slope, limit

    earliest = 0.0
    if supplier.orders:
        order = _last_order_reached(curves, supplier, tag, quantity, limit)
        if order >= supplier.first:
            earliest = curves.order_time[order]
            into_order = quantity - _start_of(curves, supplier, tag, order)
            size = curves.ordered_before[order + 1] - curves.ordered_before[order]
            if into_order < size or supplier.row == NONE:
                whole, own_size = _through_order(curves, customer, tag, earliest)
                slope = own_size / size if size > 0.0 else 0.0
                return whole - own_size + min(slope * into_order, own_size), slope, earliest
            quantity -= curves.ordered_before[order + 1]
        # Rounding must not carry the point past the next order.
        limit = min(limit, curves.order_time[order + 1] * (1 - 1e-15))
    if supplier.row == NONE:
        return 0.0, 0.0, 0.0

    day = last_at_most(curves.flow[supplier.row], wide(0), int(limit), quantity)
    rate = _flow_rate(curves, supplier, tag, day)
    time = day + (quantity - curves.flow[supplier.row, day]) / rate if rate > 0.0 else limit
    time = max(min(time, limit), earliest)
    slope = _flow_rate(curves, customer, tag, day) / rate if rate > 0.0 else 0.0
    return demand_until(curves, customer, tag, time), slope, time


@inline
def place_of(curves: Curves, curve: Curve, sales_curve: int, tag: Tag, moment: float) -> float:
    return demand_until(curves, curve, tag, moment)


@inline
def count_requests(curves: Curves, curve: Curve, begin: float, end: float, lot: float) -> float:
    count = 0.0
    for order in range(_first_after(curves, curve, begin), _first_after(curves, curve, end)):
        count += min((curves.ordered_before[order + 1] - curves.ordered_before[order]) / lot, 1.0)
    return count


@inline
def add_lumps(
    curves: Curves,
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    walk: int,
    lanes: int,
    scratch: Scratch,
) -> int:
    """Each reading adds the lump for itself."""
    return lanes


@inline
def _flow_until(curves: Curves, curve: Curve, tag: Tag, time: float) -> float:
    if curve.row == NONE:
        return 0.0
    # Unsigned indexes spare the test for Python's negative ones.
    row, day = np.uint64(curve.row), int(time)
    start, end = curves.flow[row, np.uint64(day)], curves.flow[row, np.uint64(day + 1)]
    lump = curve.share * tag.rate * max(time - tag.start, 0.0)
    return float(start + (time - day) * (end - start) + lump)


@inline
def _flow_rate(curves: Curves, curve: Curve, tag: Tag, day: int) -> float:
    if curve.row == NONE:
        return 0.0
    lump = curve.share * tag.rate if day >= tag.start else 0.0
    return float(curves.flow[curve.row, day + 1] - curves.flow[curve.row, day] + lump)


@inline
def _first_after(curves: Curves, curve: Curve, time: float) -> int:
    order = int(curves.guide[np.uint64(curve.first + int(time * curve.density))])
    # A slice seldom holds more orders than this, and a branch would be guessed wrong.
    for _ in range(3):
        order += curves.order_time[np.uint64(order)] <= time
    while curves.order_time[np.uint64(order)] <= time:
        order += 1
    return order


@inline
def _start_of(curves: Curves, curve: Curve, tag: Tag, order: int) -> float:
    flow = _flow_until(curves, curve, tag, curves.order_time[np.uint64(order)])
    return float(flow + curves.ordered_before[np.uint64(order)])


@inline
def _through_order(curves: Curves, curve: Curve, tag: Tag, time: float) -> tuple[float, float]:
    """Demand through the order at `time`, and that order's size on this curve, which may be 0."""
    total, size = _flow_until(curves, curve, tag, time), 0.0
    if curve.orders:
        after = _first_after(curves, curve, time)
        total += curves.ordered_before[after]
        if after > curve.first and curves.order_time[after - 1] == time:
            size = curves.ordered_before[after] - curves.ordered_before[after - 1]
    return total, size


@inline
def _last_order_reached(
    curves: Curves, curve: Curve, tag: Tag, quantity: float, limit: float
) -> int:
    """It gallops backwards, because the point lies within a lead time of the limit."""
    high = _first_after(curves, curve, limit)
    if curve.row == NONE and high > curve.first:
        return last_at_most(curves.ordered_before, curve.first, high - 1, quantity)
    low, step = high - 1, 2
    while low >= curve.first and _start_of(curves, curve, tag, low) > quantity:
        low, high, step = max(low - step, curve.first - 1), low, step * 4
    while high - low > 1:
        middle = (low + high) >> 1
        reached = _start_of(curves, curve, tag, middle) <= quantity
        low, high = (middle, high) if reached else (low, middle)
    return low
