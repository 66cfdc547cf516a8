"""What is to be optimized in one part: targets, bounds, and the natural size of each level."""

import math
from functools import cached_property

import numpy as np

from basestock.network.times import Time, mean_of, std_of
from basestock.optimization.delays import DelayBounds
from basestock.optimization.directions import Directions
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.lead_times import LeadTimes
from basestock.simulation.scenarios import LEDGER_STEP
from basestock.simulation.simulator import Simulator

_STAGE_BY_STAGE_FACTOR = 1.645
_SMALLEST_PLAN = 3e7  # the steps that even two stages get, mostly to calibrate and polish
_TIE_BREAK = 1e-4


def _usual_work(stages: int) -> float:
    """The steps that a search gets. Choices multiply with size, until each stage's share is all
    that a large network can afford. That share shrinks in the very largest."""
    return max(min(1.2e5 * stages**2, 1e8), 9e5 * min(stages, math.sqrt(2000 * stages)))


def _spare_work(stages: int, *, bundle: bool) -> float:
    """The steps that may go into thinning the sellers' margins. A small network can afford more."""
    work = _usual_work(stages)
    return work if bundle else max(2.5 * work, min(20 * work, 5.5e8), _SMALLEST_PLAN)


def effort_of_part(stages: int, all_stages: int) -> float:
    """Many parts share the work that one network of their size would get."""
    whole, own = (max(_usual_work(each), _SMALLEST_PLAN) for each in (all_stages, stages))
    return min(stages / all_stages * whole / own, 1.0)


class Problem:
    def __init__(self, simulator: Simulator, effort: float) -> None:
        """`effort` scales all work that only makes the plan cheaper. It is normally 1."""
        part = simulator.part
        stages, layout = part.stages, part.layout
        self.simulator = simulator
        self.effort = effort
        # The unit in which that work is planned. It is counted in steps of the simulation, never
        # in seconds, so that a seed repeats its result.
        self.step_cost = LEDGER_STEP if part.needs_ledger else 1
        self.work = effort * _usual_work(len(stages)) / self.step_cost
        self.spare_work = effort * _spare_work(len(stages), bundle=bool(part.island.any()))
        self.sellers = simulator.sellers
        self.target = np.array([stages[seller].target for seller in self.sellers], dtype=float)
        self.lower = np.array([stage.min_base_stock for stage in stages], dtype=float)
        self.upper = np.array(
            [np.inf if stage.max_base_stock is None else stage.max_base_stock for stage in stages],
            dtype=float,
        )
        self.delay_bounds = DelayBounds(simulator)
        # Whether its level is a choice. A seller's otherwise follows from its target.
        self.supplies = np.isin(np.arange(len(stages)), layout.supplier)
        self.chosen = self.supplies.copy()
        self.chosen[self.delay_bounds.stages] = True
        stated = [stage.base_stock for stage in stages]
        self.today = None if None in stated else np.array(stated, dtype=float)
        self.hint: Floats | None = None  # levels that another method has found

        # Demand over each stage's own lead time and the part of a review period that it bridges.
        mean_time, time_variance = _own_lead_times(simulator)
        time = mean_time + part.reviews.bridged_period
        variance = simulator.scenarios.demand.variance
        self.lead_demand = layout.throughput * time
        self.lead_demand_std = np.sqrt(variance * time + layout.throughput**2 * time_variance)

        # At an empty stage all units wait alike. That may keep a bound that some stock breaks.
        own_delay = np.array([time, np.sqrt(time_variance)])[:, self.delay_bounds.stages]
        limits = self.delay_bounds.limits
        steady = self.delay_bounds.stages[(own_delay <= limits).all(axis=0) & (limits[1] < np.inf)]
        self.steady_if_empty = np.setdiff1d(steady, self.sellers)

        # Customers' lots and batches make it lumpier, and the stage's own lot covers some of it.
        self.batch, burst, burst_variance = _bursts(simulator)
        self.spread = np.sqrt(self.lead_demand_std**2 + burst_variance)
        self.usual = self.lead_demand - np.minimum(part.lots.mean_offset, self.spread)

        # The same if its suppliers hold nothing, and a level that would be never short even so.
        scenarios, bridged = simulator.scenarios, part.reviews.bridged_period
        paths = scenarios.path_lengths(scenarios.lead_times.mean[:, None], bridged)[:, 0]
        self.path_demand = layout.throughput * paths
        longest = scenarios.look_back(scenarios.lead_times.longest_likely()[:, None])
        plenty = layout.throughput * longest + 8 * np.sqrt(variance * longest) + burst
        self.ample = self.within_bounds(np.ceil(plenty + 30 * variance / layout.throughput))
        # A change of level that matters, but does not leap over an optimum.
        self.stride = (
            0.3 * self.spread + 0.05 * np.sqrt(variance * paths) + 0.0002 * self.path_demand
        )

        # A stage that is asked only for fours has no use for a level in between.
        grain = (layout.sales_rate > 0).astype(np.int64)
        np.gcd.at(grain, layout.supplier, np.ceil(layout.quantity).astype(np.int64))
        self.grain = np.where(layout.whole, grain, 1.0)

        # A trifle for each unit of a level that is free to hold, so that ties go to less stock.
        turnover = layout.holding_cost * layout.throughput
        if turnover.any():
            trifle = _TIE_BREAK * turnover[turnover > 0].min() / layout.throughput
            self.tie_break = np.where(turnover > 0, 0.0, trifle)
        else:
            self.tie_break = np.ones(len(stages))
        # About what one more unit of a level costs: its own holding cost, or that of its inputs.
        price = layout.holding_cost + self.tie_break
        inputs = part.sum_by_customer(layout.quantity * price[layout.supplier])
        self.unit_price = np.maximum(price, inputs)

    @cached_property
    def directions(self) -> Directions:
        return Directions(self.simulator.part, self.supplies, self.stride, self.unit_price)

    def within_bounds(self, levels: Floats) -> Floats:
        return np.clip(levels, self.lower, self.upper)

    def rounded(self, levels: Floats) -> Floats:
        return self.within_bounds(np.round(levels / self.grain) * self.grain)

    def stage_by_stage(self) -> Floats:
        """Each supplier covers mean + 1.645 σ of its own lead-time demand. Others get none."""
        cover = self.lead_demand + _STAGE_BY_STAGE_FACTOR * self.lead_demand_std
        return self.within_bounds(np.where(self.supplies, np.ceil(cover * (1 - 1e-12)), 0.0))

    def with_sellers(self, levels: Floats, walks: Ints, needed: Floats) -> Floats:
        """Give the sellers what they need. One whose level is a choice may keep more."""
        plan, sellers = levels.copy(), self.sellers[walks]
        plan[sellers] = np.maximum(needed, levels[sellers] * self.chosen[sellers])
        return self.within_bounds(plan)


