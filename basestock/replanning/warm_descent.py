"""A short descent from levels that are already good, and the worth of each move on the way."""

from functools import partial
from itertools import cycle

import numpy as np

from basestock.budget import Budget
from basestock.optimization.descent import Descent
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Scenario
from basestock.simulation.scenarios import Stream, size_in_bytes

# Of the work of a full search.
_SHARE_OF_WORK = 0.08
_FEWEST_STEPS, _MOST_STEPS = 16, 64
_FIRST_PACE, _LAST_PACE = 0.2, 0.03
_SCENARIOS_PER_SLOPE = 2
_POOL_BYTES = 100e6
_OWN_INDEX = 2


class WarmDescent:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        simulator, work = problem.simulator, _SHARE_OF_WORK * problem.work / 2
        size = simulator.observations_for(steps=work / _FEWEST_STEPS, least=128, most=1024)
        self._steps = int(
            np.clip(work / (size * simulator.steps.sum()), _FEWEST_STEPS, _MOST_STEPS)
        )
        draw = partial(simulator.scenarios.draw, size, Stream.SEARCH, _OWN_INDEX)
        first = draw(0)
        count = int(np.clip(_POOL_BYTES / size_in_bytes(first), 2, self._steps))
        self._pool = [first, *budget.map(draw, range(1, count))]

    def improve(self, start: Floats) -> Floats:
        """Whole levels, of which only those that are a choice mean anything.

        They are the mean of two descents on different scenarios, which has less noise.
        """

        def descend(scenarios: list[Scenario]) -> Floats:
            descent = Descent(self._problem, start)
            paces = np.geomspace(_FIRST_PACE, _LAST_PACE, self._steps)
            for pace, scenario in zip(paces, cycle(scenarios)):
                if self._budget.out_of_time():
                    break
                descent.step(descent.probe(scenario), pace)
            return descent.levels

        ends = self._budget.map(descend, (self._pool[::2], self._pool[1::2]))
        self._budget.report(1.0)
        return self._problem.rounded(np.mean(ends, axis=0))

    def slopes(self, start: Floats, end: Floats) -> Floats:
        """By stage, how much a unit of its level matters to the cost, between two plans.

        Signs are dropped: when stock moves from one stage to another, both changes matter.
        """
        gradients = []
        for share in (0.0, 0.5):
            descent = Descent(self._problem, start + share * (end - start))
            probes = self._budget.map(descent.probe, self._pool[:_SCENARIOS_PER_SLOPE])
            gradients.append(np.mean([probe.gradient for probe in probes], axis=0))
        slopes: Floats = np.abs(gradients).mean(axis=0)
        return slopes
