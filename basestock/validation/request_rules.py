"""What each kind of job needs from its network and options."""

from collections.abc import Iterator
from typing import Any

from basestock.errors import Fault
from basestock.network.demand import Demand
from basestock.network.fields import as_text
from basestock.request import METHODS, Kind
from basestock.validation.decoding import pointer_to
from basestock.validation.network_rules import unknown_stage_causes
from basestock.validation.outline import Entry, Outline, valid


def request_faults(request: Entry, outline: Outline) -> Iterator[Fault]:
    kind: Kind | None = valid(Kind, request.get("kind"))
    if kind is None:
        return
    yield from _unknown_method(kind, request.get("options"))
    levels = request.get("levels") or {}
    if kind != "evaluate":
        yield from _sellers_without_target(outline)
    if kind == "evaluate" or (kind == "lead_times" and levels):
        if isinstance(levels, dict):
            yield from _level_faults([str(as_text(name)) for name in levels], outline)
    elif levels:
        yield Fault(
            "/levels",
            "Request: levels are for evaluate and lead_times; state today's as each stage's "
            "base_stock.",
        )
    if kind != "service_curve" and request.get("targets") is not None:
        yield Fault("/targets", "Request: targets are for service_curve.")


def _unknown_method(kind: Kind, options: Any) -> Iterator[Fault]:
    method = options.get("method") if isinstance(options, dict) else None
    if isinstance(method, str) and method not in METHODS[kind]:
        offered = " or ".join(f"'{name}'" for name in METHODS[kind])
        yield Fault(
            "/options/method",
            f"Request: {kind} has no method '{method}'; use {offered}.",
        )


def _sellers_without_target(outline: Outline) -> Iterator[Fault]:
    for index, stage in enumerate(outline.stages):
        service = stage.get("service") or {}
        has_target = not isinstance(service, dict) or service.get("fill_rate") is not None
        if has_target or stage.get("demand") is None:
            continue
        demand = valid(Demand, stage["demand"])
        if demand is None or demand.mean > 0:
            yield outline.fault(
                ["stages", index, "service"],
                'it has demand but no target to optimize for; add "service": {"fill_rate": 0.95}.',
            )


def _level_faults(given: list[str], outline: Outline) -> Iterator[Fault]:
    for unknown, cause in unknown_stage_causes(given, outline).items():
        yield Fault(pointer_to("levels", unknown), f"Levels: {cause}")
    covered = set(given)
    for index, (name, stage) in enumerate(zip(outline.ids, outline.stages, strict=True)):
        if name and name not in covered and stage.get("base_stock") is None:
            yield outline.fault(
                ["stages", index, "base_stock"],
                "it has no level to evaluate; give it a base_stock, or an entry in levels.",
            )
