"""Run the kernels for one part, in pieces short enough to stop between."""

import threading
from collections.abc import Iterator

import numpy as np

from basestock.budget import Budget
from basestock.simulation.kernels.arrays import (
    Floats,
    Ints,
    Layout,
    Ledger,
    Scenario,
    Scratch,
    Walks,
)
from basestock.simulation.kernels.shortfall import add_quantile_gradients, sample_shortfalls
from basestock.simulation.kernels.stock import StockSums, add_stock
from basestock.simulation.ledgers import LedgerBuilder
from basestock.simulation.limits import check_look_back, check_periods, check_throughput
from basestock.simulation.part import Part
from basestock.simulation.scenarios import ScenarioSampler, Stream
from basestock.simulation.scratch import lanes_for, new_scratch
from basestock.simulation.walks import unroll

_STEPS_PER_PIECE = 4_000_000
# Lots of several stages can stay in step for ever, and only a new scenario draws them anew.
_MOST_WITH_LOTS = 256
_STEPS_IN_STEP, _FEWEST_IN_STEP = 3300, 40
_KNOTS_PER_STEP = 4
_ALL = np.empty((0, 0), dtype=np.int64)
_NO_DELAYS = np.empty((0, 0))


class Simulator:
    """Levels are by stage of the part; anything about sellers is by walk."""

    def __init__(self, part: Part, seed: tuple[int, int], budget: Budget) -> None:
        check_throughput(part)
        self.part = part
        self.walks = walks = unroll(part, budget)
        self.scenarios = ScenarioSampler(part, walks, seed)
        check_look_back(part, self.scenarios)
        check_periods(part, self.scenarios)
        self.sellers: Ints = walks.stage[walks.first_visit[:-1]]
        self.all_walks: Ints = np.arange(len(self.sellers))
        # The work of one observation, by walk: a step for each link followed, and one to start.
        self.steps: Ints = np.diff(walks.first_call[walks.first_visit]) + 1
        self._most_steps = self.steps.astype(np.float64)
        if isinstance(self.scenarios.builder, LedgerBuilder):
            self._most_steps += self.scenarios.builder.overlay_knots / _KNOTS_PER_STEP
        self._all_steps = float(self._most_steps.sum())
        self._longest_walk = int(np.diff(walks.first_visit).max())
        self._budget = budget
        self._per_thread = threading.local()

    def observations_for(self, steps: float, least: int, most: int) -> int:
        """The size of a scenario that takes about so many steps."""
        if self.part.most_on_an_island(self.part.lots.size > 0) > 1:
            most = min(most, _MOST_WITH_LOTS)
        return int(np.clip(steps / self.steps.sum(), least, most))

    def for_measuring(self, observations: int) -> int:
        """Fewer where demand is too steady to shift several stages' lots within a scenario. Its
        observations then repeat each other, and only their number of scenarios counts."""
        scatter = self.scenarios.demand.variance * self.scenarios.span(
            observations, Stream.FILL_RATE
        )
        in_step = self.part.most_on_an_island(scatter < self.part.lots.size**2)
        few = self.observations_for(_STEPS_IN_STEP, _FEWEST_IN_STEP, observations)
        return few if in_step > 2 else observations

    def walks_through(self, stages: Ints) -> Ints:
        """The walks that visit any of the stages."""
        visited = np.isin(self.walks.stage, stages)
        return np.flatnonzero(np.logical_or.reduceat(visited, self.walks.first_visit[:-1]))

    def stages_above(self, walks: Ints) -> Ints:
        """The stages that supply these walks' sellers, directly or not."""
        first = self.walks.first_visit
        visits = [self.walks.stage[first[walk] + 1 : first[walk + 1]] for walk in walks]
        return np.unique(np.concatenate(visits))

    def shortfalls(
        self,
        scenario: Scenario,
        levels: Floats,
        walks: Ints,
        *,
        rounded: bool = True,
        members: Ints = _ALL,
    ) -> Floats:
        """By walk and observation, or by walk and its `members` among the observations.

        Unless `rounded`, all stages are treated as divisible.
        """
        # Any other order in memory would have the kernel compiled again.
        members = np.ascontiguousarray(members)
        shortfalls = np.empty((len(walks), members.shape[1] or len(scenario.moment)))
        for piece in self._pieces(walks, shortfalls.shape[1]):
            wanted = walks[piece], members[piece], self._scratch(), shortfalls[piece]
            while not sample_shortfalls(*self._given(scenario, levels, rounded), *wanted):
                self._enlarge_overlay()
        return shortfalls

    def stock(
        self,
        scenario: Scenario,
        levels: Floats,
        walks: Ints,
        *,
        rounded: bool = True,
        every: int = 1,
        with_delays: bool = False,
        backorder_price: Floats | None = None,
    ) -> StockSums:
        """Means over every nth observation. Those of all walks add up to the whole part's."""
        part, observations = self.part, np.arange(0, len(scenario.moment), every)
        steady_delay = _NO_DELAYS
        if with_delays:
            position = levels + part.lots.mean_offset
            cover = position / part.layout.throughput - part.reviews.bridged_period / 2
            steady_delay = self.scenarios.path_lengths(scenario.lead_times, -cover)
        on_hand, gradient, backorders, squared_delay = np.zeros((4, len(levels)))
        cost, (waiting, holding_back) = np.zeros(len(self.sellers)), np.zeros((2, len(part.links)))
        sums = StockSums(cost, on_hand, waiting, holding_back, gradient, backorders, squared_delay)
        given = self._given(scenario, levels, rounded)
        price = np.zeros(len(levels)) if backorder_price is None else backorder_price
        for piece in self._pieces(walks, 3 * len(observations)):
            add_stock(
                *given, walks[piece], observations, steady_delay, price, self._scratch(), sums
            )
        return StockSums(*(total / len(observations) for total in sums))

    def priced(self, stock: StockSums, price: Floats) -> Floats:
        """By stage: its stock on hand, and its waiting components at their suppliers' price."""
        waiting = stock.waiting * price[self.part.layout.supplier]
        return stock.on_hand * price + self.part.sum_by_customer(waiting)

    def add_quantile_gradients(
        self,
        scenario: Scenario,
        levels: Floats,
        members: Ints,
        band: Ints,
        follows: Floats,
        pressure: Floats,
        gradient: Floats,
    ) -> None:
        """See the kernel of this name. All stages are treated as divisible."""
        for piece in self._pieces(self.all_walks, len(scenario.moment) // 4):
            walks, before = self.all_walks[piece], gradient.copy()
            while True:
                given = self._given(scenario, levels, False)
                if add_quantile_gradients(
                    *given, walks, members, band, follows, pressure, self._scratch(), gradient
                ):
                    break
                gradient[:] = before
                self._enlarge_overlay()

    def _given(
        self, scenario: Scenario, levels: Floats, rounded: bool
    ) -> tuple[Layout, Walks, Scenario, Floats, bool]:
        """The first arguments of every kernel. Threads share a scenario, but not its overlay."""
        builder = self.scenarios.builder
        if isinstance(builder, LedgerBuilder) and isinstance(scenario.curves, Ledger):
            if not hasattr(self._per_thread, "overlay"):
                self._per_thread.overlay = builder.new_overlay(lanes_for(self._longest_walk))
            own = scenario.curves._replace(overlay=self._per_thread.overlay)
            scenario = scenario._replace(curves=own)
        return self.part.layout, self.walks, scenario, levels + scenario.offset, rounded

    def _enlarge_overlay(self) -> None:
        overlay = self._per_thread.overlay
        self._per_thread.overlay = overlay._replace(knots=np.empty((4 * len(overlay.knots), 4)))

    def _pieces(self, walks: Ints, observations: int) -> Iterator[slice]:
        if self._all_steps * observations < _STEPS_PER_PIECE:
            self._budget.raise_if_stopped()
            yield slice(None)
            return
        done = np.cumsum(self._most_steps[walks])
        first = 0
        while first < len(walks):
            self._budget.raise_if_stopped()
            end = int(done.searchsorted(done[first] + _STEPS_PER_PIECE // observations, "right"))
            yield slice(first, end)
            first = end

    def _scratch(self) -> Scratch:
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = new_scratch(self._longest_walk)
        scratch: Scratch = self._per_thread.scratch
        return scratch
