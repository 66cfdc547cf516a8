"""Stock on hand, components waiting, backorders and delays, as seen at random moments."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.arrays import (
    NONE,
    Floats,
    Ints,
    Layout,
    Scenario,
    Scratch,
    Tag,
    Walks,
)
from basestock.simulation.kernels.compiling import inline, kernel, subroutine
from basestock.simulation.kernels.ordering import last_review
from basestock.simulation.kernels.reading import carry_over, curve_of, demand_until
from basestock.simulation.kernels.supply import follow_supply
from basestock.simulation.kernels.timing import (
    called_visit,
    set_tag,
    set_times,
    shipping_time,
    tag_of,
    visit_at,
)


class StockSums(NamedTuple):
    """Sums over observations. By stage, unless marked."""

    cost: Floats  # by walk
    on_hand: Floats
    waiting: Floats  # by link
    holding_back: Floats  # by link: how often the customer cannot start for want of it
    cost_gradient: Floats
    backorders: Floats
    squared_delay: Floats  # throughput · E[delay²]


class _Queue(NamedTuple):
    """The requests that one customer, or the stage's own sales, puts to a stage."""

    stage: int
    curve: int
    clock: int
    units: float  # of the stage per unit of the curve, times the weight of the sample
    rate: float  # in units of the curve


