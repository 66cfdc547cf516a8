"""Serve one queue at a stage: what it has been shipped, and how long the rest has waited."""

from typing import NamedTuple

from basestock.simulation.kernels.arrays import Floats, Layout, Scenario, Scratch
from basestock.simulation.kernels.compiling import inline, subroutine
from basestock.simulation.kernels.lanes import (
    fill,
    give,
    last_reviews,
    observe,
    pick_below,
    take,
    total,
)
from basestock.simulation.kernels.reading import carry_over, curve_of, read_demand

# Rows of the scratch. `serve` fills the first two, and leaves those from FREE on alone.
SHIPPED, SLOPE, _REACHED, _SUPPLY, _ASKED, _WHEN, _GUESS, _AGE, _AGES, FREE = range(10)


class Queue(NamedTuple):
    """The requests that one customer, or the stage's own sales, puts to a stage."""

    stage: int
    curve: int
    clock: int
    units: float  # of the stage per unit of the curve, times the weight of the sample
    rate: float  # in units of the curve
    scattered: bool  # whether `scratch.called`, the stage's visit, differs between lanes


@subroutine
def serve(
    layout: Layout,
    scenario: Scenario,
    level: float,
    queue: Queue,
    time: Floats,
    timed: bool,
    lanes: int,
    scratch: Scratch,
) -> float:
    """What the queue has been shipped by `time`, and its slope in the stage's supply.

    Returns the stock that is reserved for it. If `timed`, `delays` may be asked next.
    """
    curves, stage, rows, tags = scenario.curves, queue.stage, scratch.rows, scratch.tags
    shipped, slope, reached = rows[SHIPPED], rows[SLOPE], rows[_REACHED]
    supply, asked, clock = rows[_SUPPLY], rows[_ASKED], layout.request_clock[stage]
    own, theirs = curve_of(curves, layout.curve[stage], 0.0), curve_of(curves, queue.curve, 0.0)
    last_reviews(layout.period[clock], scenario.phase[clock], time, reached, lanes)
    read_demand(curves, own, tags, reached, asked, lanes)
    take(scratch.received, scratch.called, queue.scattered, level, supply, lanes)
    if queue.curve == layout.curve[stage] and not timed:
        for lane in range(lanes):
            shipped[lane], slope[lane] = min(supply[lane], asked[lane]), supply[lane] < asked[lane]
    else:
        read_demand(curves, theirs, tags, reached, shipped, lanes)
        short = pick_below(supply, asked, scratch.picked, lanes)
        for lane in range(lanes):
            one, other = supply[lane], shipped[lane]
            shipped[lane] = one if one < asked[lane] else other
        fill(slope, 0.0, lanes)
        carry_over(curves, own, theirs, tags, scratch.picked, short, shipped, slope, reached)
    if queue.clock == clock:
        return 0.0

    # Stock is committed when the end demand arises, and stays until the customer orders.
    when, reserved, held = rows[_WHEN], rows[_AGE], rows[_AGES]
    last_reviews(layout.period[queue.clock], scenario.phase[queue.clock], time, when, lanes)
    read_demand(curves, theirs, tags, when, asked, lanes)
    for lane in range(lanes):
        reserved[lane] = max(shipped[lane] - asked[lane], 0.0)
        shipped[lane] -= reserved[lane]
    for lane in range(lanes):
        held[lane] = slope[lane] * (reserved[lane] > 0.0)
        slope[lane] -= held[lane]
    price = queue.units * layout.holding_cost[stage]
    give(scratch.marginal_cost, scratch.called, queue.scattered, price, held, lanes)
    return queue.units * total(reserved, lanes)


@subroutine
def delays(
    layout: Layout,
    scenario: Scenario,
    queue: Queue,
    time: Floats,
    steady_delay: Floats,
    lanes: int,
    scratch: Scratch,
) -> tuple[float, float]:
    """Little's law, B = d·E[X], and its second-moment form, d·E[X²] = 2∫ B(older than a) da.

    Both are measured from a queue in which every unit waits `guess`, whose moments are known.
    A delay that equals the guess therefore has no noise. The integral is sampled at one age.
    """
    curves, rows, seen = scenario.curves, scratch.rows, scratch.observation
    guess, reached, chance = rows[_GUESS], rows[_REACHED], rows[_WHEN]
    age, ages, excess, gap = rows[_AGE], rows[_AGES], rows[_ASKED], rows[_REACHED]
    period, own = layout.period[queue.clock], curve_of(curves, layout.curve[queue.stage], 0.0)
    observe(steady_delay, seen, guess, lanes)
    observe(scenario.chance, seen, chance, lanes)
    for lane in range(lanes):
        youngest = max(min(guess[lane], time[lane] - reached[lane] - period), 0.0)
        ages[lane] = max(guess[lane], time[lane] - reached[lane]) - youngest
        age[lane] = youngest + chance[lane] * ages[lane]
    _waiting_longer(layout, scenario, queue, time, guess, excess, lanes, scratch)
    _waiting_longer(layout, scenario, queue, time, age, gap, lanes, scratch)

    # Where nothing waits and nothing is expected to, the rest would add only rounding.
    asked, supply = rows[_WHEN], rows[_SUPPLY]
    read_demand(curves, own, scratch.tags, time, asked, lanes)
    backorders = squares = 0.0
    for lane in range(lanes):
        counts = (guess[lane] > 0.0) | (supply[lane] < asked[lane])
        side = 1.0 if age[lane] > guess[lane] else -1.0
        spread = 2 * ages[lane] * max(side * gap[lane], 0.0)
        steady = queue.rate * guess[lane]
        backorders += counts * (steady + excess[lane])
        squares += counts * (guess[lane] * (steady + 2 * excess[lane]) + spread)
    return queue.units * backorders, queue.units * squares


@inline
def _waiting_longer(
    layout: Layout,
    scenario: Scenario,
    queue: Queue,
    time: Floats,
    age: Floats,
    out: Floats,
    lanes: int,
    scratch: Scratch,
) -> None:
    """What the queue had asked for `age` ago, less what it has been shipped."""
    when, shipped = scratch.rows[_WHEN], scratch.rows[SHIPPED]
    for lane in range(lanes):
        out[lane] = time[lane] - age[lane]
    last_reviews(layout.period[queue.clock], scenario.phase[queue.clock], out, when, lanes)
    curve = curve_of(scenario.curves, queue.curve, 0.0)
    read_demand(scenario.curves, curve, scratch.tags, when, out, lanes)
    for lane in range(lanes):
        out[lane] -= shipped[lane]
