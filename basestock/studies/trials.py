"""Price an improved lead time: simulate it on the very scenarios of the plan that it improves."""

from functools import partial

import numpy as np
from scipy.special import gammainc, gammaincinv

from basestock.budget import Budget
from basestock.network.model import Network
from basestock.network.tables import Table
from basestock.network.times import GammaTime, Time, mean_of, std_of
from basestock.optimization.problem import Problem
from basestock.results import Estimate
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.scenarios import Stream, size_in_bytes
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Tally
from basestock.studies.exposure import varies
from basestock.studies.levers import Lever
from basestock.studies.responses import Cuts

# Steps of the simulation for one pass over the scenarios that measure.
_WORK = 1e7
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 8, 48
_POOL_BYTES = 400e6
_COST_EVERY = 4
# Random numbers that no optimization has used.
_ATTEMPT = 10**6
_TRIFLE = 1e-9


def with_own_draws(network: Network, levers: list[Lever]) -> Network:
    """The same network, in which these times vary by a trifle if they were fixed.

    The simulator lets equal fixed times share a value, so that none could change alone.
    """
    updates: dict[tuple[str, str | None], dict[str, Time]] = {}
    for lever in levers:
        mean = mean_of(lever.time)
        if not varies(lever.time):
            varied = GammaTime(mean=mean, std=_TRIFLE * mean)
            updates.setdefault((lever.stage, lever.supplier), {})[lever.field] = varied
    stages = [stage.model_copy(update=updates.get((stage.id, None))) for stage in network.stages]
    links = [k.model_copy(update=updates.get((k.customer, k.supplier))) for k in network.links]
    return network.model_copy(update={"stages": stages, "links": links})