@kernel
def add_stock(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    chosen: Ints,
    observations: Ints,
    steady_delay: Floats,
    backorder_price: Floats,
    scratch: Scratch,
    sums: StockSums,
) -> None:
    """Add every visit's stock to the sums, and the gradient of its cost (Zhao 2005, Eq. 69).

    Backorders and delays are added only if `steady_delay` (by stage and observation) has entries.
    `backorder_price` (by stage) enters the gradient alone.
    """
    width = len(scratch.limit)
    for walk in chosen:
        base = walks.first_visit[walk]
        visits = walks.first_visit[walk + 1] - base
        for first in range(0, len(observations), width):
            lanes = min(width, len(observations) - first)
            for lane in range(lanes):
                scratch.observation[lane] = observations[first + lane]
                moment = scenario.moment[observations[first + lane]]
                scratch.time[0, lane] = moment
                set_tag(scratch, Tag(moment, np.inf, 0.0, 0.0, lane))
            set_times(layout, walks, scenario, walk, lanes, scratch)
            follow_supply(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            for visit in range(visits):
                for lane in range(lanes):
                    scratch.marginal_cost[visit, lane] = 0.0
                price = backorder_price[walks.stage[base + visit]]
                if price > 0.0:
                    _price_backorders(
                        layout, walks, scenario, levels, base, visit, lanes, price, scratch
                    )
            for visit in range(visits):
                sums.cost[walk] += _add_visit(
                    layout, walks, scenario, levels, base, visit, lanes, steady_delay, scratch, sums
                )


@subroutine
def _price_backorders(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    base: int,
    visit: int,
    lanes: int,
    price: float,
    scratch: Scratch,
) -> None:
    """Where the stage is short, one more unit of supply saves one backorder."""
    stage = walks.stage[base + visit]
    curve = curve_of(scenario.curves, layout.curve[stage], 0.0)
    clock, scale = layout.request_clock[stage], layout.scale[stage]
    for lane in range(lanes):
        time = last_review(layout.period[clock], scenario.phase[clock], scratch.time[visit, lane])
        asked = demand_until(scenario.curves, curve, tag_of(scratch, lane), time)
        if scratch.received[visit, lane] + levels[stage] / scale < asked:
            scratch.marginal_cost[visit, lane] -= walks.weight[stage] * scale * price


@inline
def _beyond_rounding(more: float, less: float) -> float:
    """The difference, or exactly 0 if it is only rounding: no stock must read as none."""
    return more - less if more - less > 1e-13 * more else 0.0


@inline
def _add_visit(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    base: int,
    visit: int,
    lanes: int,
    steady_delay: Floats,
    scratch: Scratch,
    sums: StockSums,
) -> float:
    """Returns the cost. Customers come first, so a visit's marginal cost is complete in time."""
    stage = walks.stage[base + visit]
    scale, weight = layout.scale[stage], walks.weight[stage]
    curve = curve_of(scenario.curves, layout.curve[stage], 0.0)
    clock = layout.request_clock[stage]
    marginal_cost, received = scratch.marginal_cost[visit], scratch.received[visit]
    before = sums.on_hand[stage]

    for lane in range(lanes):
        time, tag = scratch.time[visit, lane], tag_of(scratch, lane)
        asked_by = last_review(layout.period[clock], scenario.phase[clock], time)
        supply = received[lane] + levels[stage] / scale
        asked = demand_until(scenario.curves, curve, tag, asked_by)
        if supply >= asked:
            sums.on_hand[stage] += weight * scale * _beyond_rounding(supply, asked)
            marginal_cost[lane] += weight * scale * layout.holding_cost[stage]
        if layout.sales_curve[stage] != NONE:
            rate = layout.sales_rate[stage]
            sales = _Queue(
                stage, layout.sales_curve[stage], layout.sales_clock[stage], weight, rate
            )
            _serve(layout, scenario, levels, sales, visit, lane, time, steady_delay, scratch, sums)
        sums.cost_gradient[stage] += marginal_cost[lane] / scale
    cost = layout.holding_cost[stage] * (sums.on_hand[stage] - before)

    for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
        supplier = layout.supplier[link]
        units = weight * scale * layout.quantity[link]
        rate = layout.throughput[stage] / scale
        queue = _Queue(supplier, layout.order_curve[stage], layout.order_clock[stage], units, rate)
        call = called_visit(layout, walks, base + visit, link)
        before = sums.on_hand[supplier] + sums.waiting[link]
        for lane in range(lanes):
            time = shipping_time(layout, scenario, scratch, stage, visit, link, lane)
            source = visit_at(scratch, call, walks.grid[base + call], lane, time)
            shipped, slope = _serve(
                layout, scenario, levels, queue, source, lane, time, steady_delay, scratch, sums
            )
            ahead, slowest = _beyond_rounding(shipped, received[lane]), scratch.source[visit, lane]
            sums.waiting[link] += units * ahead
            if slowest == source or (slowest != NONE and ahead == 0.0):
                sums.holding_back[link] += weight
            scratch.marginal_cost[source, lane] += units * layout.holding_cost[supplier] * slope
            marginal_cost[lane] -= units * layout.holding_cost[supplier]
        added = sums.on_hand[supplier] + sums.waiting[link] - before
        cost += layout.holding_cost[supplier] * added

    for lane in range(lanes):
        source = scratch.source[visit, lane]
        if source != NONE:
            scratch.marginal_cost[source, lane] += marginal_cost[lane] * scratch.slope[visit, lane]
    return float(cost)


@inline
def _serve(
    layout: Layout,
    scenario: Scenario,
    levels: Floats,
    queue: _Queue,
    visit: int,
    lane: int,
    time: float,
    steady_delay: Floats,
    scratch: Scratch,
    sums: StockSums,
) -> tuple[float, float]:
    """What the queue has been shipped by `time`, and its slope in the stage's supply."""
    curves, stage, tag = scenario.curves, queue.stage, tag_of(scratch, lane)
    own = curve_of(curves, layout.curve[stage], 0.0)
    theirs = curve_of(curves, queue.curve, 0.0)
    clock = layout.request_clock[stage]
    reached = last_review(layout.period[clock], scenario.phase[clock], time)
    supply = scratch.received[visit, lane] + levels[stage] / layout.scale[stage]
    if supply >= demand_until(curves, own, tag, reached):
        shipped, slope = demand_until(curves, theirs, tag, reached), 0.0
    elif queue.curve == layout.curve[stage] and not len(steady_delay):
        shipped, slope = supply, 1.0
    else:
        shipped, slope, reached = carry_over(curves, own, theirs, tag, supply, reached)

    if queue.clock != clock:
        # Stock is committed when the end demand arises, and stays until the customer orders.
        asked_by = last_review(layout.period[queue.clock], scenario.phase[queue.clock], time)
        reserved = shipped - demand_until(curves, theirs, tag, asked_by)
        if reserved > 0.0:
            sums.on_hand[stage] += queue.units * reserved
            scratch.marginal_cost[visit, lane] += queue.units * layout.holding_cost[stage] * slope
            shipped, slope = shipped - reserved, 0.0

    if len(steady_delay):
        seen = scratch.observation[lane]
        guess = steady_delay[stage, seen]
        if guess > 0.0 or supply < demand_until(curves, own, tag, time):
            chance = scenario.chance[seen]
            _add_delay(layout, scenario, queue, tag, time, shipped, reached, guess, chance, sums)
    return shipped, slope


@subroutine
def _add_delay(
    layout: Layout,
    scenario: Scenario,
    queue: _Queue,
    tag: Tag,
    time: float,
    shipped: float,
    reached: float,
    guess: float,
    chance: float,
    sums: StockSums,
) -> None:
    """Little's law, B = d·E[X], and its second-moment form, d·E[X²] = 2∫ B(older than a) da.

    Both are measured from a queue in which every unit waits `guess`, whose moments are known.
    A delay that equals the guess therefore has no noise. The integral is sampled at one age.
    """
    curves, curve = scenario.curves, curve_of(scenario.curves, queue.curve, 0.0)
    period, phase = layout.period[queue.clock], scenario.phase[queue.clock]
    excess = demand_until(curves, curve, tag, last_review(period, phase, time - guess)) - shipped
    youngest = max(min(guess, time - reached - period), 0.0)
    ages = max(guess, time - reached) - youngest
    age = youngest + chance * ages
    gap = demand_until(curves, curve, tag, last_review(period, phase, time - age)) - shipped
    spread = 2 * ages * max(gap if age > guess else -gap, 0.0)
    sums.backorders[queue.stage] += queue.units * (queue.rate * guess + excess)
    sums.squared_delay[queue.stage] += queue.units * (
        queue.rate * guess**2 + 2 * guess * excess + spread
    )
