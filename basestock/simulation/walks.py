"""Unroll the recursion once: for each seller, the stages that it asks and about which moments."""

import random
from array import array
from dataclasses import dataclass, field
from math import inf

import numpy as np

from basestock.budget import Budget
from basestock.network.graph import reachable
from basestock.simulation.kernels.arrays import NONE, Walks
from basestock.simulation.part import Part

# Paths that split and rejoin can multiply without bound. A walk that outgrows this many visits
# asks the stages with the most paths only about the points of a time grid.
_MOST_EXACT_VISITS = 10_000
GRID_POINTS = 96

# How long before the seller's moment a visit is: the fixed times on its path, and a fingerprint
# of the random ones. Paths that agree in both share a visit.
_Offset = tuple[float, int]


@dataclass
class _Walk:
    stage: list[int] = field(default_factory=list)
    share: list[float] = field(default_factory=list)
    grid: list[int] = field(default_factory=list)
    calls: list[list[int]] = field(default_factory=list)


def unroll(part: Part, budget: Budget) -> Walks:
    """One walk for each seller, with customers before their suppliers."""
    unroller = _Unroller(part)
    first_visit, stage, grid, first_call, call = (array("q") for _ in range(5))
    share = array("d")
    for seller in reversed(np.flatnonzero(part.layout.sales_rate).tolist()):
        budget.raise_if_stopped()
        walk = unroller.walk_from(seller)
        first_visit.append(len(stage))
        stage.extend(walk.stage)
        share.extend(walk.share)
        grid.extend(walk.grid)
        for calls in walk.calls:
            first_call.append(len(call))
            call.extend(calls)
    first_visit.append(len(stage))
    first_call.append(len(call))
    return Walks(
        first_visit=np.array(first_visit),
        stage=np.array(stage),
        share=np.array(share),
        grid=np.array(grid),
        first_call=np.array(first_call),
        call=np.array(call),
        weight=1 / np.bincount(stage),
    )


class _Unroller:
    def __init__(self, part: Part) -> None:
        layout = part.layout
        self._fingerprints = random.Random(0)
        offsets = [
            (time, 0) if isinstance(time, float) else self._unique_offset() for time in part.times
        ]
        self._scale = layout.scale.tolist()
        # By stage: its suppliers, with the link's quantity and the step back in time.
        self._inputs: list[list[tuple[int, float, _Offset]]] = [[] for _ in part.stages]
        for link, customer in enumerate(part.customer):
            step = _add(offsets[layout.processing_row[customer]], offsets[layout.transit_row[link]])
            supplier, quantity = int(layout.supplier[link]), float(layout.quantity[link])
            self._inputs[customer].append((supplier, quantity, step))

    def walk_from(self, seller: int) -> _Walk:
        upstream = reachable([seller], lambda stage: (each[0] for each in self._inputs[stage]))
        stages = sorted(upstream, reverse=True)
        # Once the exact walk is as large as the grid would be, the grid is the cheaper one.
        most = max(_MOST_EXACT_VISITS, GRID_POINTS * len(stages))
        walk = self._grow(stages, most_visits=most)
        return walk if len(walk.stage) <= most else self._grow(stages, most_per_stage=GRID_POINTS)

    def _grow(
        self, stages: list[int], most_visits: float = inf, most_per_stage: float = inf
    ) -> _Walk:
        """Add the visits of one stage after another, giving up once there are too many."""
        walk = _Walk()
        needed = dict.fromkeys(stages, 0.0) | {stages[0]: 1.0}
        # By stage and offset: the slots of the calls that wait for that visit's number.
        asked: dict[int, dict[_Offset, list[tuple[list[int], int]]]] = {k: {} for k in stages}
        asked[stages[0]][0.0, 0] = []
        for stage in stages:
            callers, inputs = asked.pop(stage), self._inputs[stage]
            on_grid = len(callers) > most_per_stage
            for index, slots in enumerate(callers.values()):
                for calls, slot in slots:
                    calls[slot] = len(walk.stage) + (0 if on_grid else index)
            offsets = [self._unique_offset() for _ in range(GRID_POINTS)] if on_grid else callers
            for index, offset in enumerate(offsets):
                calls = [NONE] * len(inputs)
                walk.stage.append(stage)
                walk.share.append(needed[stage] / self._scale[stage])
                walk.grid.append((NONE if index else GRID_POINTS) if on_grid else 0)
                walk.calls.append(calls)
                for slot, (supplier, _, step) in enumerate(inputs):
                    asked[supplier].setdefault(_add(offset, step), []).append((calls, slot))
            for supplier, quantity, _ in inputs:
                needed[supplier] += quantity * needed[stage]
            if len(walk.stage) > most_visits:
                break
        return walk

    def _unique_offset(self) -> _Offset:
        return 0.0, self._fingerprints.getrandbits(96)


def _add(one: _Offset, other: _Offset) -> _Offset:
    return one[0] + other[0], one[1] + other[1]
