"""Build a scenario's ledger from the sellers' sampled demand, recipe by recipe."""

import numpy as np

from basestock.simulation.kernels.arrays import (
    BATCH,
    LOTS,
    SALES,
    SUM,
    Floats,
    Ints,
    Ledger,
)
from basestock.simulation.kernels.compiling import inline, kernel, wide
from basestock.simulation.kernels.knots import TIME, Cursor, close, field, put
from basestock.simulation.kernels.ledger import (
    guide_density,
    reviews_of,
)
from basestock.simulation.kernels.reshaping import add, batch, order_lots


@kernel
def build_ledger(
    ledger: Ledger, trigger: Floats, sold: Floats, time: Floats, size: Floats, sales: Ints
) -> bool:
    """Returns whether the knots had room.

    `sales` has, by curve, its row of the cumulative flows `sold` (or NONE), and the range of its
    orders in `time` and `size`.
    """
    recipes, knots, row = ledger.recipes, ledger.knots, wide(0)
    for curve in range(len(recipes.kind)):
        first = ledger.first[curve] = row
        if recipes.kind[curve] == SALES:
            flow, low, high = sales[curve, 0], sales[curve, 1], sales[curve, 2]
            if flow >= 0:
                row = _write_flow(sold[flow], knots, row)
            else:
                row = _write_orders(time[low:high], size[low:high], ledger.horizon, knots, row)
        else:
            one = Cursor(knots, ledger.first[recipes.source[curve]])
            second = recipes.second[curve] if recipes.kind[curve] == SUM else 0
            other = Cursor(knots, ledger.first[second])
            row = follow_recipe(ledger, trigger, curve, one, other, 0.0, ledger.horizon, knots, row)
        if row >= len(knots):
            return False
        ledger.first[curve + 1] = row
        _write_guide(ledger, first, row)
    return True


@inline
def _write_flow(sold: Floats, knots: Floats, row: int) -> int:
    for day in range(len(sold) - 1):
        row = put(knots, row, float(day), float(day), sold[day], sold[day])
    return close(knots, row, len(sold) - 1.0, sold[-1])


@inline
def _write_orders(time: Floats, size: Floats, end: float, knots: Floats, row: int) -> int:
    row, total = put(knots, row, 0.0, 0.0, 0.0, 0.0), 0.0
    for order in range(len(time)):
        row = put(knots, row, time[order], time[order], total, total + size[order])
        total += size[order]
    return close(knots, row, end, total)


@inline
def _write_guide(ledger: Ledger, first: int, end: int) -> None:
    """For each equal slice of the horizon, the last knot before it."""
    density, guide = guide_density(ledger, first, end), ledger.guide
    for piece in range(first, end):
        guide[np.uint64(piece)] = first
    for row in range(first, end - 1):
        piece = min(first + int(field(ledger.knots, row, TIME) * density) + 1, end - 1)
        guide[np.uint64(piece)] = row
    for piece in range(first + 1, end):
        guide[np.uint64(piece)] = max(guide[np.uint64(piece)], guide[np.uint64(piece - 1)])


@inline
def follow_recipe(
    ledger: Ledger,
    trigger: Floats,
    curve: int,
    one: Cursor,
    other: Cursor,
    begin: float,
    end: float,
    out: Floats,
    row: int,
) -> int:
    recipes = ledger.recipes
    second, amount = recipes.second[curve], recipes.amount[curve]
    if recipes.kind[curve] == LOTS:
        return order_lots(one, amount, trigger[second], begin, end, out, row)
    if recipes.kind[curve] == BATCH:
        return batch(one, reviews_of(ledger, second), begin, end, out, row)
    return add(one, other, amount, begin, end, out, row)
