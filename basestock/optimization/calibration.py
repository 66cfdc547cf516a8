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
from basestock.simulation.rounds import sample_rounds
from basestock.simulation.scenarios import Stream

_PILOT_SCENARIOS = 8
# A seller's error may be this many times the wanted one. It then only gets a wider margin.
_LOOSEST = 2.0
# More samples shrink the margin that the plan must pay for. They are drawn while it costs over this
# share of the plan, up to a share of the part's work, and only for the sellers that pay most of it.
_TOLERATED_MARGIN_COST = 0.002
_LEAST_WORK, _SPARE_WORK = 2e7, 1.4e8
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
    thorough: bool = True,
) -> Calibration:
    """Aim `margin` standard errors above each target, or some sellers would fail by chance.

    Unless `thorough`, no work goes into making that margin cheaper.
    """
    simulator, target = problem.simulator, problem.target[walks]
    # A target of 0.999 is not met by knowing the fill rate to within 0.002.
    wanted_error = np.minimum(precision, np.maximum((1 - target) / 4, 2e-5)) / 1.96
    size = scenario_size(simulator, precision)
    draw = partial(simulator.scenarios.draw, size, Stream.CALIBRATION, attempt)
    steps = simulator.steps[walks]

    def shortfalls(index: int) -> Floats:
        return simulator.shortfalls(draw(index), levels, walks[unsure])

    unsure = np.arange(len(walks))
    pilot = list(sample_rounds(shortfalls, lambda: 0, budget.between(0, 0.2), _PILOT_SCENARIOS))
    coverage = Coverage(np.stack(pilot, axis=1), target)
    work_left = (
        max(
            problem.work,
            _LEAST_WORK * problem.effort,
            min(6 * problem.work, _SPARE_WORK * problem.effort),
        )
        * thorough
    )

    def sample(index: int) -> Floats:
        return coverage.shares(pilot[index] if index < len(pilot) else shortfalls(index), unsure)

    def aim() -> Floats:
        error = coverage.standard_error()
        # An error that is larger than wanted is also less well known, and counts up to twice.
        error *= np.clip(error / wanted_error, 1, 2)
        return target + np.minimum(margin * error, 0.9 * (1 - target))

    @cache
    def prices() -> Floats:
        """By seller: what one more unit costs, as a share of the plan."""
        on_target = problem.with_sellers(levels, walks, coverage.levels_for(target))
        stock = simulator.stock(draw(0), on_target, simulator.all_walks, every=2)
        return np.maximum(stock.cost_gradient[problem.sellers[walks]], 0) / (stock.cost.sum() or 1)

    def shortfall() -> float:
        nonlocal unsure
        imprecision = coverage.standard_error() / (wanted_error * (_LOOSEST if thorough else 1))
        wanted, ratio = imprecision > 1, float(np.quantile(imprecision, 0.9))
        if work_left > 0:
            plain, raised = coverage.levels_for(target), coverage.levels_for(aim())
            paid = prices() * (raised - plain)
            costly = _costliest(paid, steps * coverage.scenarios)
            room = 1 + work_left / (coverage.scenarios.max() * work_of(costly))
            if paid.sum() > _TOLERATED_MARGIN_COST:
                wanted |= costly
                ratio = max(ratio, min(paid.sum() / _TOLERATED_MARGIN_COST, room**0.5, 1.5))
        unsure = np.flatnonzero(wanted)
        return ratio if len(unsure) else 0.0

    def work_of(chosen: Ints | Flags) -> float:
        return size * (float(steps[chosen].sum()) + simulator.scenarios.steps_per_draw)

    for shares in sample_rounds(sample, shortfall, budget.between(0.2, 1)):
        coverage.add(shares, unsure)
        work_left -= work_of(unsure)
    final_aim = aim()
    quantile = np.where(target > 0, coverage.levels_for(final_aim), 0.0)
    return Calibration(np.ceil(quantile), quantile, final_aim, int(coverage.scenarios.max()), draw)


def _costliest(paid: Floats, work: Floats) -> Flags:
    """The sellers for which twice the work saves the most, and that pay most of the margin."""
    order = np.argsort(-paid / work, kind="stable")
    before = np.cumsum(paid[order]) - paid[order]
    chosen = np.zeros(len(paid), dtype=bool)
    chosen[order[before <= _MARGIN_COST_PURSUED * paid.sum()]] = True
    return chosen
