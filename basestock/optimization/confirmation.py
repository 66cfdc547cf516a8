"""The steps of `dp` for one part: solve program P, simulate, adjust its inputs, and repeat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basestock.analysis.nodes import Node
from basestock.analysis.program.choices import Limits
from basestock.analysis.program.states import COARSE
from basestock.analysis.program.tree import solve
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.budget import Budget
from basestock.errors import UnreachableTargetError
from basestock.network.graph import reachable
from basestock.optimization.bounds import require_reachable_targets
from basestock.optimization.check import check, settle
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.scenarios import Stream
from basestock.simulation.statistics import Intervals
from basestock.simulation.stock import measure_stock

_MOST_PASSES, _PASSES_TIMES_STAGES = 8, 1000
# The simulation may show the approximation to be off by any factor, on very few shortages.
_LARGEST_CORRECTION = 5.0
# Delays are measured for as long as a cost of this precision takes.
_STOCK_PRECISION = 0.005


class _Bound(NamedTuple):
    stage: int
    figure: str  # its name in a result
    most: float

    def holds(self, value: float) -> bool:
        """A fixed delay may equal its bound, but for rounding."""
        return value <= self.most * (1 + 1e-9)


class _Plan(NamedTuple):
    cost: float  # by the approximation
    levels: Floats


def one_pass(nodes: list[Node], budget: Budget) -> dict[str, int]:
    """Levels by stage id for a tree in the scope of `dp`, quickly and with no simulation."""
    limits = [Limits.of(node.stage) for node in nodes]
    levels = solve(Approximation(nodes, budget), limits, budget, COARSE)
    return {node.stage.id: level for node, level in zip(nodes, levels, strict=True)}


def find_levels(
    nodes: list[Node], problem: Problem, precision: float, budget: Budget
) -> tuple[Floats, Intervals]:
    """Section 6.1. Returns whole levels, and their fill rates from samples that chose no level."""
    require_reachable_targets(problem, precision, budget.between(0, 0.05))
    loop = _Loop(nodes, problem, precision, budget)
    passes = int(np.clip(_PASSES_TIMES_STAGES // len(nodes), 2, _MOST_PASSES))
    stretch = budget.between(0.05, 0.65)
    plans: list[_Plan] = []
    confirmed: list[_Plan] = []
    for number in range(passes):
        plan = loop.solve(stretch.between(0, (number + 0.6) / passes))
        if any(np.array_equal(plan.levels, each.levels) for each in plans):
            break
        plans.append(plan)
        if loop.confirm(plan.levels, number, stretch.between(0, (number + 1) / passes)):
            confirmed.append(plan)
        if number + 1 < passes and stretch.out_of_time():
            break
    best = min(confirmed, key=lambda each: each.cost, default=None)
    # Of many sellers some always miss by a hair, which is cheaper to mend than to solve around.
    if best is None or plans[-1].cost < best.cost:
        mended = loop.mend(plans[-1].levels, budget.between(0.65, 0.82))
        best = best if best and best.cost <= mended.cost else mended
    levels, last = best.levels, budget.between(0.82, 1)
    while True:
        checked, fill_rates = check(problem, levels, precision, last)
        # A seller that had to rise may now have a delay that varies too much.
        levels = checked if np.array_equal(checked, levels) else loop.within_bounds(checked, last)
        if np.array_equal(checked, levels):
            return levels, fill_rates


class _Loop:
    """The approximation counts by node, and the simulation by stage of its part."""

    def __init__(
        self, nodes: list[Node], problem: Problem, precision: float, budget: Budget
    ) -> None:
        self._problem, self._precision = problem, precision
        self._approximation = Approximation(nodes, budget)
        self._stages = problem.simulator.part.stages
        number = {node.stage.id: index for index, node in enumerate(nodes)}
        self._node = np.array([number[stage.id] for stage in self._stages])
        self._limits = [Limits.of(node.stage) for node in nodes]
        self._bounds = [
            _Bound(index, figure, most)
            for index, stage in enumerate(self._stages)
            for figure in ("mean_delay", "delay_std")
            if (most := getattr(stage, f"max_{figure}")) is not None
        ]

    def solve(self, budget: Budget) -> _Plan:
        by_node = solve(self._approximation, self._limits, budget)
        return self._priced(np.array(by_node, dtype=float)[self._node])

    def confirm(self, levels: Floats, attempt: int, budget: Budget) -> bool:
        """Whether the levels keep every limit by a standard error.

        Each input limit is then scaled by how far the approximation was off at these levels.
        """
        problem, figures = self._problem, self._approximation.evaluate(self._by_node(levels))
        simulator = problem.simulator
        fills = measure_fill_rates(
            simulator,
            levels,
            simulator.all_walks,
            self._precision,
            budget,
            attempt,
            Stream.CALIBRATION,
        )
        allowed = 1 - problem.target
        allowed -= np.minimum(fills.half_width / 2, allowed / 2) * (problem.target > 0)
        kept = bool((1 - fills.value <= allowed).all())
        for walk, node in enumerate(self._node[problem.sellers]):
            if problem.target[walk]:
                ratio = _correction(1 - (figures[node].fill_rate or 0.0), 1 - fills.value[walk])
                self._set(node, "fill_rate", max(1 - allowed[walk] * ratio, 0.01))
        for bound, value, error in self._delays(levels, budget):
            kept &= bound.holds(value + error)
            node = self._node[bound.stage]
            ratio = _correction(getattr(figures[node], bound.figure), value + 1.5 * error)
            self._set(node, bound.figure, bound.most * ratio)
        return kept

    def mend(self, levels: Floats, budget: Budget) -> _Plan:
        """Give each seller the level that the simulation asks for, then enforce the bounds."""
        problem = self._problem
        settled, _ = settle(problem, levels, problem.simulator.all_walks, self._precision, budget)
        bounded = [bound.stage for bound in self._bounds]
        settled[bounded] = np.maximum(settled, levels)[bounded]
        return self._priced(self.within_bounds(settled, budget))

    def within_bounds(self, levels: Floats, budget: Budget) -> Floats:
        """Raise stages by growing amounts until the simulation confirms every bound on a delay."""
        problem, levels = self._problem, levels.copy()
        extra = 0.02 * problem.stride + 0.3 * problem.grain
        while True:
            rising: list[int] = []
            for bound, value, error in self._delays(levels, budget):
                if not bound.holds(value + error):
                    able = self._with_room(levels, bound.stage)
                    if not able and not bound.holds(value - 2 * error):
                        raise self._out_of_reach(bound, value)
                    rising += able
            if not rising:
                return levels
            extra = 1.6 * extra
            levels[rising] = np.minimum(np.ceil(levels + extra), problem.ample)[rising]

    def _delays(self, levels: Floats, budget: Budget) -> Iterator[tuple[_Bound, float, float]]:
        """Each bound, with the simulated figure and about its standard error."""
        if self._bounds:
            stock = measure_stock(self._problem.simulator, levels, _STOCK_PRECISION, 0.0, budget)
            for bound in self._bounds:
                value, _, high = (float(end[bound.stage]) for end in stock.by_stage[bound.figure])
                yield bound, value, (high - value) / 2

    def _with_room(self, levels: Floats, index: int) -> list[int]:
        """The stage itself if it can rise, or else those above it that can."""
        ample = self._problem.ample
        if levels[index] < ample[index]:
            return [index]
        nodes = self._approximation.nodes
        above = reachable([int(self._node[index])], lambda k: (i for i, _ in nodes[k].suppliers))
        return np.flatnonzero(np.isin(self._node, list(above)) & (levels < ample)).tolist()

    def _out_of_reach(self, bound: _Bound, reached: float) -> UnreachableTargetError:
        return UnreachableTargetError(
            f"Stage '{self._stages[bound.stage].id}' cannot keep its max_{bound.figure} of "
            f"{bound.most:g}: with the most stock that it and its suppliers may hold, its "
            f"{bound.figure} is {reached:.4g}."
        )

    def _set(self, node: int, field: str, value: float) -> None:
        self._limits[node] = self._limits[node]._replace(**{field: float(value)})

    def _by_node(self, levels: Floats) -> list[int]:
        return [int(level) for level in levels[np.argsort(self._node)]]

    def _priced(self, levels: Floats) -> _Plan:
        approximation = self._approximation
        return _Plan(approximation.cost(approximation.evaluate(self._by_node(levels))), levels)


def _correction(approximated: float, simulated: float) -> float:
    if not simulated:
        return 1.0
    return float(np.clip(approximated / simulated, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION))
