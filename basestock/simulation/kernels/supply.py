"""The recursion at the heart of the simulation: how much each stage has received by a time."""

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Floats, Layout, Scenario, Scratch, Walks
from basestock.simulation.kernels.compiling import inline, subroutine
from basestock.simulation.kernels.ordering import lots_for
from basestock.simulation.kernels.reading import carry_over, curve_of, demand_until
from basestock.simulation.kernels.timing import (
    called_visit,
    set_order_limits,
    shipping_time,
    tag_of,
    visit_at,
)


@subroutine
def follow_supply(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    walk: int,
    lanes: int,
    scratch: Scratch,
) -> None:
    """Fill `scratch.received` for every visit of a walk, given the visits' times and the tags.

    The backward method of Zhao (2005), section 3, in quantities rather than single units:

        received_k(t) = min( O_k(last review by (t − P_k − max(supply_k, max_i T_ik))),
                             min_i O_k(A_i⁻¹(received_i(t − P_k − T_ik) + S_i)) )

    with A the cumulative requests, O the cumulative orders, P processing, T transit and S the
    level plus its offset. If `rounded`, a stage that handles whole units rounds the result down.
    """
    base = walks.first_visit[walk]
    for visit in range(walks.first_visit[walk + 1] - base - 1, -1, -1):
        stage = walks.stage[base + visit]
        _receive_all_ordered(layout, walks, scenario, base, visit, lanes, scratch)
        for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
            _wait_for_supplier(layout, walks, scenario, levels, base, visit, link, lanes, scratch)
        if rounded and layout.whole[stage]:
            received, scale = scratch.received[visit], layout.scale[stage]
            for lane in range(lanes):
                units = np.floor(received[lane] * scale * (1 + 1e-11) + 1e-6)
                received[lane] = min(received[lane], units / scale)


@inline
def _receive_all_ordered(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    base: int,
    visit: int,
    lanes: int,
    scratch: Scratch,
) -> None:
    """What the stage would have if no supplier were short."""
    stage = walks.stage[base + visit]
    set_order_limits(layout, scenario, stage, visit, lanes, scratch)
    curves, limit = scenario.curves, scratch.limit
    curve = curve_of(curves, layout.order_curve[stage], walks.share[base + visit])
    received, source = scratch.received[visit], scratch.source[visit]
    for lane in range(lanes):
        received[lane] = demand_until(curves, curve, tag_of(scratch, lane), limit[lane])
        source[lane] = NONE
    lot = layout.hidden_lot[stage]
    for lane in range(lanes if lot else 0):
        received[lane] = lot * lots_for(received[lane], lot, scenario.trigger[stage])


@inline
def _wait_for_supplier(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    base: int,
    visit: int,
    link: int,
    lanes: int,
    scratch: Scratch,
) -> None:
    """Lower what the stage has received to what one supplier had shipped in time."""
    curves, stage, supplier = scenario.curves, walks.stage[base + visit], layout.supplier[link]
    call = called_visit(layout, walks, base + visit, link)
    grid = walks.grid[base + call]
    own = curve_of(curves, layout.order_curve[stage], walks.share[base + visit])
    theirs = curve_of(curves, layout.curve[supplier], walks.share[base + call])
    shared = layout.curve[supplier] == layout.order_curve[stage]
    level = levels[supplier] / layout.scale[supplier]
    received, limit = scratch.received[visit], scratch.limit
    for lane in range(lanes):
        source = call
        if grid:
            time = shipping_time(layout, scenario, scratch, stage, visit, link, lane)
            source = visit_at(scratch, call, grid, lane, time)
        offer, slope = scratch.received[np.uint64(source), lane] + level, 1.0
        if not shared:
            tag = tag_of(scratch, lane)
            if offer >= demand_until(curves, theirs, tag, limit[lane]):
                continue
            # From here on, only a supplier that is further behind needs a search.
            offer, slope, limit[lane] = carry_over(curves, theirs, own, tag, offer, limit[lane])
        if offer < received[lane]:
            received[lane] = offer
            scratch.source[visit, lane], scratch.slope[visit, lane] = source, slope
