"""Raise levels until every bound on a delay holds, with a margin for sampling."""

import numpy as np

from basestock.budget import Budget
from basestock.errors import UnreachableTargetError
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Flags, Floats, Ints, Scenario
from basestock.simulation.rounds import FIRST_ROUND, sample_rounds
from basestock.simulation.scenarios import Stream, size_in_bytes
from basestock.simulation.stock import Stock

_MARGIN = 2.0  # standard errors
_WORK, _MOST_SCENARIOS, _POOL_BYTES = 3e6, 256, 400e6
_MOST_STAGES_NAMED = 10
_FIELDS = ("max_mean_delay", "max_delay_std")


class DelayJudge:
    """Measures the bounded delays of any levels on one set of scenarios."""

    def __init__(self, problem: Problem, budget: Budget, attempt: int = 0) -> None:
        self._problem, self._budget = problem, budget
        simulator = self._simulator = problem.simulator
        self._walks = simulator.walks_through(problem.delay_bounds.stages)
        size = simulator.observations_for(steps=4e5, least=32, most=512)

        def draw(index: int) -> Scenario:
            return simulator.scenarios.draw(size, Stream.DELAYS, attempt, index)

        affordable = _WORK * problem.effort / (size * simulator.steps[self._walks].sum())
        count = np.clip(affordable, FIRST_ROUND, _MOST_SCENARIOS)
        count = max(min(count, _POOL_BYTES / size_in_bytes(draw(0))), 4)
        self._scenarios = list(sample_rounds(draw, lambda: 0, budget, int(count)))
        self.work = 3.0 * len(self._scenarios) * size * simulator.steps[self._walks].sum()

    def moments(self, levels: Floats) -> list[Floats]:
        return self._budget.map(lambda one: self._sample(levels, one), self._scenarios)

    def ratios(self, levels: Floats) -> Floats:
        return self._problem.delay_bounds.ratios(self.moments(levels), _MARGIN)

    def rough_ratios(self, levels: Floats) -> Floats:
        """On a few scenarios, and on the calling thread: enough to compare neighbouring plans."""
        few = self._scenarios[: max(len(self._scenarios) // 16, 4)]
        return self._problem.delay_bounds.ratios([self._sample(levels, one) for one in few])

    def _sample(self, levels: Floats, scenario: Scenario) -> Floats:
        stock = self._simulator.stock(scenario, levels, self._walks, with_delays=True)
        return self._problem.delay_bounds.moments(stock)


def keep_delay_bounds(problem: Problem, judge: DelayJudge, levels: Floats) -> Floats:
    """A stage's own level rises first, and then those of all stages above it.

    Raises `UnreachableTargetError` if a bound is broken with all of them at their most.
    """
    bounded = problem.delay_bounds.stages
    hopeless = np.zeros(len(bounded), dtype=bool)
    extra = np.zeros(len(levels))
    while (broken := (judge.ratios(levels) > 1) & ~hopeless).any():
        movable = np.zeros(len(levels), dtype=bool)
        for index in np.flatnonzero(broken):
            helpers = _helpers(problem, levels, bounded[index])
            movable[helpers], hopeless[index] = True, not len(helpers)
        # Steps grow, so that even a level far too low takes few of them.
        extra = np.where(movable, np.maximum(1.6 * extra, 0.01 * problem.stride), 0.0)
        step = np.ceil(extra / problem.grain) * problem.grain
        levels = np.where(movable, np.minimum(levels + step, problem.ample), levels)
    if hopeless.any():
        bounds, moments = problem.delay_bounds, judge.moments(levels)
        clearly = bounds.figures(moments, -_MARGIN) > bounds.limits
        _fail_if_any(problem, clearly & hopeless, bounds.figures(moments))
    return levels


def mend_reported_delays(
    problem: Problem, levels: Floats, stock: Stock, budget: Budget, attempt: int
) -> Floats | None:
    """Higher levels, or None if no interval in `stock` lies wholly above its bound."""
    bounds = problem.delay_bounds
    figures = np.array([stock.by_stage["mean_delay"], stock.by_stage["delay_std"]])
    value, low = figures[:, 0, bounds.stages], figures[:, 1, bounds.stages]
    broken = low > bounds.limits
    if not broken.any():
        return None
    # Something must rise, or the same levels would be tried until they pass by luck.
    raised = levels.copy()
    for index in np.flatnonzero(broken.any(axis=0)):
        helpers = _helpers(problem, levels, bounds.stages[index])
        raised[helpers] = levels[helpers] + problem.grain[helpers]
        broken[:, index] &= not len(helpers)
    _fail_if_any(problem, broken, value)
    judge = DelayJudge(problem, budget, attempt)
    return keep_delay_bounds(problem, judge, problem.within_bounds(raised))


def _helpers(problem: Problem, levels: Floats, stage: int) -> Ints:
    if levels[stage] < problem.ample[stage]:
        return np.array([stage])
    above = problem.simulator.part.stages_above(stage)
    return above[levels[above] < problem.ample[above]]


def _fail_if_any(problem: Problem, broken: Flags, best: Floats) -> None:
    bounds, stages = problem.delay_bounds, problem.simulator.part.stages
    reasons = []
    for moment, index in np.argwhere(broken)[:_MOST_STAGES_NAMED]:
        stage = stages[bounds.stages[index]]
        reasons.append(
            f"Stage '{stage.id}' cannot keep its {_FIELDS[moment]} of "
            f"{getattr(stage, _FIELDS[moment]):g}: with it and its suppliers at their "
            f"max_base_stock, the figure is still {best[moment, index]:.4g}."
        )
    if reasons:
        raise UnreachableTargetError(" ".join(reasons))
