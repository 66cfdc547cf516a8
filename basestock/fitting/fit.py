"""Bring a network up to date with its order lines and receipts."""

import re
from collections.abc import Container, Iterator
from datetime import date
from typing import cast, get_args

import numpy as np
from pydantic import BaseModel

from basestock.errors import Fault, InvalidInputError
from basestock.fitting.coverage import coverage_findings, timeline_of
from basestock.fitting.findings import Finding, counted
from basestock.fitting.history import OrderLines, Receipts, first_of
from basestock.fitting.receipts import fit_receipts
from basestock.fitting.sellers import fit_sellers
from basestock.fitting.timeline import TimeUnit
from basestock.network.model import Network
from basestock.validation.parsing import parse_network
from basestock.validation.warnings import name_stages


class FittedNetwork(BaseModel):
    """A network, and what there is to say about how it came from the data."""

    network: Network
    findings: list[Finding]


def fit_network(
    network: Network,
    orders: OrderLines | None = None,
    receipts: Receipts | None = None,
    *,
    time_unit: TimeUnit | None = None,
    start: date | None = None,
    end: date | None = None,
) -> FittedNetwork:
    """The network with every demand and time replaced that the histories bear on.

    `time_unit` is needed where the network names none. `start` and `end` are the first and last
    day that the order lines cover; by default, those of the first and last line.
    """
    unit = _unit_of(network, time_unit)
    document = network.model_dump(exclude_unset=True)
    document.setdefault("time_unit", unit)
    stages = {stage["id"]: stage for stage in document["stages"]}
    findings: list[Finding] = []
    if orders and len(orders.stage):
        timeline = timeline_of(orders, unit, start, end)
        findings += coverage_findings(orders, timeline)
        findings += _unknown_stages(orders, "order line", stages)
        findings += fit_sellers(stages, orders, timeline)
    if receipts:
        findings += _unknown_stages(receipts, "receipt", stages)
        findings += fit_receipts(stages, document.get("links", []), receipts, unit)
    return FittedNetwork(network=parse_network(document), findings=findings)


def _unit_of(network: Network, asked: TimeUnit | None) -> TimeUnit:
    """The network's other times and costs are in its own unit, so no other one can be fitted."""
    label = network.time_unit
    stated = re.sub(r"[\s-]+", "_", label.strip().casefold()).removesuffix("s") if label else asked
    if stated in get_args(TimeUnit) and asked in (None, stated):
        return cast(TimeUnit, stated)
    if not label:
        detail = "To fit from dates, say what one time unit is: set time_unit to"
    elif stated in get_args(TimeUnit):
        detail = f"The network's time_unit is '{label}', so it cannot be fitted in '{asked}'."
        raise InvalidInputError([Fault("/time_unit", detail)])
    else:
        detail = f"The network's time_unit is '{label}'. To fit from dates, it must be"
    raise InvalidInputError([Fault("/time_unit", f"{detail} day, working_day or week.")])


def _unknown_stages(
    history: OrderLines | Receipts, noun: str, known: Container[str]
) -> Iterator[Finding]:
    """An ERP's export usually has more items than the network, so this is no fault."""
    if unknown := [name for name in dict.fromkeys(history.stage) if name not in known]:
        lines = np.flatnonzero([name not in known for name in history.stage])
        yield Finding.warning(
            "unknown_stage",
            f"Left out {counted(len(lines), noun)} {first_of(history, lines)}: the network has no "
            f"{name_stages(unknown)}.",
        )
