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
from basestock.simulation.kernels.compiling import inline, kernel
from basestock.simulation.kernels.lookup import curve_of, demand_until, last_review
from basestock.simulation.kernels.supply import follow_supply, set_tag, tag_of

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
    scratch: Scratch,
    shortfalls: Floats,
) -> None:
    """Z = A(unit) − received(arrival + within), by chosen walk and observation.

    The unit is in time if Z ≤ S, and Z does not depend on the seller's own level S.
    """
    count, width = len(scenario.moment), len(scratch.limit)
    for row in range(len(chosen)):
        walk = chosen[row]
        base = walks.first_visit[walk]
        seller = walks.stage[base]
        curve = curve_of(scenario.curves, layout.curve[seller], walks.share[base])
        for first in range(0, count, width):
            lanes = min(width, count - first)
            for lane in range(lanes):
                scratch.observation[lane] = first + lane
            _tag_units(layout, scenario, rounded, walk, seller, lanes, scratch)
            follow_supply(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            for lane in range(lanes):
                tag = tag_of(scratch, lane)
                place = demand_until(scenario.curves, curve, tag, tag.time)
                short = (place * (1 - _TIE) - scratch.received[0, lane]) * layout.scale[seller]
                if rounded and layout.whole[seller]:
                    short = np.floor(short + 0.5)
                shortfalls[row, first + lane] = max(short, 0.0)


@kernel
def add_quantile_gradients(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    rounded: bool,
    chosen: Ints,
    ranking: Ints,
    band: Ints,
    follows: Floats,
    pressure: Floats,
    scratch: Scratch,
    gradient: Floats,
) -> None:
    """Add to a cost gradient the effect of upstream levels on the level that each seller needs.

    That level is a quantile q of Z, and dq/dS_i = E[dZ/dS_i | Z = q], taken over the observations
    whose `ranking` lies in the seller's `band`. A unit of q is priced at `follows` times the
    seller's own gradient, plus `pressure`. Walks must come with customers before suppliers.
    """
    width = len(scratch.limit)
    for walk in chosen:
        base, low, high = walks.first_visit[walk], band[walk, 0], band[walk, 1]
        seller = walks.stage[base]
        price = (follows[walk] * gradient[seller] + pressure[walk]) / (high - low)
        for first in range(low, high, width):
            lanes = min(width, high - first)
            for lane in range(lanes):
                scratch.observation[lane] = ranking[walk, first + lane]
            _tag_units(layout, scenario, rounded, walk, seller, lanes, scratch)
            follow_supply(layout, walks, scenario, levels, rounded, walk, lanes, scratch)
            for lane in range(lanes):
                visit, effect = np.int64(0), price * layout.scale[seller]
                while scratch.source[visit, lane] != NONE:
                    effect *= scratch.slope[visit, lane]
                    visit = scratch.source[visit, lane]
                    stage = walks.stage[base + visit]
                    gradient[stage] -= effect / layout.scale[stage]


@inline
def _tag_units(
    layout: Layout,
    scenario: Scenario,
    rounded: bool,
    walk: int,
    seller: int,
    lanes: int,
    scratch: Scratch,
) -> None:
    """Put a typical unit of the seller's demand at each moment, and set its deadline."""
    clock = layout.sales_clock[seller]
    period, phase = layout.period[clock], scenario.phase[clock]
    allowed = layout.within[seller] + _TIE * scenario.curves.horizon
    for lane in range(lanes):
        seen = scratch.observation[lane]
        moment, lump = scenario.moment[seen], scenario.lump[walk, seen]
        if layout.sells_flow[seller]:
            set_tag(scratch, lane, Tag(moment, np.floor(moment), lump, 0.0))
        else:
            units = np.ceil(lump) if rounded and layout.whole[seller] else lump
            set_tag(scratch, lane, Tag(moment, moment, 0.0, units))
        scratch.time[0, lane] = last_review(period, phase, moment) + period + allowed
