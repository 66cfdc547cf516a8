"""Measure sellers' fill rates: the share of their tagged units whose shortfall a level covers."""

import numpy as np

from basestock.budget import Budget
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.rounds import sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Intervals, Tally, share_intervals


def scenario_size(simulator: Simulator) -> int:
    return simulator.observations_for(steps=2e6, least=128, most=1024)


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
    size = scenario_size(simulator)
    own_levels = levels[simulator.sellers[walks], None]
    tally = Tally(len(walks), 1)
    unsure = np.arange(len(walks))

    def sample(index: int) -> Floats:
        scenario = simulator.scenarios.draw(size, stream, attempt, index)
        shortfalls = simulator.shortfalls(scenario, levels, walks[unsure])
        return np.asarray((shortfalls <= own_levels[unsure]).mean(axis=1, keepdims=True))

    def shortfall() -> float:
        nonlocal unsure
        ratios = share_intervals(tally, size).half_width[:, 0] / precision
        unsure = np.flatnonzero(ratios > 1)
        return float(ratios.max())

    for shares in sample_rounds(sample, shortfall, budget):
        tally.add(shares, unsure)
    return Intervals(*(end[:, 0] for end in share_intervals(tally, size)))