class Trials:
    """For one part of a network made by `with_own_draws`. Levels are treated as real numbers."""

    def __init__(
        self, simulator: Simulator, levels: dict[str, int], levers: list[Lever], budget: Budget
    ) -> None:
        self._simulator, self._budget = simulator, budget
        self._problem = Problem(simulator, effort=1)
        self._number = {stage.id: index for index, stage in enumerate(simulator.part.stages)}
        self._levels = np.array([levels[id_] for id_ in self._number], dtype=float)
        self._fixed = {self._row(k): mean_of(k.time) for k in levers if not varies(k.time)}
        self._size = simulator.observations_for(steps=2e6, least=128, most=1024)
        first = self._draw(0)
        affordable = min(
            _WORK / (self._size * simulator.steps.sum()), _POOL_BYTES / 1.5 / size_in_bytes(first)
        )
        count = int(np.clip(affordable, _FEWEST_SCENARIOS, _MOST_SCENARIOS))
        pool = [first, *budget.map(self._draw, range(1, count + count // 2))]
        self._measuring, self._choosing = pool[:count], pool[count:]
        self._costs_before = self._costs(self._measuring, self._levels, simulator.all_walks)

    def saving(self, lever: Lever, responses: list[Cuts]) -> Estimate:
        """With the best of the responses, chosen on other scenarios than those that measure it."""
        touched = {lever.stage}.union(*responses) & self._number.keys()
        walks = self._simulator.walks_through(np.array([self._number[id_] for id_ in touched]))
        plans = [self._cut(cuts) for cuts in responses]
        best = plans[0]
        if len(plans) > 1:
            choosing = [self._improved(scenario, lever) for scenario in self._choosing]
            best = min(plans, key=lambda levels: self._costs(choosing, levels, walks).sum())
        improved = [self._improved(scenario, lever) for scenario in self._measuring]
        tally = Tally(1, 1)
        for saved in self._costs_before[:, walks] - self._costs(improved, best, walks):
            tally.add(saved.sum(keepdims=True))
        value, reach = float(tally.mean[0, 0]), float(tally.half_width[0, 0])
        return Estimate(value=value, low=value - reach, high=value + reach)

    def _draw(self, index: int) -> Scenario:
        scenario = self._simulator.scenarios.draw(self._size, Stream.CALIBRATION, _ATTEMPT, index)
        for row, time in self._fixed.items():
            scenario.lead_times[row] = time
        return scenario

    def _row(self, lever: Lever) -> int:
        part, stage = self._simulator.part, self._number[lever.stage]
        if lever.field == "processing_time":
            return int(part.layout.processing_row[stage])
        if lever.field == "supply_time":
            return int(part.layout.supply_row[stage])
        links = range(*part.layout.first_link[stage : stage + 2])
        link = next(link for link in links if part.links[link].supplier == lever.supplier)
        return int(part.layout.transit_row[link])

    def _cut(self, cuts: Cuts) -> Floats:
        levels = self._levels.copy()
        for id_ in cuts.keys() & self._number.keys():
            levels[self._number[id_]] -= cuts[id_]
        return np.asarray(np.minimum(levels, np.maximum(self._problem.upper, self._levels)))

    def _improved(self, scenario: Scenario, lever: Lever) -> Scenario:
        """Each draw keeps its rank, so that the difference in cost has little noise."""
        lead_times, row = scenario.lead_times.copy(), self._row(lever)
        mean, std = mean_of(lever.time), std_of(lever.time)
        if lever.improvement == "shorten" or isinstance(lever.time, Table):
            scale = lever.new_std / std if std else 0.0
            lead_times[row] = np.maximum(lever.new_mean + scale * (lead_times[row] - mean), 0.0)
        else:
            shape, steadier = (mean / std) ** 2, (mean / lever.new_std) ** 2
            rank = np.minimum(gammainc(shape, lead_times[row] * shape / mean), 1 - 1e-12)
            lead_times[row] = gammaincinv(steadier, rank) * mean / steadier
        return scenario._replace(lead_times=lead_times)

    def _costs(self, scenarios: list[Scenario], levels: Floats, walks: Ints) -> Floats:
        """By scenario and walk, with the walks' sellers put on target."""
        simulator, problem = self._simulator, self._problem
        sample = partial(simulator.shortfalls, levels=levels, walks=walks, rounded=False)
        needs = _needs(np.stack(self._budget.map(sample, scenarios)), problem.target[walks])
        sellers, needed = problem.sellers[walks], needs.mean(axis=0)
        # A seller's maximum is set aside: the units beyond it are priced as if it could hold them.
        least = np.where(problem.chosen[sellers], levels[sellers], problem.lower[sellers])
        on_target = levels.copy()
        on_target[sellers] = np.maximum(needed, least)
        stocks = self._budget.map(
            lambda one: simulator.stock(one, on_target, walks, rounded=False, every=_COST_EVERY),
            scenarios,
        )
        price = np.mean([stock.cost_gradient[sellers] for stock in stocks], axis=0)
        costs = np.array([stock.cost[walks] for stock in stocks])
        return np.asarray(costs + price * (needed > least) * (needs - needed))


def _needs(shortfalls: Floats, target: Floats) -> Floats:
    """By scenario and walk: terms whose mean is the level that meets the target p.

    That level is smoothed to the mean quantile over p ± δ, between the quantiles a and b:
    (E[shortfall clipped to a … b] − (p − δ)·a − (1 − p − δ)·b) / 2δ. Being a mean, it splits
    by scenario, and so carries its sampling error into the interval.
    """
    ordered = np.sort(np.hstack(list(shortfalls)))
    count, walks = ordered.shape[1], np.arange(len(target))
    reach = np.minimum(target, 1 - target) / 2
    below = np.minimum(((target - reach) * count).astype(np.int64), count - 1)
    above = np.clip(((target + reach) * count).astype(np.int64), below, count - 1)
    low, high = ordered[walks, below], ordered[walks, above]
    clipped = np.clip(shortfalls, low[:, None], high[:, None]).mean(axis=2)
    inside = count * clipped - below * low - (count - 1 - above) * high
    return np.asarray(inside / (above - below + 1) * (target > 0))
