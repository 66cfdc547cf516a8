"""The recursion at the heart of the simulation: how much each stage has received by a time."""

import numpy as np

from basestock.simulation.kernels.arrays import NONE, Floats, Layout, Scenario, Scratch, Walks
from basestock.simulation.kernels.compiling import inline, subroutine
from basestock.simulation.kernels.lanes import fill, pick_below, take
from basestock.simulation.kernels.ordering import lots_for
from basestock.simulation.kernels.reading import carry_over, curve_of, read_demand
from basestock.simulation.kernels.timing import call_supplier, called_visit

_LEAST, _OFFER, _ASKED, _SLOPE = range(4)  # rows of the scratch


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
        end, opens = layout.first_link[stage + 1], True
        for link in range(layout.first_link[stage], end):
            # Of suppliers that share a curve, only the one that is furthest behind matters.
            _note_offer(layout, walks, scenario, levels, base, visit, link, opens, lanes, scratch)
            curve = layout.curve[layout.supplier[link]]
            opens = link + 1 == end or layout.curve[layout.supplier[link + 1]] != curve
            if opens:
                _wait_for_least(layout, walks, scenario, base, visit, link, lanes, scratch)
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
    curve = curve_of(scenario.curves, layout.order_curve[stage], walks.share[base + visit])
    received, source = scratch.received[visit], scratch.source[visit]
    read_demand(scenario.curves, curve, scratch.tags, scratch.limit[visit], received, lanes)
    for lane in range(lanes):
        source[lane] = NONE
    lot, trigger = layout.hidden_lot[stage], scenario.trigger[stage]
    for lane in range(lanes if lot else 0):
        received[lane] = lot * lots_for(received[lane], lot, trigger)


@inline
def _note_offer(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    levels: Floats,
    base: int,
    visit: int,
    link: int,
    opens: bool,
    lanes: int,
    scratch: Scratch,
) -> None:
    """Keep the least that a supplier had in time, and its visit. The link that `opens` resets."""
    rows, supplier = scratch.rows, layout.supplier[link]
    least, offer, called, best = rows[_LEAST], rows[_OFFER], scratch.called, scratch.best_called
    call_supplier(layout, walks, scenario, base, visit, link, lanes, scratch, offer, rows[_ASKED])
    scattered = walks.grid[base + called_visit(layout, walks, base + visit, link)] != 0
    level = levels[supplier] / layout.scale[supplier]
    take(scratch.received, called, scattered, level, least if opens else offer, lanes)
    if opens:
        for lane in range(lanes):
            best[lane] = called[lane]
    else:
        for lane in range(lanes):
            one, other = called[lane], best[lane]
            best[lane] = one if offer[lane] < least[lane] else other
        for lane in range(lanes):
            least[lane] = min(least[lane], offer[lane])


@inline
def _wait_for_least(
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    base: int,
    visit: int,
    link: int,
    lanes: int,
    scratch: Scratch,
) -> None:
    """Lower what the stage has received to what that supplier had shipped."""
    curves, stage, supplier = scenario.curves, walks.stage[base + visit], layout.supplier[link]
    least, slope, best = scratch.rows[_LEAST], scratch.rows[_SLOPE], scratch.best_called
    received, source, slopes = scratch.received[visit], scratch.source[visit], scratch.slope[visit]
    if layout.curve[supplier] == layout.order_curve[stage]:
        fill(slope, 1.0, lanes)
    else:
        call = called_visit(layout, walks, base + visit, link)
        own = curve_of(curves, layout.order_curve[stage], walks.share[base + visit])
        theirs = curve_of(curves, layout.curve[supplier], walks.share[base + call])
        asked, limit = scratch.rows[_ASKED], scratch.limit[visit]
        read_demand(curves, theirs, scratch.tags, limit, asked, lanes)
        short = pick_below(least, asked, scratch.picked, lanes)
        if not short:
            return
        for lane in range(lanes):
            least[lane] = least[lane] if least[lane] < asked[lane] else np.inf
        # This lowers the limit, so that only a supplier that is further behind needs a search.
        carry_over(curves, theirs, own, scratch.tags, scratch.picked, short, least, slope, limit)
    for lane in range(lanes):
        one, other = best[lane], source[lane]
        source[lane] = one if least[lane] < received[lane] else other
    for lane in range(lanes):
        steeper, present = slope[lane], slopes[lane]
        slopes[lane] = steeper if least[lane] < received[lane] else present
        received[lane] = min(received[lane], least[lane])