def _bursts(simulator: Simulator) -> tuple[Floats, Floats, Floats]:
    """By stage: the largest batch that a customer typically asks for at once, the most by which
    batches put its requests ahead of end demand, and roughly the variance that they add."""
    part, layout = simulator.part, simulator.part.layout
    own = np.where(part.lots.shown, part.lots.size, 0.0)
    if part.reviews.first_come:
        own = np.maximum(own, layout.throughput * layout.period[layout.order_clock])
    batch, most, variance = np.zeros((3, len(own)))
    for link in reversed(range(len(part.links) if own.any() else 0)):
        above, below, quantity = layout.supplier[link], part.customer[link], layout.quantity[link]
        batch[above] = max(batch[above], quantity * (own[below] or batch[below]))
        most[above] += quantity * (own[below] + most[below])
        # A lead time's requests are off by two uniform remainders, each of variance Q² / 12.
        variance[above] += quantity**2 * (own[below] ** 2 / 6 + variance[below])
    return batch, most, variance


def _own_lead_times(simulator: Simulator) -> tuple[Floats, Floats]:
    """Mean and variance of processing + max(supply, transit times), by stage."""
    part, layout = simulator.part, simulator.part.layout
    mean, variance = np.empty((2, len(part.stages)))
    for index, stage in enumerate(part.stages):
        links = part.links[layout.first_link[index] : layout.first_link[index + 1]]
        wait, spread = _latest([stage.supply_time, *(link.transit_time for link in links)])
        mean[index] = mean_of(stage.processing_time) + wait
        variance[index] = std_of(stage.processing_time) ** 2 + spread
    return mean, variance


def _latest(times: list[Time]) -> tuple[float, float]:
    """Mean and variance of the longest of independent times."""
    times = [time for time in times if mean_of(time) > 0] or [0.0]
    if len(times) == 1 or not any(map(std_of, times)):
        return max(map(mean_of, times)), std_of(times[0]) ** 2
    # A fixed seed, because the baseline is a formula and should not change with the user's.
    steady = [time if std_of(time) > 0 else mean_of(time) for time in times]
    latest = LeadTimes(steady).draw(np.random.default_rng(0), 8192).max(axis=0)
    return float(latest.mean()), float(latest.var())
