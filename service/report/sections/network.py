"""The network: as boxes while they can be read, and otherwise as layers of dots."""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from basestock.results import StageResult
from service.report import wording
from service.report.drawing.boxes import Boxes, lay_out_boxes
from service.report.drawing.layers import layer_numbers
from service.report.subject import Subject, holds_stock

_MOST_BOXES, _MOST_LINKS, _MOST_ROWS, _MOST_COLUMNS = 48, 120, 16, 10
_GROUP_WIDTH = 200


class Dot(NamedTuple):
    stage: StageResult
    x: float
    y: float
    radius: float


class Group(NamedTuple):
    """One layer, or several of a very deep network."""

    title: str
    stages: int
    stocked: int
    cost: float
    dearest: list[StageResult]
    dots: list[Dot]
    width: int
    height: int


class NetworkView(NamedTuple):
    stocked: int
    boxes: Boxes | None
    groups: list[Group]
    focus_data: dict[str, Any]  # for assets/focus.js


def network_view(subject: Subject) -> NetworkView:
    network = subject.network
    layer = layer_numbers(network)
    sizes = Counter(layer.values())
    stocked = sum(map(holds_stock, subject.result.stages))
    if (
        len(layer) <= _MOST_BOXES
        and len(network.links) <= _MOST_LINKS
        and max(sizes.values()) <= _MOST_ROWS
    ):
        return NetworkView(stocked, lay_out_boxes(network, layer), [], {})
    return NetworkView(stocked, None, _groups(subject, layer), _focus_data(subject, layer))


def _groups(subject: Subject, layer: dict[str, int]) -> list[Group]:
    depth = max(layer.values()) + 1
    each = math.ceil(depth / _MOST_COLUMNS)
    members = defaultdict(list)
    for stage in sorted(subject.result.stages, key=lambda s: (not holds_stock(s), -s.cost.value)):
        members[layer[stage.id] // each].append(stage)
    largest = max(sum(s.id in subject.place for s in stages) for stages in members.values())
    # The fullest group is about half again as tall as it is wide.
    across = max(math.ceil(math.sqrt(largest / 1.5)), 7)
    cell, dearest = _GROUP_WIDTH / across, subject.listed[0].cost.value or 1.0

    def dot(index: int, stage: StageResult) -> Dot:
        size = 0.2 + 0.28 * math.sqrt(stage.cost.value / dearest) if holds_stock(stage) else 0.27
        row, column = divmod(index, across)
        return Dot(stage, *(round(cell * part, 1) for part in (column + 0.5, row + 0.5, size)))

    groups = []
    for number, stages in sorted(members.items()):
        first, last = number * each + 1, min((number + 1) * each, depth)
        listed = [stage for stage in stages if stage.id in subject.place]
        groups.append(
            Group(
                title=f"Layer {first}" if first == last else f"Layers {first} to {last}",
                stages=len(stages),
                stocked=sum(map(holds_stock, stages)),
                cost=math.fsum(stage.cost.value for stage in stages),
                dearest=[stage for stage in listed[:3] if holds_stock(stage)],
                dots=[dot(index, stage) for index, stage in enumerate(listed)],
                width=_GROUP_WIDTH,
                height=math.ceil(math.ceil(len(listed) / across) * cell),
            )
        )
    return groups


def _focus_data(subject: Subject, layer: dict[str, int]) -> dict[str, Any]:
    place = subject.place
    suppliers: list[list[int]] = [[] for _ in place]
    for link in subject.network.links:
        if link.supplier in place and link.customer in place:
            suppliers[place[link.customer]].append(place[link.supplier])
    listed = subject.listed
    return {
        "names": [wording.name(stage.id) for stage in listed],
        "layers": [layer[stage.id] for stage in listed],
        "levels": [stage.base_stock for stage in listed],
        "stocked": [int(holds_stock(stage)) for stage in listed],
        "suppliers": suppliers,
        "first": next((index for index, stage in enumerate(listed) if stage.fill_rate), 0),
    }
