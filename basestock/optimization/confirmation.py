"""The steps of `dp` for one part: solve program P, simulate, adjust its inputs, and repeat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basestock.analysis.figures import Figures
from basestock.analysis.nodes import Node
from basestock.analysis.program.choices import Limits
from basestock.analysis.program.tree import solve
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.budget import Budget
from basestock.optimization.bounds import require_reachable_targets
from basestock.optimization.check import check, settle
from basestock.optimization.delay_repair import DelayJudge, keep_delay_bounds
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.scenarios import Stream
from basestock.simulation.statistics import Intervals

# Large trees get fewer passes, down to two.
_MOST_PASSES, _PASSES_TIMES_STAGES = 8, 1000
# On very few shortages, the simulation can show the approximation to be off by any factor.
_LARGEST_CORRECTION = 5.0
# Standard errors: a little more than the judge asks, since the correction is only first order.
_DELAY_MARGIN = 2.5


class _Plan(NamedTuple):
    cost: float  # by the approximation
    levels: Floats


@dataclass
class _Input:
    """One limit as the program is told it: a share of late units, or a bound on a delay."""

    value: float
    gain: float = 1.0
    rose: bool | None = None

    def move_towards(self, wanted: float) -> float:
        """A correction that turns back has overshot, so later ones go only half as far."""
        rises = wanted > self.value
        self.gain /= 2 if self.rose not in (None, rises) else 1
        self.value, self.rose = self.value * (wanted / self.value) ** self.gain, rises
        return self.value


def find_levels(
    nodes: list[Node], problem: Problem, precision: float, budget: Budget
) -> tuple[Floats, Intervals]:
    """Section 6.1. Returns whole levels, and their fill rates from samples that chose no level."""
    require_reachable_targets(problem, precision, budget.between(0, 0.05))
    loop = _Loop(nodes, problem, precision, budget.between(0.05, 0.07))
    passes = int(np.clip(_PASSES_TIMES_STAGES // len(nodes), 2, _MOST_PASSES))
    rounds = budget.between(0.07, 0.65)
    plans: list[_Plan] = []
    confirmed: list[_Plan] = []
    for number in range(passes):
        if plans and rounds.out_of_time():
            break
        stretch = rounds.between(number / passes, (number + 1) / passes)
        plan = loop.solve(stretch.between(0, 0.6))
        if any(np.array_equal(plan.levels, each.levels) for each in plans):
            break
        plans.append(plan)
        if loop.confirm(plan.levels, number, stretch.between(0.6, 1)):
            confirmed.append(plan)
    # Of many sellers some always miss by a hair, which is cheaper to mend than to solve around.
    if not confirmed or plans[-1].cost < min(each.cost for each in confirmed):
        confirmed.append(loop.mend(plans[-1].levels, budget.between(0.65, 0.82)))
    best = min(confirmed, key=lambda each: each.cost)
    return check(problem, best.levels, precision, budget.between(0.82, 1))


class _Loop:
    """The approximation counts by node, and the simulation by stage of its part."""

    def __init__(
        self, nodes: list[Node], problem: Problem, precision: float, budget: Budget
    ) -> None:
        self._problem, self._precision = problem, precision
        self._approximation = Approximation(nodes, budget)
        self._judge = DelayJudge(problem, budget) if problem.delay_bounds else None
        number = {node.stage.id: index for index, node in enumerate(nodes)}
        self._node = np.array([number[stage.id] for stage in problem.simulator.part.stages])
        self._limits = [Limits.of(node.stage) for node in nodes]
        self._inputs: dict[tuple[int, str], _Input] = {}

    def solve(self, budget: Budget) -> _Plan:
        by_node = solve(self._approximation, self._limits, budget)
        return self._priced(np.array(by_node, dtype=float)[self._node])

    def confirm(self, levels: Floats, attempt: int, budget: Budget) -> bool:
        """Whether the levels keep every limit, with a margin for sampling.

        Each input limit is then scaled by how far the approximation was off at these levels.
        """
        figures = self._evaluate(levels)
        kept = self._confirm_fill_rates(levels, figures, attempt, budget)
        return self._confirm_delays(levels, figures) and kept

    def mend(self, levels: Floats, budget: Budget) -> _Plan:
        """Raise stages until the bounds hold, and give each seller the level that it needs."""
        problem = self._problem
        if self._judge:
            levels = keep_delay_bounds(problem, self._judge, levels)
        walks = problem.simulator.all_walks
        return self._priced(settle(problem, levels, walks, self._precision, budget)[0])

    def _confirm_fill_rates(
        self, levels: Floats, figures: list[Figures], attempt: int, budget: Budget
    ) -> bool:
        problem, simulator = self._problem, self._problem.simulator
        walks, stream = simulator.all_walks, Stream.CALIBRATION
        fills = measure_fill_rates(
            simulator, levels, walks, self._precision, budget, attempt, stream
        )
        late, allowed = 1 - fills.value, 1 - problem.target
        allowed -= np.minimum(fills.half_width, allowed) / 2 * (problem.target > 0)
        for walk in np.flatnonzero(problem.target):
            node = self._node[problem.sellers[walk]]
            ratio = _correction(1 - (figures[node].fill_rate or 0.0), late[walk])
            share = self._adjusted(
                node, "fill_rate", 1 - problem.target[walk], allowed[walk] * ratio
            )
            self._limits[node] = self._limits[node]._replace(fill_rate=max(1 - share, 0.01))
        return bool((late <= allowed).all())

    def _confirm_delays(self, levels: Floats, figures: list[Figures]) -> bool:
        if not self._judge:
            return True
        bounds = self._problem.delay_bounds
        simulated = bounds.figures(self._judge.moments(levels), _DELAY_MARGIN)
        for moment, index in np.argwhere(np.isfinite(bounds.limits)):
            node, name = self._node[bounds.stages[index]], ("mean_delay", "delay_std")[moment]
            ratio = _correction(getattr(figures[node], name), simulated[moment, index])
            stated = bounds.limits[moment, index]
            bound = self._adjusted(node, name, stated, stated * ratio)
            self._limits[node] = self._limits[node]._replace(**{name: bound})
        return bool((self._judge.ratios(levels) <= 1).all())

    def _adjusted(self, node: int, name: str, stated: float, wanted: float) -> float:
        own = self._inputs.setdefault((node, name), _Input(float(stated)))
        return own.move_towards(float(wanted))

    def _evaluate(self, levels: Floats) -> list[Figures]:
        return self._approximation.evaluate([int(each) for each in levels[np.argsort(self._node)]])

    def _priced(self, levels: Floats) -> _Plan:
        return _Plan(self._approximation.cost(self._evaluate(levels)), levels)


def _correction(approximated: float, simulated: float) -> float:
    if not simulated:
        return 1.0
    return float(np.clip(approximated / simulated, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION))
