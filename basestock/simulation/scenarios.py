"""Draw independent scenarios, each from random numbers of its own."""

import math
from enum import IntEnum
from fractions import Fraction

import numpy as np

from basestock.network.periods import exact_period
from basestock.simulation.demand import DemandSampler
from basestock.simulation.kernels.arrays import Curves, Floats, Ints, Ledger, Scenario, Walks
from basestock.simulation.kernels.timing import longest_paths
from basestock.simulation.lead_times import LeadTimes
from basestock.simulation.ledgers import LedgerBuilder
from basestock.simulation.part import Part
from basestock.simulation.sums import SumBuilder
from basestock.simulation.traffic import find_traffic

_PREFERRED_BYTES = 32e6
# Work is counted in random draws. The overhead is that of a scenario, for each observation.
_DRAWS_PER_VISIT, _OVERHEAD_DRAWS = 2, 30
LEDGER_STEP = 4  # what a step on a ledger costs, in steps on sums
_LOT_CYCLES = 3
_CORRELATED_SHARE = 1 / 25  # of the look-back, as fitted on company chains


class Stream(IntEnum):
    """What random numbers are for. No figure is reported from a stream that chose a level."""

    STOCK = 0
    FILL_RATE = 1
    SEARCH = 2
    CALIBRATION = 3
    STARTS = 4
    DELAYS = 5
    SWEEP = 6


class ScenarioSampler:
    def __init__(self, part: Part, walks: Walks, seed: tuple[int, int]) -> None:
        self._part, self._layout = part, part.layout
        self._seed = seed
        self._island_of_walk = part.island[walks.stage[walks.first_visit[:-1]]]
        self.lead_times = LeadTimes(part.times)
        self.demand = DemandSampler(part, walks)
        self.traffic = find_traffic(part)
        self.builder = (
            LedgerBuilder(part, walks, self.demand, self.traffic)
            if part.needs_ledger
            else SumBuilder(part, walks, self.demand)
        )
        self.bytes_per_time = self.demand.bytes_per_time + self.builder.bytes_per_time
        self._draws_per_time = self.demand.draws_per_time + self.builder.draws_per_time
        # Observations closer than the network's memory repeat each other, and distant ones need
        # more demand drawn. This spacing minimizes variance times work.
        memory = self.look_back(self.lead_times.mean[:, None]) + self.demand.has_flow
        visits = len(walks.stage) * (LEDGER_STEP if part.needs_ledger else 1)
        work = visits * _DRAWS_PER_VISIT + self.lead_times.random_count + _OVERHEAD_DRAWS
        self._spacing = math.sqrt(_CORRELATED_SHARE * memory * work / self._draws_per_time)
        self._typical_look_back = memory
        drawn = min(self._spacing, memory) * self._draws_per_time + self.lead_times.random_count
        # What it takes to draw one observation, in steps of the simulation.
        self.steps_per_draw = (drawn + _OVERHEAD_DRAWS) / _DRAWS_PER_VISIT
        # Stock runs through a lot's cycle, so observations should too. Where no scenario could,
        # many short ones sample the cycle faster.
        cycles = part.lots.size / part.layout.throughput
        within_reach = cycles * self.bytes_per_time < 8 * _PREFERRED_BYTES
        self._least_span = max(2 * memory, _LOT_CYCLES * cycles.max(where=within_reach, initial=0))

    def generator(self, stream: Stream, *index: int) -> np.random.Generator:
        seed, part = self._seed
        sequence = np.random.SeedSequence(seed, spawn_key=(part, stream, *index))
        return np.random.Generator(np.random.SFC64(sequence))

    def look_back(self, lead_times: Floats) -> float:
        """How far before an observation demand can still matter. No other warm-up is needed."""
        layout, reviews = self._layout, self._part.reviews
        lead = self.path_lengths(lead_times, np.zeros(len(layout.curve))).max()
        # Reviews hold demand back on its way to a stage, and its orders on their way further up.
        return float(lead + 2 * max(layout.period.max(), reviews.longest_wait))

    def path_lengths(self, lead_times: Floats, offset: Floats) -> Floats:
        lengths = np.empty((len(offset), lead_times.shape[1]))
        longest_paths(self._layout, np.ascontiguousarray(lead_times), offset, lengths)
        return lengths

    def span(self, count: int, stream: Stream) -> float:
        """The time over which `count` observations are spread."""
        # An observation of all stock is more work than one of a shortfall, and remembers longer.
        spacing = self._spacing * (4 if stream == Stream.STOCK else 1)
        wanted = max(count * min(spacing, self._typical_look_back), self._least_span)
        affordable = _PREFERRED_BYTES / self.bytes_per_time
        # Without any lead time, any span will do.
        return min(wanted, affordable) or 1 / self._draws_per_time

    def draw(self, count: int, stream: Stream, *index: int, walks: Ints | None = None) -> Scenario:
        """Given `walks`, the other islands of a bundle may be left without demand."""
        island = self._island_of_walk
        chosen = island if walks is None else island[walks]
        wanted = np.bincount(chosen, minlength=len(island))[island] > 0
        rng = self.generator(stream, *index)
        lead_times = self.lead_times.draw(rng, count)
        # The scenario begins at a random whole time, and its observations at a random fraction
        # of one, so they are uniform over the common cycle of all periods without spanning it.
        origin, fraction = int(rng.integers(2**53)), rng.random()
        start, span = self.look_back(lead_times), self.span(count, stream)
        # Flows change at whole times, so with them it is the observations that shift.
        start, shift = (start + fraction, 0.0) if self.demand.has_flow else (start, fraction)
        horizon = start + span + self._layout.look_ahead
        sales = self.demand.draw(rng, horizon, self.builder.spare_rows, wanted)
        moment = start + (np.arange(count) + rng.random(count)) * (span / count)
        lump, chance = self.demand.draw_lumps(rng, count, wanted), rng.random(count)
        offset = self._part.lots.draw_offsets(rng)
        # Half a grain above the offset, no rounding error can trigger a lot early.
        trigger = (offset + self._part.lots.grain / 2) / self._layout.scale
        reviews = np.array([_reviews(each, origin, shift) for each in self._layout.period.tolist()])
        curves: Curves | Ledger
        if isinstance(self.builder, LedgerBuilder):
            order_size = self.demand.draw_order_sizes(rng, lump)
            curves = self.builder.build(sales, trigger, reviews, order_size)
        else:
            curves = self.builder.build(sales)
        phase = reviews[:, 0] / reviews[:, 2] - shift
        return Scenario(curves, offset, trigger, phase, moment, lead_times, lump, chance)


def _reviews(period: float, origin: int, shift: float) -> tuple[float, float, float, float]:
    """The fields of the kernels' `Reviews`, with time counted from `origin` plus `shift`."""
    numerator, denominator = (exact_period(period) or Fraction(1)).as_integer_ratio()
    return float(-origin * denominator % numerator), float(numerator), float(denominator), shift


def size_in_bytes(scenario: Scenario) -> int:
    arrays = (*scenario.curves, *scenario)
    return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))
