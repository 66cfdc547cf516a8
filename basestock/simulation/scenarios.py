"""Draw independent scenarios, each from random numbers of its own."""

import math
from enum import IntEnum
from fractions import Fraction

import numpy as np

from basestock.network.periods import exact_period
from basestock.simulation.demand import DemandSampler
from basestock.simulation.kernels.arrays import Floats, Scenario, Walks
from basestock.simulation.kernels.supply import longest_paths
from basestock.simulation.lead_times import LeadTimes
from basestock.simulation.part import Part

_PREFERRED_BYTES = 32e6
# Work is counted in random draws. The overhead is that of a scenario, for each observation.
_VISITS_PER_DRAW, _OVERHEAD_DRAWS = 3, 16
_CORRELATED_SHARE = 1 / 12  # of the look-back, as fitted on company chains


class Stream(IntEnum):
    """What random numbers are for. No figure is reported from a stream that chose a level."""

    STOCK = 0
    FILL_RATE = 1
    SEARCH = 2
    CALIBRATION = 3
    STARTS = 4


class ScenarioSampler:
    def __init__(self, part: Part, walks: Walks, seed: tuple[int, int]) -> None:
        self._layout = part.layout
        self._seed = seed
        self.lead_times = LeadTimes(part.times)
        self.demand = DemandSampler(part, walks)
        # Observations closer than the network's memory repeat each other, and distant ones need
        # more demand drawn. This spacing minimizes variance times work.
        memory = self.look_back(self.lead_times.mean[:, None]) + self.demand.has_flow
        work = len(walks.stage) / _VISITS_PER_DRAW + self.lead_times.random_count + _OVERHEAD_DRAWS
        self._spacing = math.sqrt(_CORRELATED_SHARE * memory * work / self.demand.draws_per_time)
        self._typical_look_back = memory

    def generator(self, stream: Stream, *index: int) -> np.random.Generator:
        seed, part = self._seed
        sequence = np.random.SeedSequence(seed, spawn_key=(part, stream, *index))
        return np.random.Generator(np.random.SFC64(sequence))

    def look_back(self, lead_times: Floats) -> float:
        """How far before an observation demand can still matter. No other warm-up is needed."""
        offset = np.zeros(len(self._layout.curve))
        return float(self.path_lengths(lead_times, offset).max() + 2 * self._layout.period.max())

    def path_lengths(self, lead_times: Floats, offset: Floats) -> Floats:
        lengths = np.empty((len(offset), lead_times.shape[1]))
        longest_paths(self._layout, np.ascontiguousarray(lead_times), offset, lengths)
        return lengths

    def span(self, count: int, stream: Stream) -> float:
        """The time over which `count` observations are spread."""
        # An observation of all stock is more work than one of a shortfall, and remembers longer.
        spacing = self._spacing * (4 if stream == Stream.STOCK else 1)
        wanted = max(count * min(spacing, self._typical_look_back), 2 * self._typical_look_back)
        affordable = _PREFERRED_BYTES / self.demand.bytes_per_time
        # Without any lead time, any span will do.
        return min(wanted, affordable) or 1 / self.demand.draws_per_time

    def draw(self, count: int, stream: Stream, *index: int) -> Scenario:
        rng = self.generator(stream, *index)
        lead_times = self.lead_times.draw(rng, count)
        # The scenario begins at a random whole time, and its observations at a random fraction
        # of one, so they are uniform over the common cycle of all periods without spanning it.
        origin, fraction = Fraction(int(rng.integers(2**53))), rng.random()
        start, span = self.look_back(lead_times), self.span(count, stream)
        if self.demand.has_flow:
            start += fraction
        else:
            origin += Fraction(fraction)
        periods = self._layout.period.tolist()
        return Scenario(
            curves=self.demand.draw_curves(rng, start + span),
            phase=np.array([float(-origin % exact_period(p)) if p else 0.0 for p in periods]),
            moment=start + (np.arange(count) + rng.random(count)) * (span / count),
            lead_times=lead_times,
            lump=self.demand.draw_lumps(rng, count),
            chance=rng.random(count),
        )


def size_in_bytes(scenario: Scenario) -> int:
    arrays = (*scenario.curves, *scenario)
    return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))
