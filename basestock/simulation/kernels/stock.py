"""Stock on hand, components waiting, backorders and delays, as seen at random moments."""

from typing import NamedTuple

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Floats, Ints, Layout, Scenario, Scratch, Walks
from basestock.simulation.kernels.compiling import inline, kernel
from basestock.simulation.kernels.lanes import (
    JUMP,
    RATE,
    START,
    TIME,
    give,
    last_reviews,
    total,
)
from basestock.simulation.kernels.queues import FREE, SHIPPED, SLOPE, Queue, delays, serve
from basestock.simulation.kernels.reading import curve_of, read_demand
from basestock.simulation.kernels.supply import follow_supply
from basestock.simulation.kernels.timing import call_supplier, called_visit, set_times


class StockSums(NamedTuple):
    """Sums over observations. By stage, unless marked."""

    cost: Floats  # by walk
    on_hand: Floats
    waiting: Floats  # by link
    holding_back: Floats  # by link: how often the customer cannot start for want of it
    cost_gradient: Floats
    backorders: Floats
    squared_delay: Floats  # throughput · E[delay²]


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
    width, tags = len(scratch.observation), scratch.tags
    for first in range(0, len(observations), width):
        lanes = min(width, len(observations) - first)
        for lane in range(lanes):
            scratch.observation[lane] = observations[first + lane]
            moment = scenario.moment[observations[first + lane]]
            scratch.time[0, lane] = tags[TIME, lane] = moment
            tags[START, lane], tags[RATE, lane], tags[JUMP, lane] = np.inf, 0.0, 0.0
        for walk in chosen:
            base = walks.first_visit[walk]
            visits = walks.first_visit[walk + 1] - base
            set_times(layout, walks, scenario, walk, lanes, scratch)
            follow_supply(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            for visit in range(visits):
                stage = walks.stage[base + visit]
                level, price = levels[stage] / layout.scale[stage], backorder_price[stage]
                units = walks.weight[stage] * layout.scale[stage]
                held = _on_hand(layout, scenario, stage, visit, level, units, price, lanes, scratch)
                sums.on_hand[stage] += held
                sums.cost[walk] += layout.holding_cost[stage] * held
            # Customers come first, so a visit's marginal cost is complete in time.
            for visit in range(visits):
                sums.cost[walk] += _add_queues(
                    layout, walks, scenario, levels, base, visit, lanes, steady_delay, scratch, sums
                )


@inline
def _beyond_rounding(more: float, less: float) -> float:
    """The difference, or exactly 0 if it is only rounding: no stock must read as none."""
    return more - less if more - less > 1e-13 * more else 0.0


@inline
def _on_hand(
    layout: Layout,
    scenario: Scenario,
    stage: int,
    visit: int,
    level: float,
    units: float,
    backorder_price: float,
    lanes: int,
    scratch: Scratch,
) -> float:
    """Also starts the visit's marginal cost: one more unit is held, or saves a backorder."""
    clock, curve = layout.request_clock[stage], curve_of(scenario.curves, layout.curve[stage], 0.0)
    when, asked, left = scratch.rows[0], scratch.rows[1], scratch.rows[2]
    last_reviews(layout.period[clock], scenario.phase[clock], scratch.time[visit], when, lanes)
    read_demand(scenario.curves, curve, scratch.tags, when, asked, lanes)
    received, marginal_cost = scratch.received[visit], scratch.marginal_cost[visit]
    if_held, if_short = units * layout.holding_cost[stage], -units * backorder_price
    for lane in range(lanes):
        supply, wanted = received[lane] + level, asked[lane]
        left[lane] = _beyond_rounding(supply, wanted)
        marginal_cost[lane] = if_held if supply >= wanted else if_short
    return units * total(left, lanes)


@inline
def _add_queues(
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
    """Serve the stage's sales, and its own requests to its suppliers. Returns their cost."""
    stage, cost = walks.stage[base + visit], 0.0
    scale, weight, time = layout.scale[stage], walks.weight[stage], scratch.time[visit]
    sales, clock = layout.sales_curve[stage], layout.sales_clock[stage]
    if sales != NONE and (len(steady_delay) or clock != layout.request_clock[stage]):
        scratch.called[0] = visit
        queue = Queue(stage, sales, clock, weight, layout.sales_rate[stage], False)
        cost += _add_queue(
            layout, scenario, levels, queue, time, lanes, steady_delay, scratch, sums
        )
    marginal_cost = scratch.marginal_cost[visit]
    sums.cost_gradient[stage] += total(marginal_cost, lanes) / scale

    rows, inputs = scratch.rows, 0.0
    received, slowest, called = scratch.received[visit], scratch.source[visit], scratch.called
    shipped, time, ahead, last = rows[SHIPPED], rows[FREE], rows[FREE], rows[FREE + 1]
    for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
        supplier, units = layout.supplier[link], weight * scale * layout.quantity[link]
        price, rate = units * layout.holding_cost[supplier], layout.throughput[stage] / scale
        scattered = walks.grid[base + called_visit(layout, walks, base + visit, link)] != 0
        curve, clock = layout.order_curve[stage], layout.order_clock[stage]
        queue = Queue(supplier, curve, clock, units, rate, scattered)
        call_supplier(layout, walks, scenario, base, visit, link, lanes, scratch, time, last)
        cost += _add_queue(
            layout, scenario, levels, queue, time, lanes, steady_delay, scratch, sums
        )
        for lane in range(lanes):
            ahead[lane] = _beyond_rounding(shipped[lane], received[lane])
        for lane in range(lanes):
            tied = (slowest[lane] != NONE) & (ahead[lane] == 0.0)
            last[lane] = (slowest[lane] == called[lane]) | tied
        waiting = total(ahead, lanes)
        sums.waiting[link] += units * waiting
        sums.holding_back[link] += weight * total(last, lanes)
        give(scratch.marginal_cost, called, scattered, price, rows[SLOPE], lanes)
        cost, inputs = cost + price * waiting, inputs + price

    # More supply from the slowest supplier brings the stage more, and uses up waiting inputs.
    if layout.first_link[stage] < layout.first_link[stage + 1]:
        slope = scratch.slope[visit]
        for lane in range(lanes):
            source, change = slowest[lane], (marginal_cost[lane] - inputs) * slope[lane]
            called[lane], last[lane] = max(source, 0), change if source != NONE else 0.0
        give(scratch.marginal_cost, called, True, 1.0, last, lanes)
    return cost


@inline
def _add_queue(
    layout: Layout,
    scenario: Scenario,
    levels: Floats,
    queue: Queue,
    time: Floats,
    lanes: int,
    steady_delay: Floats,
    scratch: Scratch,
    sums: StockSums,
) -> float:
    """Returns the cost of the stock that is reserved for it."""
    stage, timed = queue.stage, len(steady_delay) > 0
    level = levels[stage] / layout.scale[stage]
    reserved = serve(layout, scenario, level, queue, time, timed, lanes, scratch)
    sums.on_hand[stage] += reserved
    if timed:
        late, squares = delays(layout, scenario, queue, time, steady_delay[stage], lanes, scratch)
        sums.backorders[stage] += late
        sums.squared_delay[stage] += squares
    return float(layout.holding_cost[stage] * reserved)
