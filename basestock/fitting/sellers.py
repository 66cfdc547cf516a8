"""Fit every seller from its order lines, and say what each history hides."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from basestock.fitting.demand import fit_demand
from basestock.fitting.findings import Finding, counted
from basestock.fitting.history import Indexes, OrderLines, first_of, grouped
from basestock.fitting.patterns import SIGNIFICANCE, drift_of, outliers
from basestock.fitting.timeline import Timeline, in_words

_ENOUGH_LINES = 30
_ENOUGH_WEEKS = 13
_NOTABLE_SILENCE = 0.15
_NOTABLE_SPREAD = 1.1

Stages = dict[str, dict[str, Any]]


def fit_sellers(stages: Stages, lines: OrderLines, timeline: Timeline) -> Iterator[Finding]:
    """Set `demand` in the stages' documents, which are given by id."""
    groups = grouped(lines.stage)
    within = (lines.day >= timeline.start) & (lines.day <= timeline.end)
    for name, stage in stages.items():
        own = groups.get(name, np.array([], dtype=np.intp))
        own = own[within[own]]
        yield from _not_demand(name, lines, own)
        own = own[lines.quantity[own] > 0]
        if len(own):
            yield from _fit_seller(stage, lines, own, timeline)
        elif name in groups or stage.keys() & {"demand", "service"}:
            outcome = "keeps its stated demand" if "demand" in stage else "has no demand"
            yield Finding.warning("no_history", f"nothing was ordered, so it {outcome}.", name)


def _not_demand(name: str, lines: OrderLines, own: Indexes) -> Iterator[Finding]:
    quantities = lines.quantity[own]
    if len(returns := own[quantities < 0]):
        yield Finding.warning(
            "returns",
            f"{counted(-lines.quantity[returns].sum(), 'unit')} came back on "
            f"{counted(len(returns), 'line')} {first_of(lines, returns)}, against "
            f"{quantities[quantities > 0].sum():,.10g} ordered. Returns are left out, not netted; "
            "if one cancels an order, remove both lines.",
            name,
        )
    if len(empty := own[quantities == 0]):
        detail = f"left out {counted(len(empty), 'line')} of quantity 0 {first_of(lines, empty)}."
        yield Finding.note("left_out", detail, name)


def _fit_seller(
    stage: dict[str, Any], lines: OrderLines, own: Indexes, timeline: Timeline
) -> Iterator[Finding]:
    name, sizes, positions = stage["id"], lines.quantity[own], timeline.positions(lines.day[own])
    replaces = " It replaces the stated demand." if "demand" in stage else ""
    stage["demand"], reason = fit_demand(positions, sizes, timeline)
    totals = timeline.totals(positions, sizes, timeline.days_per_unit)
    yield Finding.note(
        "demand",
        f"demand is {reason}. It rests on {counted(len(own), 'line')}; {np.sum(totals == 0):,} of "
        f"{counted(len(totals), in_words(timeline.unit))} had none.{replaces}",
        name,
    )

    weekly = timeline.totals(positions, sizes, timeline.days_per_week)
    if len(own) < _ENOUGH_LINES or len(weekly) < _ENOUGH_WEEKS:
        yield Finding.warning(
            "thin_history",
            f"{counted(len(own), 'line')} in {counted(len(weekly), 'whole week')} is a thin "
            f"history; a fit wants {_ENOUGH_LINES} lines and {_ENOUGH_WEEKS} weeks.",
            name,
        )

    large = outliers(sizes)
    if len(large) and len(totals) > 1:
        ordinary = np.delete(positions, large), np.delete(sizes, large)
        without = timeline.totals(*ordinary, timeline.days_per_unit).std(ddof=1)
        if totals.std(ddof=1) > _NOTABLE_SPREAD * without:
            yield Finding.warning(
                "outlier",
                f"kept {counted(len(large), 'line')} of up to {sizes.max():,.10g} units "
                f"{first_of(lines, own[large])}, where the median is {np.median(sizes):,.10g}. "
                f"That raises the standard deviation from {without:.4g} to "
                f"{totals.std(ddof=1):.4g}. Remove what will not recur.",
                name,
            )

    yield from _silences(name, lines, own, positions, timeline)
    drift = drift_of(np.arange(len(weekly), dtype=np.float64), weekly)
    if drift.trend is not None:
        yield Finding.warning(
            "trend",
            f"demand {'rises' if drift.trend > 0 else 'falls'} by {abs(drift.trend):.0%} of its "
            "mean over the history. The fit is the average; set start to fit a recent stretch.",
            name,
        )
    if drift.season is not None:
        yield Finding.warning(
            "season",
            f"demand swings by {drift.season:.0%} of its mean over the months. One level will be "
            "short at the peak; set start and end to fit one season.",
            name,
        )


def _silences(
    name: str, lines: OrderLines, own: Indexes, positions: Indexes, timeline: Timeline
) -> Iterator[Finding]:
    """A new or a discontinued item: all n days with orders miss a share s with chance (1 − s)ⁿ."""
    silences = {
        f"before {lines.day[own].min()}": int(positions.min()),
        f"after {lines.day[own].max()}": timeline.days - 1 - int(positions.max()),
    }
    busy_days = len(np.unique(positions))
    for when, days in silences.items():
        share = days / timeline.days
        if share >= _NOTABLE_SILENCE and busy_days * math.log1p(-share) < math.log(SIGNIFICANCE):
            yield Finding.warning(
                "silence",
                f"it has no orders {when}, which is {share:.0%} of the history. That time counts "
                "as time without demand; if the item was not on sale, fit it apart.",
                name,
            )
