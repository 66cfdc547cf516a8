"""Measure sellers' fill rates: the share of their tagged units whose shortfall a level covers."""

from collections.abc import Callable

import numpy as np

from basestock.budget import Budget
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.rounds import FIRST_ROUND, sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Intervals, Tally, share_intervals

_TYPICAL_VARIANCE = 0.95 * 0.05
# What is expected this many times is all but sure to have been seen.
_LIKELY_SEEN = 4


def scenario_size(simulator: Simulator, precision: float = 0.002) -> int:
    """Large, to spread the overhead, but not so large that the first round is more than enough."""
    enough = _TYPICAL_VARIANCE * (1.96 / precision) ** 2 / FIRST_ROUND
    size = simulator.observations_for(steps=8e6, least=128, most=int(np.clip(enough, 256, 2048)))
    # The overhead holds Python's lock, so threads gain little on a small network's scenarios.
    size = max(size, simulator.observations_for(6e4, least=1, most=int(np.clip(enough, 1, 6144))))
    return simulator.for_measuring(size)


def measure_fill_rates(
    simulator: Simulator,
    levels: Floats,
    walks: Ints,
    precision: float,
    budget: Budget,
    attempt: int = 0,
    stream: Stream = Stream.FILL_RATE,
) -> Intervals:
    """Each seller is sampled until its own interval is narrow enough.

    Each `attempt` has fresh random numbers.
    """
    size = scenario_size(simulator, precision)
    own_levels = levels[simulator.sellers[walks], None]
    tally = Tally(len(walks), 1)
    unsure = np.arange(len(walks))
    unseen = _unseen_shortages(simulator, walks, size)

    def sample(index: int) -> Floats:
        scenario = simulator.scenarios.draw(size, stream, attempt, index, walks=walks[unsure])
        shortfalls = simulator.shortfalls(scenario, levels, walks[unsure])
        return np.asarray((shortfalls <= own_levels[unsure]).mean(axis=1, keepdims=True))

    def intervals() -> Intervals:
        value, low, high = (end[:, 0] for end in share_intervals(tally, size))
        return Intervals(value, np.maximum(low - unseen(tally.count[:, 0]), 0.0), high)

    def shortfall() -> float:
        nonlocal unsure
        ratios = intervals().half_width / precision
        unsure = np.flatnonzero(ratios > 1)
        return float(ratios.max())

    for shares in sample_rounds(sample, shortfall, budget):
        tally.add(shares, unsure)
    return intervals()


def _unseen_shortages(simulator: Simulator, walks: Ints, size: int) -> Callable[[Floats], Floats]:
    """By walk, given its scenarios: the share of units that may be late without any being seen.

    A stage with a lot is short only near the end of the lot's cycle. If that cycle is far longer
    than a scenario, all scenarios may miss its end, and their scatter then says nothing of it.
    """
    part, sampler = simulator.part, simulator.scenarios
    lot, rate = part.lots.size, part.layout.throughput
    watched = sampler.span(size, Stream.FILL_RATE) * rate
    long = lot > watched
    look_back = sampler.look_back(sampler.lead_times.mean[:, None])
    exposed, met = np.zeros(len(lot)), np.full(len(lot), np.inf)
    exposed[long] = (rate * look_back + sampler.demand.variance / rate)[long] / lot[long]
    met[long] = exposed[long] + watched[long] / lot[long]
    # By walk, its worst such stage: the one whose end is met least often, and the most at stake.
    first = simulator.walks.first_visit[:-1]
    least_met = np.minimum.reduceat(met[simulator.walks.stage], first)[walks]
    at_stake = np.maximum.reduceat(exposed[simulator.walks.stage], first)[walks]
    return lambda scenarios: np.where(
        scenarios * least_met < _LIKELY_SEEN, np.minimum(at_stake, _LIKELY_SEEN / scenarios), 0.0
    )
