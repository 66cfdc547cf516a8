"""A small network as labelled boxes and links, after Sugiyama, Tagawa and Toda (1981)."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from basestock.network.model import Network

_LETTER_WIDTH, _LINE_HEIGHT = 7.9, 15
_PADDING, _MARGIN = 16, 14
_NARROWEST, _WIDEST = 124, 200
_NARROWEST_GAP, _WIDEST_GAP = 36, 100
# The page's width. A wider drawing shrinks a little, or scrolls.
_ROOM = 1090
_ROW_GAP, _LANE_HEIGHT = 18, 2
_SWEEPS = 8


class Box(NamedTuple):
    id: str
    x: int
    y: int
    lines: list[str]


class Boxes(NamedTuple):
    width: int
    height: int
    box_width: int
    box_height: int
    boxes: list[Box]
    links: list[str]  # SVG paths


@dataclass(eq=False)
class _Slot:
    """A stage's place in its layer, or a lane for a link that passes through."""

    height: int
    y: float = 0.0
    before: list["_Slot"] = field(default_factory=list)
    after: list["_Slot"] = field(default_factory=list)


def lay_out_boxes(network: Network, layer: dict[str, int]) -> Boxes:
    depth = max(layer.values()) + 1
    longest = max(map(_letters, layer))
    widest = min(max(_ROOM / depth - _NARROWEST_GAP, _NARROWEST + 20), _WIDEST)
    width = int(min(max(longest * _LETTER_WIDTH + _PADDING + 8, _NARROWEST), widest))
    lines = {id_: _wrap(id_, int((width - _PADDING) / _LETTER_WIDTH)) for id_ in layer}
    height = 46 + _LINE_HEIGHT * max(map(len, lines.values()))
    pitch = width + min(max(_ROOM // depth - width, _NARROWEST_GAP), _WIDEST_GAP)

    slots = {id_: _Slot(height) for id_ in layer}
    columns = defaultdict(list)
    for id_, slot in slots.items():
        columns[layer[id_]].append(slot)
    routes = []
    for link in network.links:
        first = layer[link.supplier]
        lanes = [_Slot(_LANE_HEIGHT) for _ in range(first + 1, layer[link.customer])]
        for number, lane in enumerate(lanes, first + 1):
            columns[number].append(lane)
        route = [slots[link.supplier], *lanes, slots[link.customer]]
        for one, other in pairwise(route):
            one.after.append(other)
            other.before.append(one)
        routes.append((first, route))
    bottom = _arrange([columns[number] for number in range(depth)])

    return Boxes(
        width=(depth - 1) * pitch + width + 2 * _MARGIN,
        height=round(bottom) + _MARGIN,
        box_width=width,
        box_height=height,
        boxes=[
            Box(id_, _MARGIN + layer[id_] * pitch, round(slot.y - height / 2), lines[id_])
            for id_, slot in sorted(slots.items(), key=lambda item: (layer[item[0]], item[1].y))
        ],
        links=[_path(route, _MARGIN + first * pitch, width, pitch) for first, route in routes],
    )


def _arrange(columns: list[list[_Slot]]) -> float:
    """Move each slot to the mean height of its neighbours, to and fro. Returns the lowest edge."""
    for column in columns:
        _spread(column, dict.fromkeys(column, 0.0))
    for sweep in range(_SWEEPS):
        upstream = sweep % 2 == 0
        for column in reversed(columns) if upstream else columns:
            wanted = {
                slot: fmean(each.y for each in (slot.after if upstream else slot.before) or [slot])
                for slot in column
            }
            # A slot without suppliers has no reason to move, and must not be jumped over.
            if upstream or all(slot.before for slot in column):
                column.sort(key=wanted.__getitem__)
            _spread(column, wanted)
    slots = [slot for column in columns for slot in column]
    top = min(slot.y - slot.height / 2 for slot in slots)
    for slot in slots:
        slot.y += _MARGIN - top
    return max(slot.y + slot.height / 2 for slot in slots)


def _spread(column: list[_Slot], wanted: dict[_Slot, float]) -> None:
    """The nearest heights that keep the order and do not overlap, by pooling adjacent violators."""
    offsets = [0.0]
    for above, below in pairwise(column):
        offsets.append(offsets[-1] + (above.height + below.height) / 2 + _ROW_GAP)
    pools: list[list[float]] = []
    for slot, offset in zip(column, offsets, strict=True):
        pools.append([wanted[slot] - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    starts = [fmean(pool) for pool in pools for _ in pool]
    for slot, start, offset in zip(column, starts, offsets, strict=True):
        slot.y = start + offset


def _path(route: list[_Slot], x: int, width: int, pitch: int) -> str:
    path = f"M{x + width} {route[0].y:.0f}"
    for one, other in pairwise(route):
        x += pitch
        # The last stretch is straight, for the arrow's head.
        middle, y = x - (pitch - width) // 2 - 4, f"{other.y:.0f}"
        path += f"C{middle} {one.y:.0f} {middle} {y} {x - 8} {y}"
        path += f"H{x + width}" if other is not route[-1] else f"H{x - 1}"
    return path


def _letters(text: str) -> float:
    """About how many ordinary letters the text is as wide as."""
    return sum(
        1.8 if unicodedata.east_asian_width(each) in "WF" else 1.2 if each.isupper() else 1
        for each in text[:200]
    )


def _wrap(text: str, room: int) -> list[str]:
    """On at most two lines. The middle is what a longer name loses."""
    fitting = int(room * len(text[:200]) / _letters(text))
    if len(text) <= fitting:
        return [text]
    words = re.match(r".{3,}[\s_&/-]", text[:fitting])
    cut = words.end() if words else fitting
    rest = text[cut:]
    return [text[:cut], rest if len(rest) <= fitting else f"…{rest[1 - fitting :]}"]
