"""Fit every lead time that receipts bear on, and say what each history hides."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from basestock.fitting.findings import Finding, counted
from basestock.fitting.history import Indexes, Receipts, first_of, grouped
from basestock.fitting.lead_times import ENOUGH_FOR_A_TABLE, fit_lead_time
from basestock.fitting.patterns import drift_of, outliers
from basestock.fitting.timeline import TimeUnit, in_words, time_between

_FEWEST_TO_REPLACE = 5

Entry = dict[str, Any]


@dataclass(frozen=True)
class _LeadTime:
    stage: str
    field: str
    supplier: str | None = None

    def __str__(self) -> str:
        return self.field + (f" from '{self.supplier}'" if self.supplier else "")


def fit_receipts(
    stages: dict[str, Entry], links: list[Entry], receipts: Receipts, unit: TimeUnit
) -> Iterator[Finding]:
    """Set the times in the documents of the stages, which are given by id, and of the links."""
    inbound: dict[str, dict[str, Entry]] = defaultdict(dict)
    for link in links:
        inbound[link["to"]][link["from"]] = link
    groups: dict[_LeadTime, list[Indexes]] = defaultdict(list)
    for (name, supplier), own in grouped(
        zip(receipts.stage, receipts.supplier, strict=True)
    ).items():
        if name not in stages:
            continue
        if lead_time := _measured_by(stages[name], supplier, inbound[name]):
            groups[lead_time].append(own)
        else:
            cause = f"no link leads here from '{supplier}'" if supplier else "it has several inputs"
            yield Finding.warning(
                "left_out",
                f"left out {counted(len(own), 'receipt')} {first_of(receipts, own)}: {cause}. In "
                "the column 'from', name a supplying stage, or this one for its processing_time.",
                name,
            )
    for lead_time, parts in groups.items():
        name, supplier = lead_time.stage, lead_time.supplier
        entry = inbound[name][supplier] if supplier else stages[name]
        own = np.concatenate(parts)
        yield from _unusable(name, receipts, own)
        own = own[receipts.received[own] >= receipts.ordered[own]]
        if len(own):
            yield from _fit(entry, lead_time, receipts, own, unit)
            if lead_time.field != "processing_time" and stages[name].get("processing_time"):
                detail = f"its processing_time comes on top of the {lead_time} in the receipts."
                yield Finding.note("lead_time", detail, name)


def _measured_by(stage: Entry, supplier: str | None, inbound: dict[str, Entry]) -> _LeadTime | None:
    name = stage["id"]
    if supplier == name:
        return _LeadTime(name, "processing_time")
    if supplier is not None:
        return _LeadTime(name, "transit_time", supplier) if supplier in inbound else None
    if not inbound or stage.get("supply_time"):
        return _LeadTime(name, "supply_time")
    return _LeadTime(name, "transit_time", *inbound) if len(inbound) == 1 else None


def _unusable(name: str, receipts: Receipts, own: Indexes) -> Iterator[Finding]:
    ordered, received = receipts.ordered[own], receipts.received[own]
    causes = {
        "not yet received; late orders make the true time longer": own[np.isnat(received)],
        "received before being ordered": own[received < ordered],
    }
    for cause, lines in causes.items():
        if len(lines):
            detail = (
                f"left out {counted(len(lines), 'order')} {first_of(receipts, lines)}, {cause}."
            )
            yield Finding.warning("left_out", detail, name)


def _fit(
    entry: Entry, lead_time: _LeadTime, receipts: Receipts, own: Indexes, unit: TimeUnit
) -> Iterator[Finding]:
    name, stated, basis = lead_time.stage, entry.get(lead_time.field), counted(len(own), "receipt")
    ordered = receipts.ordered[own]
    times = time_between(ordered, receipts.received[own], unit)
    if stated and len(own) < _FEWEST_TO_REPLACE:
        yield Finding.warning(
            "thin_history",
            f"it keeps its stated {lead_time}: {basis}, with a mean of {times.mean():.4g}, cannot "
            f"replace it; that takes {_FEWEST_TO_REPLACE}.",
            name,
        )
        return
    entry[lead_time.field], reason = fit_lead_time(times, 1 / 7 if unit == "week" else 1)
    yield Finding.note(
        "lead_time",
        f"{lead_time} in {in_words(unit)}s is {reason}. It rests on {basis}."
        + (" It replaces the stated time." if stated else "")
        + ("" if lead_time.field == "supply_time" else " Any wait for stock is counted in it."),
        name,
    )
    if len(own) < ENOUGH_FOR_A_TABLE:
        yield Finding.warning(
            "thin_history",
            f"{basis} is a thin history for its {lead_time}; a fit wants {ENOUGH_FOR_A_TABLE}.",
            name,
        )
    if len(late := outliers(times)):
        yield Finding.warning(
            "outlier",
            f"kept {counted(len(late), 'receipt')} that took up to {times.max():.4g} "
            f"{first_of(receipts, own[late])}, where the median {lead_time} is "
            f"{np.median(times):.4g}. Remove what will not recur.",
            name,
        )
    drift = drift_of(time_between(ordered.min(keepdims=True), ordered, "week"), times)
    if drift.trend is not None:
        detail = f"its {lead_time} changes by {drift.trend:+.0%} of its mean over the history."
        yield Finding.warning("trend", detail, name)
    if drift.season is not None:
        detail = f"its {lead_time} swings by {drift.season:.0%} of its mean over the months."
        yield Finding.warning("season", detail, name)
