"""What the levels in force would now cost, measured as a difference from the new plan's cost."""

import numpy as np

from basestock.budget import Budget
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.rounds import sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Tally

_OWN_ATTEMPT = 10**6
# A cost near zero could not be measured to a relative precision in any sensible time.
_PATIENCE = 512
_SPARE_WORK, _FEWEST_SCENARIOS, _MOST_SPARE_SCENARIOS = 2e5, 6, 32
# It is a figure to compare with, so it may be this much less precise than the plan's cost, or be
# off by this share of itself.
_LOOSENESS, _OWN_SHARE = 2, 0.2


def extra_cost(
    simulator: Simulator, old: Floats, new: Floats, cost: float, precision: float, budget: Budget
) -> tuple[float, float]:
    """Of the old levels over the new, which cost `cost`, and its half-width.

    Both meet the same scenarios, so the difference needs far fewer of them than a cost does.
    """
    walks = simulator.walks_through(np.flatnonzero(old != new))
    if not len(walks):
        return 0.0, 0.0
    size, tally = simulator.observations_for(steps=4e5, least=32, most=1024), Tally(1, 1)

    def sample(index: int) -> Floats:
        scenario = simulator.scenarios.draw(size, Stream.STOCK, _OWN_ATTEMPT, index)
        before, after = (simulator.stock(scenario, each, walks).cost.sum() for each in (old, new))
        return np.array([before - after])

    def shortfall() -> float:
        allowed = max(_LOOSENESS * precision * cost, _OWN_SHARE * abs(tally.mean[0, 0]))
        patient = cost > 0 and tally.count[0, 0] < _PATIENCE
        return min(float(tally.half_width[0, 0] / allowed), 2.0) if patient else 0.0

    spare = _SPARE_WORK / (size * simulator.steps.sum())
    first_round = int(np.clip(spare, _FEWEST_SCENARIOS, _MOST_SPARE_SCENARIOS))
    for difference in sample_rounds(sample, shortfall, budget, first_round):
        tally.add(difference)
    return float(tally.mean[0, 0]), float(tally.half_width[0, 0])
