"""Race descents from several starts. Local optima differ in which stages hold stock."""

import math
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.descent import COST_EVERY, Descent
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.scenarios import Stream, size_in_bytes

_FEWEST_PROBES, _MOST_PROBES = 320, 2400
_PROBES_PER_START, _PROBES_PER_LEVEL = 160, 150
_STEPS_PER_PROBE = 1e4  # its overhead
_STEPS_PER_LEG = 4e6
_SIZE_STEP = 32 * COST_EVERY  # so that the observations of cost fill whole vectors
_USES_OF_A_SCENARIO = 6
_POOL_BYTES = 300e6
_JUDGING_STEPS = 6e5


class _Heat(NamedTuple):
    work: float  # as a share of all
    first_pace: float
    last_pace: float
    survivors: float  # as a share of the racers


_HEATS = (_Heat(0.55, 1.0, 0.05, 1 / 3), _Heat(0.3, 0.3, 0.02, 0), _Heat(0.15, 0.06, 0.0, 0))
# Long steps cross ridges, but can fall onto a plateau with no way back. Racers differ in this.
_BOLDNESS = (1.0, 0.4, 1.0, 2.0)


def search(problem: Problem, budget: Budget) -> Floats:
    """Real-valued levels near the least cost."""
    simulator = problem.simulator
    affordable = problem.work / (256 * simulator.steps.sum() + _STEPS_PER_PROBE)
    fewest = max(_FEWEST_PROBES * problem.effort, _PROBES_PER_START)
    choices = np.bincount(simulator.part.island, problem.chosen).max()
    most = min(_MOST_PROBES, _PROBES_PER_LEVEL * choices) * max(problem.effort, 1)
    probes = min(max(affordable, fewest), most)
    size = simulator.observations_for(problem.work / probes, least=_SIZE_STEP, most=6 * _SIZE_STEP)
    size -= size % _SIZE_STEP if size > _SIZE_STEP else 0
    starts = _starts(problem, 2 * math.ceil(math.sqrt(probes / _PROBES_PER_START / 2)))
    racers = [Descent(problem, start) for start in starts]
    if len(problem.steady_if_empty):
        racers.append(Descent(problem, starts[0], emptied=problem.steady_if_empty))
    pool = _draw_pool(problem, size, int(probes) // _USES_OF_A_SCENARIO, budget.between(0, 0.1))

    done, upcoming = 0.1, cycle(pool)
    for heat in _HEATS:
        stretch = budget.between(done, done + 0.9 * heat.work)
        done += 0.9 * heat.work
        # A lone racer runs as twins on different scenarios, and their mean has less noise.
        twins = len(racers) == 1
        racers = [racers[0], racers[0].twin()] if twins else racers
        steps = math.ceil(heat.work * probes / len(racers))
        paces = np.linspace(heat.first_pace, heat.last_pace, steps)
        boldness = cycle(_BOLDNESS if heat is _HEATS[0] else [1.0])
        racing = list(zip(racers, boldness, strict=False))
        leg = int(np.clip(_STEPS_PER_LEG / (size * simulator.steps.sum()), 1, math.ceil(steps / 4)))
        for first in range(0, steps, leg):
            if stretch.out_of_time():
                break
            own = paces[first : first + leg]
            legs = [(racer, own * bold, list(islice(upcoming, leg))) for racer, bold in racing]
            budget.map(_run_leg, legs)
            stretch.report(first / steps)
        if twins:
            racers = [racers[0].merged_with(racers[1])]
            continue
        jurors = int(np.clip(_JUDGING_STEPS / (size * simulator.steps.sum()), 16, 64))
        jury = pool[: 2 if stretch.out_of_time() else jurors]
        costs = budget.map(partial(_judge, problem, jury), racers)
        # Each island of a bundle runs a race of its own.
        ranking = np.argsort(costs, axis=0, kind="stable")[:, simulator.part.island]
        survivors = ranking[: max(round(heat.survivors * len(racers)), 1)]
        racers = [_assemble(racers, by_stage) for by_stage in survivors]
    return racers[0].levels


def _assemble(racers: list[Descent], by_stage: Ints) -> Descent:
    assembled = racers[int(by_stage[0])]
    for number, racer in enumerate(racers):
        assembled = assembled.taking(racer, by_stage == number)
    return assembled


def _run_leg(leg: tuple[Descent, Floats, list[Scenario]]) -> None:
    racer, paces, scenarios = leg
    for pace, scenario in zip(paces, scenarios, strict=False):
        racer.step(racer.probe(scenario), pace)


def _draw_pool(problem: Problem, size: int, wanted: int, budget: Budget) -> list[Scenario]:
    """Scenarios for all descents to share: drawing demand costs as much as following it."""
    scenarios = problem.simulator.scenarios
    first = scenarios.draw(size, Stream.SEARCH, 0)
    count = int(np.clip(_POOL_BYTES / size_in_bytes(first), 2, wanted))

    def draw(index: int) -> list[Scenario]:
        return [] if budget.out_of_time() else [scenarios.draw(size, Stream.SEARCH, index)]

    return [first, *(one for drawn in budget.map(draw, range(1, count)) for one in drawn)]


def _starts(problem: Problem, count: int) -> list[Floats]:
    """Mostly near each stage's lead-time demand.

    Far below it a stage never holds stock, and an assembly's inputs can only rise together, which
    a descent is slow to find.
    """
    mean, std = problem.usual, problem.spread
    starts = [mean + 0.3 * std, problem.stage_by_stage(), _downstream(problem), mean - 0.3 * std]
    rng = problem.simulator.scenarios.generator(Stream.STARTS)
    while len(starts) < count:
        starts.append(mean + std * rng.normal(rng.uniform(-1, 2), 0.7, len(mean)))
    given = [each for each in (problem.today, problem.hint) if each is not None]
    return [problem.within_bounds(each) for each in starts[: max(count - len(given), 2)] + given]


def _downstream(problem: Problem) -> Floats:
    """The sellers' own suppliers cover their whole paths, and no stage above them holds stock."""
    part = problem.simulator.part
    nearest = part.layout.supplier[np.isin(part.customer, problem.sellers)]
    levels = np.zeros(len(part.stages))
    levels[nearest] = problem.path_demand[nearest]
    return levels


def _judge(problem: Problem, scenarios: list[Scenario], racer: Descent) -> Floats:
    """By island, a racer's cost, with sellers on target and a price on broken bounds."""
    simulator, walks, levels = problem.simulator, problem.simulator.all_walks, racer.levels
    shortfalls = np.sort(
        np.hstack([simulator.shortfalls(one, levels, walks, rounded=False) for one in scenarios])
    )
    needed = shortfalls[walks, (problem.target * shortfalls.shape[1]).astype(np.int64)]
    levels = problem.with_sellers(levels, walks, needed)
    bounds = problem.delay_bounds
    stocks = [
        simulator.stock(
            one, levels, walks, rounded=False, every=COST_EVERY, with_delays=bool(bounds)
        )
        for one in scenarios
    ]
    cost = problem.tie_break * levels
    cost[problem.sellers] += np.mean([stock.cost for stock in stocks], axis=0)
    # What it would roughly take to mend a broken bound on a delay: a stride for each doubling.
    broken = np.maximum(np.log2(bounds.ratios([bounds.moments(one) for one in stocks]) + 1e-9), 0.0)
    cost[bounds.stages] += 2 * (problem.unit_price * problem.stride)[bounds.stages] * broken
    excess = np.maximum(needed - problem.upper[problem.sellers], 0.0)
    cost[problem.sellers] += racer.pressure * excess
    return np.asarray(np.bincount(simulator.part.island, cost))
