"""Find the level that each seller needs, given the levels upstream: a quantile of its shortfall."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.coverage import Coverage
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import Flags, Floats, Ints, Scenario
from basestock.simulation.rounds import FIRST_ROUND, sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator

_PILOT_SCENARIOS = 8
_MOST_STEPS_PER_SCENARIO = 2e5
_OVERHEAD_STEPS = 3e4
# More samples shrink the margin that the plan must pay for. They are drawn while it costs over this
# share of the plan, per unit of precision, and there is work to spare. Only the sellers that pay
# most of it get them.
_TOLERATED_MARGIN_COST = 0.5
_MARGIN_COST_PURSUED = 0.9


class Calibration(NamedTuple):
    needed: Floats  # by chosen walk: the least whole level that reaches the aim, bounds aside
    quantile: Floats  # the same before it is rounded up
    aim: Floats  # by chosen walk: the target plus its margin
    scenarios: int  # the most that any seller used, from index 0
    draw: Callable[[int], Scenario]  # draws one of them again


def calibrate(
    problem: Problem,
    levels: Floats,
    walks: Ints,
    precision: float,
    margin: float,
    budget: Budget,
    attempt: int = 0,
    *,
    share_of_work: float,
) -> Calibration:
    """Aim `margin` standard errors above each target, or some sellers would fail by chance.

    `share_of_work` is of the work that may go into making that margin cheaper.
    """
    simulator, target = problem.simulator, problem.target[walks]
    # A target of 0.999 is not met by knowing the fill rate to within 0.002.
    wanted_error = np.minimum(precision, np.maximum((1 - target) / 4, 2e-5)) / 1.96
    work_left = share_of_work * problem.spare_work
    size = _scenario_size(simulator, precision, work_left)
    draw = partial(simulator.scenarios.draw, size, Stream.CALIBRATION, attempt)
    steps, tolerated = simulator.steps[walks], _TOLERATED_MARGIN_COST * precision

    def shortfalls(index: int) -> Floats:
        return simulator.shortfalls(draw(index, walks=walks[unsure]), levels, walks[unsure])

    unsure = np.arange(len(walks))
    pilot = list(sample_rounds(shortfalls, lambda: 0, budget.between(0, 0.2), _PILOT_SCENARIOS))
    coverage = Coverage(np.stack(pilot, axis=1), target)

    def sample(index: int) -> Floats:
        return coverage.shares(pilot[index] if index < len(pilot) else shortfalls(index), unsure)

    def raised_by(margins: Floats) -> Floats:
        return target + np.minimum(margins, 0.9 * (1 - target))

    def full_margins() -> Floats:
        error = coverage.standard_error()
        # An error that is larger than wanted is also less well known, and counts up to twice.
        return margin * error * np.clip(error / wanted_error, 1, 2)

    def margin_costs() -> Floats:
        plain, raised = coverage.levels_for(target), coverage.levels_for(raised_by(full_margins()))
        return prices() * (raised - plain)

    @cache
    def prices() -> Floats:
        """By seller: what one more unit costs, as a share of the plan."""
        on_target = problem.with_sellers(levels, walks, coverage.levels_for(target))
        stock = simulator.stock(draw(0), on_target, simulator.all_walks, every=2)
        return np.maximum(stock.cost_gradient[problem.sellers[walks]], 0) / (stock.cost.sum() or 1)

    def shortfall() -> float:
        nonlocal unsure
        imprecision = coverage.standard_error() / wanted_error
        wanted, ratio = imprecision > 1, float(np.quantile(imprecision, 0.9))
        if work_left > 0:
            paid = margin_costs()
            costly = _costliest(paid, steps * coverage.scenarios)
            room = 1 + work_left / (coverage.scenarios.max() * work_of(costly))
            if paid.sum() > tolerated:
                wanted |= costly
                ratio = max(ratio, min(paid.sum() / tolerated, room**0.5, 1.5))
        unsure = np.flatnonzero(wanted)
        return ratio if len(unsure) else 0.0

    def work_of(chosen: Ints | Flags) -> float:
        own = problem.step_cost * float(steps[chosen].sum())
        return size * (own + simulator.scenarios.steps_per_draw) + _OVERHEAD_STEPS

    for shares in sample_rounds(sample, shortfall, budget.between(0.2, 1)):
        coverage.add(shares, unsure)
        work_left -= work_of(unsure)
    margins = full_margins()
    if share_of_work and not attempt and (paid := margin_costs().sum()) > tolerated:
        # A seller whose error is well below the wanted one is safe with a part of its margin.
        safe = coverage.standard_error() / wanted_error
        margins *= np.clip(safe, tolerated / paid, 1)
    final_aim = raised_by(margins)
    quantile = np.where(target > 0, coverage.levels_for(final_aim), 0.0)
    return Calibration(np.ceil(quantile), quantile, final_aim, int(coverage.scenarios.max()), draw)


def _scenario_size(simulator: Simulator, precision: float, work: float) -> int:
    """With work to spare, a small network has larger scenarios, and so fewer calls of kernels."""
    size = scenario_size(simulator, precision)
    steps = min(work / (2 * FIRST_ROUND), _MOST_STEPS_PER_SCENARIO)
    return max(size, simulator.for_measuring(simulator.observations_for(steps, 1, 6 * size)))


def _costliest(paid: Floats, work: Floats) -> Flags:
    """The sellers for which twice the work saves the most, and that pay most of the margin."""
    order = np.argsort(-paid / work, kind="stable")
    before = np.cumsum(paid[order]) - paid[order]
    chosen = np.zeros(len(paid), dtype=bool)
    chosen[order[before <= _MARGIN_COST_PURSUED * paid.sum()]] = True
    return chosen
