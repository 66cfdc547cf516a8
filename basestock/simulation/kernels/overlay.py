"""Rebuild the ledger around each tagged lump, for the short time in which it matters."""

import numpy as np

from basestock.simulation.kernels.arrays import (
    BATCH,
    SALES,
    SUM,
    Floats,
    Ints,
    Layout,
    Ledger,
    Scenario,
    Scratch,
    Walks,
)
from basestock.simulation.kernels.compiling import inline, wide
from basestock.simulation.kernels.knots import Cursor, close, put
from basestock.simulation.kernels.lanes import tag_of
from basestock.simulation.kernels.ledger import (
    ROUNDING,
    curve_of,
    overlay_cursor,
    plain_cursor,
    reviews_of,
)
from basestock.simulation.kernels.ledger_building import follow_recipe
from basestock.simulation.kernels.ordering import review_until


@inline
def add_lumps(
    ledger: Ledger,
    layout: Layout,
    walks: Walks,
    scenario: Scenario,
    walk: int,
    lanes: int,
    scratch: Scratch,
) -> int:
    """Overlay each lane's lump on the curves that are read after it begins.

    A lump shifts every later lot, so it cannot simply be added to them. Mostly no order that is
    placed after it arrives by the deadline, and there is nothing to do. Returns the lanes that fit.
    """
    overlay = ledger.overlay
    fed = ledger.fed[ledger.first_fed[walk] : ledger.first_fed[walk + 1]]
    for slot in range(len(fed)):
        overlay.slot[fed[slot]] = slot
    slots = _set_windows(ledger, layout, walks, walk, lanes, scratch)
    row = wide(0)
    for lane in range(lanes if slots else 0):
        tag, seen = tag_of(scratch.tags, lane), scratch.observation[lane]
        _widen_windows(ledger, fed, slots, lane, tag.start)
        if overlay.end[0, lane] < tag.start:
            continue
        begin, lump = overlay.begin[0, lane], Cursor(overlay.knots, row)
        row = put(overlay.knots, row, begin, begin, 0.0, 0.0)
        if tag.jump > 0.0:
            moment, size = scenario.moment[seen], ledger.order_size[walk, seen]
            row = put(overlay.knots, row, moment, moment, 0.0, size)
            row = put(overlay.knots, row, np.inf, np.inf, size, size)
        else:
            row = put(overlay.knots, row, tag.start, tag.start, 0.0, 0.0)
            row = close(overlay.knots, row, tag.start + 1, tag.rate)
        for slot in range(slots):
            if row < len(overlay.knots) and overlay.end[slot, lane] >= tag.start:
                row = _overlay(ledger, scenario.trigger, fed, slot, lane, lump, row)
        if row >= len(overlay.knots):
            return lane
    return lanes


@inline
def _set_windows(
    ledger: Ledger, layout: Layout, walks: Walks, walk: int, lanes: int, scratch: Scratch
) -> int:
    """Note until when each curve is read, if that is after the lump begins. Returns the slots."""
    overlay, base, slots = ledger.overlay, walks.first_visit[walk], 0
    for visit in range(walks.first_visit[walk + 1] - base):
        reached = False
        for lane in range(lanes):
            reached |= scratch.time[visit, lane] > tag_of(scratch.tags, lane).start
        if not reached:
            continue
        stage = walks.stage[base + visit]
        for link in range(layout.first_link[stage] - 1, layout.first_link[stage + 1]):
            own = link < layout.first_link[stage]
            slot = overlay.slot[
                layout.order_curve[stage] if own else layout.curve[layout.supplier[link]]
            ]
            for lane in range(lanes):
                tag = tag_of(scratch.tags, lane)
                limit = min(scratch.limit[visit, lane], tag.time)
                if limit > tag.start:
                    slots = _open_slots(ledger, slots, slot + 1, lanes)
                    end = limit + 2 * ROUNDING * ledger.horizon
                    overlay.end[slot, lane] = max(overlay.end[slot, lane], end)
    return slots


@inline
def _open_slots(ledger: Ledger, slots: int, wanted: int, lanes: int) -> int:
    for slot in range(slots, wanted):
        for lane in range(lanes):
            ledger.overlay.begin[slot, lane], ledger.overlay.end[slot, lane] = np.inf, -np.inf
    return max(slots, wanted)


@inline
def _widen_windows(ledger: Ledger, fed: Ints, slots: int, lane: int, start: float) -> None:
    """A curve's sources must cover its window, and for a batch the time since the last review."""
    recipes, overlay = ledger.recipes, ledger.overlay
    for slot in range(slots - 1, -1, -1):
        curve, end = fed[slot], overlay.end[slot, lane]
        if end < start:
            continue
        begin = overlay.begin[slot, lane] = min(overlay.begin[slot, lane], start)
        kind = recipes.kind[curve]
        if kind == BATCH:
            begin = max(review_until(reviews_of(ledger, recipes.second[curve]), begin), 0.0)
        for which in range(0 if kind == SALES else 2 if kind == SUM else 1):
            source = recipes.second[curve] if which else recipes.source[curve]
            if _is_fed(ledger, fed, source):
                own = overlay.slot[source]
                overlay.begin[own, lane] = min(overlay.begin[own, lane], begin)
                overlay.end[own, lane] = max(overlay.end[own, lane], end)


@inline
def _is_fed(ledger: Ledger, fed: Ints, curve: int) -> bool:
    """Slots are never cleared, so one counts only if it points back at its curve."""
    slot = ledger.overlay.slot[curve]
    return bool(slot < len(fed) and fed[slot] == curve)


@inline
def _overlay(
    ledger: Ledger, trigger: Floats, fed: Ints, slot: int, lane: int, lump: Cursor, row: int
) -> int:
    recipes, overlay, curve = ledger.recipes, ledger.overlay, fed[slot]
    begin, end, kind = overlay.begin[slot, lane], overlay.end[slot, lane], recipes.kind[curve]
    if kind == SALES:
        one, other = plain_cursor(ledger, curve_of(ledger, curve, 0.0), begin, begin), lump
    else:
        since = begin
        if kind == BATCH:
            since = max(review_until(reviews_of(ledger, recipes.second[curve]), begin), 0.0)
        one = other = _source(ledger, fed, recipes.source[curve], lane, since)
        if kind == SUM:
            other = _source(ledger, fed, recipes.second[curve], lane, since)
    overlay.first[slot, lane] = row
    row = follow_recipe(ledger, trigger, curve, one, other, begin, end, overlay.knots, row)
    overlay.last[slot, lane] = row - 1
    return row


@inline
def _source(ledger: Ledger, fed: Ints, curve: int, lane: int, time: float) -> Cursor:
    if _is_fed(ledger, fed, curve):
        return overlay_cursor(ledger, curve, lane, time, time)
    return plain_cursor(ledger, curve_of(ledger, curve, 0.0), time, time)
