"""Race descents from several starts. Local optima differ in which stages hold stock."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.descent import COST_EVERY, Descent, Probe
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Scenario
from basestock.simulation.scenarios import Stream, size_in_bytes

# Work is counted in steps of the simulation, never in seconds, so that a seed repeats its result.
_WORK = 3e8
_LEDGER_STEP = 2  # what a step costs on a ledger
_FEWEST_PROBES, _MOST_PROBES = 360, 2400
_PROBES_PER_START = 240
_POOL_BYTES = 300e6
_JUDGING_SCENARIOS = 16


class _Heat(NamedTuple):
    work: float  # as a share of all
    first_pace: float
    last_pace: float
    survivors: float  # as a share of the racers


_HEATS = (_Heat(0.5, 1.0, 0.1, 1 / 3), _Heat(0.3, 0.3, 0.03, 0), _Heat(0.2, 0.06, 0.01, 0))
# Long steps cross ridges, but can fall onto a plateau with no way back. Racers differ in this.
_BOLDNESS = (1.0, 0.3, 1.0, 3.0)


def search(problem: Problem, budget: Budget) -> Floats:
    """Real-valued levels near the least cost."""
    simulator = problem.simulator
    size = simulator.observations_for(steps=2e4 * problem.effort, least=128, most=1024)
    work = _WORK / (_LEDGER_STEP if simulator.part.needs_ledger else 1)
    affordable = min(work / (size * simulator.steps.sum()), _MOST_PROBES) * problem.effort
    probes = int(max(affordable, _FEWEST_PROBES))
    starts = _starts(problem, max(probes // _PROBES_PER_START, 2))
    racers = [Descent(problem, start) for start in starts]
    if len(problem.steady_if_empty):
        racers.append(Descent(problem, starts[0], emptied=problem.steady_if_empty))
    pool = _draw_pool(problem, size, probes // 16, budget.between(0, 0.1))

    done, used = 0.1, 0
    for heat in _HEATS:
        stretch = budget.between(done, done + 0.9 * heat.work)
        done += 0.9 * heat.work
        each = 2 if len(racers) == 1 else 1
        steps = math.ceil(heat.work * probes / (len(racers) * each))
        for step in range(steps):
            if stretch.out_of_time():
                break
            scenarios = [pool[(used + index) % len(pool)] for index in range(each)]
            used += each
            answers = budget.map(_probe, [(racer, one) for racer in racers for one in scenarios])
            pace = heat.first_pace * (heat.last_pace / heat.first_pace) ** (step / steps)
            for index, racer in enumerate(racers):
                boldness = _BOLDNESS[index % len(_BOLDNESS)] if heat is _HEATS[0] else 1.0
                racer.step(answers[index * each : (index + 1) * each], pace * boldness)
            stretch.report(step / steps)
        if len(racers) > 1:
            jury = pool[: 2 if stretch.out_of_time() else _JUDGING_SCENARIOS]
            ranking = np.argsort(budget.map(partial(_judge, problem, jury), racers), kind="stable")
            racers = [racers[k] for k in ranking[: max(round(heat.survivors * len(racers)), 1)]]
    return racers[0].levels


def _probe(work: tuple[Descent, Scenario]) -> Probe:
    racer, scenario = work
    return racer.probe(scenario)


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
    starts = [mean + 0.3 * std, problem.stage_by_stage(), mean - std, np.zeros_like(mean)]
    rng = problem.simulator.scenarios.generator(Stream.STARTS)
    while len(starts) < count:
        starts.append(mean + std * rng.normal(rng.uniform(-1.5, 2), 0.7, len(mean)))
    today = [] if problem.today is None else [problem.today]
    return [problem.within_bounds(start) for start in starts[:count] + today]


def _judge(problem: Problem, scenarios: list[Scenario], racer: Descent) -> float:
    """The cost of a racer's levels, with sellers on target and a price on broken bounds."""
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
    cost = np.mean([stock.cost.sum() for stock in stocks]) + problem.tie_break @ levels
    # What it would roughly take to mend a broken bound on a delay: a stride for each doubling.
    broken = np.maximum(np.log2(bounds.ratios([bounds.moments(one) for one in stocks]) + 1e-9), 0.0)
    cost += 2 * (problem.unit_price * problem.stride)[bounds.stages] @ broken
    excess = np.maximum(needed - problem.upper[problem.sellers], 0.0)
    return float(cost + racer.pressure @ excess)
