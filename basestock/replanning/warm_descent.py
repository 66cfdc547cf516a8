"""A short descent from levels that are already good, and the worth of each move on the way."""

from functools import partial

import numpy as np

from basestock.budget import Budget
from basestock.optimization.descent import Descent
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.scenarios import Stream, size_in_bytes

_WORK = 1.5e7
_FEWEST_STEPS, _MOST_STEPS = 12, 48
_PROBES_PER_STEP = 2
_FIRST_PACE, _LAST_PACE = 0.2, 0.03
_POOL_BYTES = 100e6
_OWN_INDEX = 2


class WarmDescent:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        simulator = problem.simulator
        size = simulator.observations_for(steps=2e4 * problem.effort, least=128, most=1024)
        affordable = _WORK * problem.effort / (_PROBES_PER_STEP * size * simulator.steps.sum())
        self._steps = int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS))
        draw = partial(simulator.scenarios.draw, size, Stream.SEARCH, _OWN_INDEX)
        first = draw(0)
        count = int(np.clip(_POOL_BYTES / size_in_bytes(first), _PROBES_PER_STEP, self._steps))
        self._pool = [first, *budget.map(draw, range(1, count))]

    def improve(self, start: Floats) -> Floats:
        """Whole levels. Only those that are a choice mean anything."""
        descent, pool = Descent(self._problem, start), self._pool
        for step, pace in enumerate(np.geomspace(_FIRST_PACE, _LAST_PACE, self._steps)):
            if self._budget.out_of_time():
                break
            first = step * _PROBES_PER_STEP
            scenarios = [pool[(first + k) % len(pool)] for k in range(_PROBES_PER_STEP)]
            descent.step(self._budget.map(descent.probe, scenarios), pace)
            self._budget.report(step / self._steps)
        return self._problem.rounded(descent.levels)

    def slopes(self, start: Floats, end: Floats) -> Floats:
        """By stage, how much a unit of its level matters to the cost, between two plans.

        Signs are dropped: when stock moves from one stage to another, both changes matter.
        """
        gradients = []
        for share in (0.0, 0.5):
            descent = Descent(self._problem, start + share * (end - start))
            probes = self._budget.map(descent.probe, self._pool[:_PROBES_PER_STEP])
            gradients.append(np.mean([probe.gradient for probe in probes], axis=0))
        slopes: Floats = np.abs(gradients).mean(axis=0)
        return slopes
