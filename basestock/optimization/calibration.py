"""Find the level that each seller needs, given the levels upstream: a quantile of its shortfall."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.coverage import Coverage
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.rounds import FIRST_ROUND, sample_rounds
from basestock.simulation.scenarios import Stream

_PILOT_SCENARIOS = 8
# More samples shrink the margin that the plan must pay for. Where they are cheap, some spare
# work is always done, and more for as long as the margin costs over this share of the plan.
_SPARE_WORK, _MOST_SPARE_SCENARIOS = 4e6, 384
_EXTRA_WORK, _MOST_EXTRA_SCENARIOS = 6e7, 3072
_TOLERATED_MARGIN_COST = 0.003


class Calibration(NamedTuple):
    needed: Floats  # by chosen walk: the least whole level that reaches the aim, bounds aside
    aim: Floats  # by chosen walk: the target plus its margin
    scenarios: int  # how many were used, from index 0
    draw: Callable[[int], Scenario]  # draws one of them again


def calibrate(
    problem: Problem,
    levels: Floats,
    walks: Ints,
    precision: float,
    margin: float,
    budget: Budget,
    attempt: int = 0,
) -> Calibration:
    """Aim `margin` standard errors above each target, or some sellers would fail by chance."""
    simulator, target = problem.simulator, problem.target[walks]
    size = scenario_size(simulator)
    draw = partial(simulator.scenarios.draw, size, Stream.CALIBRATION, attempt)
    pricing_scenario = cache(partial(draw, 0))

    def shortfalls(index: int) -> Floats:
        return simulator.shortfalls(draw(index), levels, walks)

    def scenarios_for(work: float, most: int) -> int:
        return int(min(work / (size * simulator.steps.sum()), most) * problem.effort)

    pilot = list(sample_rounds(shortfalls, lambda: 0, budget.between(0, 0.2), _PILOT_SCENARIOS))
    coverage = Coverage(np.stack(pilot, axis=1), target)
    # A target of 0.999 is not met by knowing the fill rate to within 0.002.
    wanted_error = np.minimum(precision, np.maximum((1 - target) / 4, 2e-5)) / 1.96

    def sample(index: int) -> Floats:
        return coverage.shares(pilot[index] if index < len(pilot) else shortfalls(index))

    def aim() -> Floats:
        error = coverage.standard_error()
        # An error that is larger than wanted is also less well known, and counts up to twice.
        error *= np.clip(error / wanted_error, 1, 2)
        return target + np.minimum(margin * error, 0.9 * (1 - target))

    def shortfall() -> float:
        # A few sellers above the wanted error only get a wider margin.
        imprecision = float(np.quantile(coverage.standard_error() / wanted_error, 0.8))
        room = scenarios_for(_EXTRA_WORK, _MOST_EXTRA_SCENARIOS) / coverage.scenarios
        if room <= 1:
            return imprecision
        plain = coverage.levels_for(target)
        on_target = problem.with_sellers(levels, walks, plain)
        stock = simulator.stock(pricing_scenario(), on_target, simulator.all_walks)
        raised = coverage.levels_for(aim())
        extra = np.minimum(raised - plain, np.ceil(raised) - np.ceil(plain))
        paid = stock.cost_gradient[problem.sellers[walks]] @ extra
        tolerated = _TOLERATED_MARGIN_COST * stock.cost.sum()
        return max(imprecision, min(paid / tolerated, room**0.5) if tolerated else 0.0)

    first_round = max(scenarios_for(_SPARE_WORK, _MOST_SPARE_SCENARIOS), FIRST_ROUND)
    for shares in sample_rounds(sample, shortfall, budget.between(0.2, 1), first_round):
        coverage.add(shares)
    final_aim = aim()
    needed = np.where(target > 0, np.ceil(coverage.levels_for(final_aim)), 0.0)
    return Calibration(needed, final_aim, coverage.scenarios, draw)
