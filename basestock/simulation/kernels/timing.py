"""Which moment each visit of a walk is asked about."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Layout, Scenario, Scratch, Tag, Walks
from basestock.simulation.kernels.compiling import inline, kernel, subroutine
from basestock.simulation.kernels.ordering import last_review


@inline
def tag_of(scratch: Scratch, lane: int) -> Tag:
    tag = scratch.tag
    return Tag(tag[0, lane], tag[1, lane], tag[2, lane], tag[3, lane], lane)


@inline
def set_tag(scratch: Scratch, tag: Tag) -> None:
    scratch.tag[0, tag.lane], scratch.tag[1, tag.lane] = tag.time, tag.start
    scratch.tag[2, tag.lane], scratch.tag[3, tag.lane] = tag.rate, tag.jump


@inline
def visit_at(scratch: Scratch, first: int, grid: int, lane: int, time: float) -> int:
    """The visit that answers for `time`: the exact one, or the nearest point of a grid."""
    if grid == 0:
        return first
    early, late = scratch.time[first, lane], scratch.time[first + grid - 1, lane]
    if late <= early:
        return first
    return first + min(max(int((time - early) / (late - early) * (grid - 1) + 0.5), 0), grid - 1)


@inline
def called_visit(layout: Layout, walks: Walks, visit: int, link: int) -> int:
    """The supplier's visit for a link. `visit` counts from the start of all walks."""
    return int(walks.call[walks.first_call[visit] + link - layout.first_link[walks.stage[visit]]])


@subroutine
def set_times(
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
def set_order_limits(
    layout: Layout, scenario: Scenario, stage: int, visit: int, lanes: int, scratch: Scratch
) -> None:
    """Fill `scratch.limit` with the time of the stage's last order that can be on hand by now."""
    limit, row = scratch.limit, layout.supply_row[stage]
    for lane in range(lanes):
        limit[lane] = scenario.lead_times[row][np.uint64(scratch.observation[lane])]
    for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
        if layout.transit_row[link] != row:
            row = layout.transit_row[link]
            transit = scenario.lead_times[row]
            for lane in range(lanes):
                limit[lane] = max(limit[lane], transit[np.uint64(scratch.observation[lane])])

    clock = layout.order_clock[stage]
    period, phase = layout.period[clock], scenario.phase[clock]
    processing, time = scenario.lead_times[layout.processing_row[stage]], scratch.time[visit]
    for lane in range(lanes):
        start = time[lane] - processing[np.uint64(scratch.observation[lane])]
        limit[lane] = last_review(period, phase, start - limit[lane])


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
