"""A seller's shortfall: the least level with which a tagged unit of demand ships in time."""

import numpy as np

from basestock.simulation.kernels.arrays import (
    NONE,
    Floats,
    Ints,
    Layout,
    Scenario,
    Scratch,
    Walks,
)
from basestock.simulation.kernels.compiling import kernel, subroutine
from basestock.simulation.kernels.lanes import JUMP, RATE, START, TIME, fill, observe
from basestock.simulation.kernels.ordering import last_review
from basestock.simulation.kernels.reading import add_lumps, curve_of, read_places
from basestock.simulation.kernels.supply import follow_supply
from basestock.simulation.kernels.timing import set_times

# Far above the rounding error of a sum of lead times or quantities, far below anything real.
_TIE = 1e-11


@kernel
def sample_shortfalls(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    chosen: Ints,
    members: Ints,
    scratch: Scratch,
    shortfalls: Floats,
) -> bool:
    """Z = A(unit) − received(arrival + within) − offset, by chosen walk and observation.

    The unit is in time if Z ≤ S, and Z does not depend on the seller's own level S. Unless
    `rounded`, Z may be negative. If `members` has rows, each lists the only observations wanted
    for its walk. Returns whether the overlay had room.
    """
    count, seen, received = shortfalls.shape[1], scratch.observation, scratch.received[0]
    for row in range(len(chosen)):
        walk, first = chosen[row], 0
        base = walks.first_visit[walk]
        seller = walks.stage[base]
        curve = curve_of(scenario.curves, layout.curve[seller], walks.share[base])
        sales, offset = layout.sales_curve[seller], scenario.offset[seller]
        scale, whole = layout.scale[seller], layout.whole[seller]
        while first < count:
            lanes = min(len(seen), count - first)
            for lane in range(lanes):
                seen[lane] = first + lane
            for lane in range(lanes if len(members) else 0):
                seen[lane] = members[row, first + lane]
            lanes = _follow_units(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            if not lanes:
                return False
            out, moments = shortfalls[row, first:], scratch.rows[0]
            observe(scenario.moment, seen, moments, lanes)
            read_places(scenario.curves, curve, sales, scratch.tags, moments, out, lanes)
            for lane in range(lanes):
                out[lane] = (out[lane] * (1 - _TIE) - received[lane]) * scale - offset
            for lane in range(lanes if rounded else 0):
                out[lane] = max(np.floor(out[lane] + 0.5) if whole else out[lane], 0.0)
            first += lanes
    return True


@kernel
def add_quantile_gradients(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    chosen: Ints,
    members: Ints,
    band: Ints,
    follows: Floats,
    pressure: Floats,
    scratch: Scratch,
    gradient: Floats,
) -> bool:
    """Add to a cost gradient the effect of upstream levels on the level that each seller needs.

    That level is a quantile q of Z, and dq/dS_i = E[dZ/dS_i | Z = q], taken over the observations
    near q: the seller's first `band` of `members`. A unit of q is priced at `follows` times the
    seller's own gradient, plus `pressure`. Walks must come with customers before suppliers.
    Returns whether the overlay had room.
    """
    width = len(scratch.observation)
    for walk in chosen:
        base, first, high = walks.first_visit[walk], 0, band[walk]
        seller = walks.stage[base]
        price = (follows[walk] * gradient[seller] + pressure[walk]) / high
        while first < high:
            lanes = min(width, high - first)
            for lane in range(lanes):
                scratch.observation[lane] = members[walk, first + lane]
            lanes = _follow_units(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            if not lanes:
                return False
            for lane in range(lanes):
                visit, effect = np.int64(0), price * layout.scale[seller]
                while scratch.source[visit, lane] != NONE:
                    effect *= scratch.slope[visit, lane]
                    visit = scratch.source[visit, lane]
                    stage = walks.stage[base + visit]
                    gradient[stage] -= effect / layout.scale[stage]
            first += lanes
    return True


@subroutine
def _follow_units(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    walk: int,
    lanes: int,
    scratch: Scratch,
) -> int:
    """Put a typical unit of demand at each moment, and follow the supply up to its deadline.

    Returns for how many of the lanes this was done.
    """
    seller = walks.stage[walks.first_visit[walk]]
    clock = layout.sales_clock[seller]
    period, phase = layout.period[clock], scenario.phase[clock]
    allowed = layout.within[seller] + _TIE * scenario.curves.horizon
    moments, lumps = scratch.rows[0], scratch.rows[1]
    observe(scenario.moment, scratch.observation, moments, lanes)
    observe(scenario.lump[walk], scratch.observation, lumps, lanes)
    tags, deadline, whole = scratch.tags, scratch.time[0], rounded and layout.whole[seller]
    latest, start, rate, jump = tags[TIME], tags[START], tags[RATE], tags[JUMP]
    for lane in range(lanes):
        latest[lane] = moments[lane] + layout.look_ahead
        deadline[lane] = last_review(period, phase, moments[lane]) + period + allowed
    if layout.sells_flow[seller]:
        fill(jump, 0.0, lanes)
        for lane in range(lanes):
            start[lane], rate[lane] = np.floor(moments[lane]), lumps[lane]
    else:
        fill(rate, 0.0, lanes)
        for lane in range(lanes):
            start[lane] = moments[lane] * (1 - 1e-15)
            jump[lane] = np.ceil(lumps[lane]) if whole else lumps[lane]
    set_times(layout, walks, scenario, walk, lanes, scratch)
    ready: int = add_lumps(scenario.curves, layout, walks, scenario, walk, lanes, scratch)
    follow_supply(layout, walks, scenario, levels, rounded, walk, ready, scratch)
    return ready
