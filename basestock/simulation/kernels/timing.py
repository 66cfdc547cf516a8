"""Which moment each visit of a walk is asked about."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Layout, Scenario, Scratch, Walks
from basestock.simulation.kernels.compiling import inline, kernel, subroutine
from basestock.simulation.kernels.lanes import fill, observe
from basestock.simulation.kernels.ordering import last_review


@inline
def called_visit(layout: Layout, walks: Walks, visit: int, link: int) -> int:
    """The supplier's visit for a link. `visit` counts from the start of all walks."""
    return int(walks.call[walks.first_call[visit] + link - layout.first_link[walks.stage[visit]]])


@subroutine
def set_times(
    layout: Layout, walks: Walks, scenario: Scenario, walk: int, lanes: int, scratch: Scratch
) -> None:
    """Pass the seller's time up every path, and fill `scratch.limit`."""
    base, end, time = walks.first_visit[walk], walks.first_visit[walk + 1], scratch.time
    for visit in range(end - base):
        grid = walks.grid[base + visit]
        if grid > 0:
            fill(time[visit], np.inf, lanes)
            fill(time[visit + grid - 1], -np.inf, lanes)

    start, wait, seen = scratch.rows[0], scratch.rows[1], scratch.observation
    for visit in range(end - base):
        stage, own, limit = walks.stage[base + visit], time[visit], scratch.limit[visit]
        if walks.grid[base + visit] > 0:
            _spread_grid(time, visit, walks.grid[base + visit], lanes)
        row = layout.supply_row[stage]
        observe(scenario.lead_times[layout.processing_row[stage]], seen, start, lanes)
        observe(scenario.lead_times[row], seen, wait, lanes)
        for lane in range(lanes):
            start[lane] = own[lane] - start[lane]
            limit[lane] = start[lane] - wait[lane]
        for link in range(layout.first_link[stage], layout.first_link[stage + 1]):
            if layout.transit_row[link] != row:
                row = layout.transit_row[link]
                observe(scenario.lead_times[row], seen, wait, lanes)
                for lane in range(lanes):
                    limit[lane] = min(limit[lane], start[lane] - wait[lane])
            call = called_visit(layout, walks, base + visit, link)
            _ask_about(time, call, walks.grid[base + call], start, wait, lanes)
        clock = layout.order_clock[stage]
        period, phase = layout.period[clock], scenario.phase[clock]
        for lane in range(lanes if period else 0):
            limit[lane] = last_review(period, phase, limit[lane])


@inline
def _ask_about(
    time: Floats, call: int, grid: int, start: Floats, transit: Floats, lanes: int
) -> None:
    """A grid spans the times that it is asked about."""
    early = time[call]
    if grid:
        late = time[call + grid - 1]
        for lane in range(lanes):
            early[lane] = min(early[lane], start[lane] - transit[lane])
            late[lane] = max(late[lane], start[lane] - transit[lane])
    else:
        for lane in range(lanes):
            early[lane] = start[lane] - transit[lane]


@subroutine
def _spread_grid(time: Floats, first: int, grid: int, lanes: int) -> None:
    early, late = time[first], time[first + grid - 1]
    for point in range(1, grid - 1):
        own, share = time[first + point], point / (grid - 1)
        for lane in range(lanes):
            own[lane] = early[lane] + (late[lane] - early[lane]) * share


@inline
def call_supplier(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    base: int,
    visit: int,
    link: int,
    lanes: int,
    scratch: Scratch,
    shipping: Floats,
    spare: Floats,
) -> None:
    """Fill `scratch.called` with the visit that answers for a link: the exact one, or the nearest
    point of a grid. `shipping` gets the latest time at which a shipment is on hand by the visit."""
    call, called = called_visit(layout, walks, base + visit, link), scratch.called
    grid, early, own = walks.grid[base + call], scratch.time[call], scratch.time[visit]
    if not grid:
        for lane in range(lanes):
            called[lane], shipping[lane] = call, early[lane]
        return
    processing = layout.processing_row[walks.stage[base + visit]]
    observe(scenario.lead_times[processing], scratch.observation, shipping, lanes)
    observe(scenario.lead_times[layout.transit_row[link]], scratch.observation, spare, lanes)
    for lane in range(lanes):
        shipping[lane] = own[lane] - shipping[lane] - spare[lane]
    late = scratch.time[call + grid - 1]
    for lane in range(lanes):
        share = (shipping[lane] - early[lane]) / max(late[lane] - early[lane], 1e-300)
        called[lane] = call + np.int32(min(max(share, 0.0), 1.0) * (grid - 1) + 0.5)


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
