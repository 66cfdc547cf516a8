"""Which stretch of time the order lines cover, and whether it suits the time unit."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from basestock.errors import Fault, InvalidInputError
from basestock.fitting.findings import Finding, counted
from basestock.fitting.history import Days, OrderLines, first_of
from basestock.fitting.timeline import Timeline, TimeUnit, in_words

_ENOUGH_DATES = 20
_LONG_GAP_DAYS = 28


def timeline_of(
    lines: OrderLines, unit: TimeUnit, start: date | None, end: date | None
) -> Timeline:
    """One stretch for all sellers: a slow one's own first and last order would overstate it."""
    first = np.datetime64(start) if start else lines.day.min()
    last = np.datetime64(end) if end else lines.day.max()
    if not np.any((lines.day >= first) & (lines.day <= last)):
        detail = (
            f"No order line is dated from {first} to {last}; they run from {lines.day.min()} to "
            f"{lines.day.max()}. Change start or end."
        )
        raise InvalidInputError([Fault("", detail)])
    if unit == "week" and not end and _are_weekly(np.unique(lines.day)):
        # Each line stands for a week, and so does the last one.
        last += 6 - (last - first).astype(int) % 7
    if unit == "working_day":
        friday = np.busday_offset(last, 0, roll="backward")
        if not np.any((lines.day > friday) & (lines.day <= last)):
            # An idle weekend at the end must not bring in the Monday after it.
            last = friday
    return Timeline(first, last, unit)


def coverage_findings(lines: OrderLines, timeline: Timeline) -> Iterator[Finding]:
    within = (lines.day >= timeline.start) & (lines.day <= timeline.end)
    yield Finding.note(
        "history",
        f"The order lines cover {timeline.start} to {timeline.end}: "
        f"{counted(round(timeline.length, 1), in_words(timeline.unit))}.",
    )
    if len(outside := np.flatnonzero(~within)):
        yield Finding.note(
            "left_out",
            f"Left out {counted(len(outside), 'order line')} outside start and end "
            f"{first_of(lines, outside)}.",
        )
    weekend = np.flatnonzero(within & ~np.is_busday(lines.day))
    if timeline.unit == "working_day" and len(weekend):
        yield Finding.warning(
            "calendar",
            f"Moved {counted(len(weekend), 'order line')} from a weekend to the Monday after "
            f"{first_of(lines, weekend)}.",
        )
    dates = np.unique(lines.day[within])
    if misfit := _misfit_of_dates(dates, timeline.unit):
        yield Finding.warning("calendar", misfit)
    if len(dates) >= _ENOUGH_DATES:
        gaps = np.diff(dates).astype(int)
        widest = int(gaps.argmax())
        if gaps[widest] > max(_LONG_GAP_DAYS, 20 * np.median(gaps)):
            edge = dates[widest if widest < len(gaps) / 2 else widest + 1]
            yield Finding.warning(
                "gap",
                f"No stage has an order line between {dates[widest]} and {dates[widest + 1]} "
                f"{first_of(lines, np.flatnonzero(lines.day == edge)[:1])}. That time counts as "
                "time without demand; check for a mistyped date or a missing file.",
            )


def _are_weekly(dates: Days) -> bool:
    return len(dates) > 3 and not np.any(np.diff(dates).astype(int) % 7)


def _misfit_of_dates(dates: Days, unit: TimeUnit) -> str | None:
    if len(dates) > 5 and set(np.diff(dates).astype(int)) <= {28, 29, 30, 31}:
        return (
            "The order lines are a month apart. If they are monthly totals, the fit takes each for "
            "one order and overstates the variation; state demand_mean and demand_std instead."
        )
    if unit != "week" and _are_weekly(dates):
        return "All order lines fall on one weekday. If they are weekly totals, plan in weeks."
    if unit == "day" and len(dates) >= _ENOUGH_DATES and np.is_busday(dates).all():
        return (
            "No order line falls on a weekend, and weekends count as days without demand. If "
            "nothing moves then, plan in working days."
        )
    return None
