"""A seller's shortfall: the least level with which a tagged unit of demand ships in time."""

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
from basestock.simulation.kernels.compiling import kernel, subroutine
from basestock.simulation.kernels.ordering import last_review
from basestock.simulation.kernels.reading import add_lumps, curve_of, place_of
from basestock.simulation.kernels.supply import follow_supply
from basestock.simulation.kernels.timing import set_tag, set_times, tag_of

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
    count, width = shortfalls.shape[1], len(scratch.limit)
    for row in range(len(chosen)):
        walk, first = chosen[row], 0
        base = walks.first_visit[walk]
        seller = walks.stage[base]
        curve = curve_of(scenario.curves, layout.curve[seller], walks.share[base])
        sales, offset = layout.sales_curve[seller], scenario.offset[seller]
        while first < count:
            lanes = min(width, count - first)
            for lane in range(lanes):
                scratch.observation[lane] = (
                    members[row, first + lane] if len(members) else first + lane
                )
            lanes = _follow_units(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            if not lanes:
                return False
            for lane in range(lanes):
                tag, moment = tag_of(scratch, lane), scenario.moment[scratch.observation[lane]]
                place = place_of(scenario.curves, curve, sales, tag, moment) * (1 - _TIE)
                short = (place - scratch.received[0, lane]) * layout.scale[seller] - offset
                if rounded and layout.whole[seller]:
                    short = np.floor(short + 0.5)
                shortfalls[row, first + lane] = max(short, 0.0) if rounded else short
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
    width = len(scratch.limit)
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
    for lane in range(lanes):
        seen = scratch.observation[lane]
        moment, lump = scenario.moment[seen], scenario.lump[walk, seen]
        last = moment + layout.look_ahead
        if layout.sells_flow[seller]:
            set_tag(scratch, Tag(last, np.floor(moment), lump, 0.0, lane))
        else:
            units = np.ceil(lump) if rounded and layout.whole[seller] else lump
            set_tag(scratch, Tag(last, moment * (1 - 1e-15), 0.0, units, lane))
        scratch.time[0, lane] = last_review(period, phase, moment) + period + allowed
    set_times(layout, walks, scenario, walk, lanes, scratch)
    ready: int = add_lumps(scenario.curves, layout, walks, scenario, walk, lanes, scratch)
    follow_supply(layout, walks, scenario, levels, rounded, walk, ready, scratch)
    return ready
