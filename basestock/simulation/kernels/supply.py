"""The recursion at the heart of the simulation: how much each stage has received by a time."""

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Floats, Layout, Scenario, Scratch, Tag, Walks
from basestock.simulation.kernels.compiling import inline, kernel, subroutine
from basestock.simulation.kernels.lookup import carry_over, curve_of, demand_until, last_review


@inline
def tag_of(scratch: Scratch, lane: int) -> Tag:
    return Tag(
        scratch.tag[0, lane], scratch.tag[1, lane], scratch.tag[2, lane], scratch.tag[3, lane]
    )


@inline
def set_tag(scratch: Scratch, lane: int, tag: Tag) -> None:
    scratch.tag[0, lane], scratch.tag[1, lane] = tag.time, tag.start
    scratch.tag[2, lane], scratch.tag[3, lane] = tag.rate, tag.jump


@inline
def visit_at(scratch: Scratch, first: int, grid: int, lane: int, time: float) -> int:
    """The visit that answers for `time`: the exact one, or the nearest point of a grid."""
    if grid == 0:
        return first
    early, late = scratch.time[first, lane], scratch.time[first + grid - 1, lane]
    if late <= early:
        return first
    return first + min(max(int((time - early) / (late - early) * (grid - 1) + 0.5), 0), grid - 1)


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
    """Fill `scratch.received` for every visit of a walk, given the seller's time and tag.

    The backward method of Zhao (2005), section 3, in quantities rather than single units:

        received_k(t) = min( A_k(ordered_k(t − P_k − max(supply_k, max_i T_ik))),
                             min_i A_k(A_i⁻¹(received_i(t − P_k − T_ik) + S_i)) )

    with A the cumulative demand, P processing, T transit and S the level. If `rounded`, a stage
    that handles whole units rounds the result down.
    """
    _set_times(layout, walks, scenario, walk, lanes, scratch)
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
def called_visit(layout: Layout, walks: Walks, visit: int, link: int) -> int:
    """The supplier's visit for a link. `visit` counts from the start of all walks."""
    return int(walks.call[walks.first_call[visit] + link - layout.first_link[walks.stage[visit]]])


@inline
def _set_times(
    layout: Layout, walks: Walks, scenario: Scenario, walk: int, lanes: int, scratch: Scratch
) -> None:
    """Pass the seller's time up every path. A grid spans the times that it is asked about."""
    base, end, time = walks.first_visit[walk], walks.first_visit[walk + 1], scratch.time
    for visit in range(end - base):
        grid = walks.grid[base + visit]
        if grid > 0:
            for lane in range(lanes):
                time[visit, lane], time[visit + grid - 1, lane] = np.inf, -np.inf

    for visit in range(end - base):
        stage, grid = walks.stage[base + visit], walks.grid[base + visit]
        for point in range(1, grid - 1):
            for lane in range(lanes):
                early, late = time[visit, lane], time[visit + grid - 1, lane]
                time[visit + point, lane] = early + (late - early) * point / (grid - 1)
        processing = scenario.lead_times[layout.processing_row[stage]]
        for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
            call = called_visit(layout, walks, base + visit, link)
            last = call + walks.grid[base + call] - 1
            transit = scenario.lead_times[layout.transit_row[link]]
            for lane in range(lanes):
                seen = np.uint64(scratch.observation[lane])
                shipped_by = time[visit, lane] - processing[seen] - transit[seen]
                if last < call:
                    time[call, lane] = shipped_by
                else:
                    time[call, lane] = min(time[call, lane], shipped_by)
                    time[last, lane] = max(time[last, lane], shipped_by)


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
    limit, row = scratch.limit, layout.supply_row[stage]
    for lane in range(lanes):
        limit[lane] = scenario.lead_times[row][np.uint64(scratch.observation[lane])]
    for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
        if layout.transit_row[link] != row:
            row = layout.transit_row[link]
            transit = scenario.lead_times[row]
            for lane in range(lanes):
                limit[lane] = max(limit[lane], transit[np.uint64(scratch.observation[lane])])

    curve = curve_of(scenario.curves, layout.curve[stage], walks.share[base + visit])
    clock = layout.order_clock[stage]
    period, phase = layout.period[clock], scenario.phase[clock]
    processing = scenario.lead_times[layout.processing_row[stage]]
    time, received, source = scratch.time[visit], scratch.received[visit], scratch.source[visit]
    for lane in range(lanes):
        start = time[lane] - processing[np.uint64(scratch.observation[lane])]
        limit[lane] = last_review(period, phase, start - limit[lane])
        received[lane] = demand_until(scenario.curves, curve, tag_of(scratch, lane), limit[lane])
        source[lane] = NONE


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
    own = curve_of(curves, layout.curve[stage], walks.share[base + visit])
    theirs = curve_of(curves, layout.curve[supplier], walks.share[base + call])
    shared = layout.curve[supplier] == layout.curve[stage]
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


@inline
def shipping_time(
    layout: Layout,
    scenario: Scenario,
    scratch: Scratch,
    stage: int,
    visit: int,
    link: int,
    lane: int,
) -> float:
    """The latest time at which a shipment on the link is on hand by the time of the visit."""
    seen = scratch.observation[lane]
    start = scratch.time[visit, lane] - scenario.lead_times[layout.processing_row[stage], seen]
    return float(start - scenario.lead_times[layout.transit_row[link], seen])


@kernel
def longest_paths(layout: Layout, lead_times: Floats, offset: Floats, length: Floats) -> None:
    """length_k = max(0, offset_k + P_k + max(supply_k, max_i (T_ik + length_i)))."""
    for stage in range(len(offset)):
        own, supply = length[stage], lead_times[layout.supply_row[stage]]
        for seen in range(len(own)):
            own[seen] = supply[seen]
        for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
            above, transit = length[layout.supplier[link]], lead_times[layout.transit_row[link]]
            for seen in range(len(own)):
                own[seen] = max(own[seen], above[seen] + transit[seen])
        processing = lead_times[layout.processing_row[stage]]
        for seen in range(len(own)):
            own[seen] = max(own[seen] + processing[seen] + offset[stage], 0.0)
