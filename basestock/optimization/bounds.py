"""Sellers with a maximum level: their targets must be met from upstream, if they can be at all."""

import numpy as np

from basestock.budget import Budget
from basestock.errors import UnreachableTargetError
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.scenarios import Stream
from basestock.simulation.statistics import Intervals
from basestock.validation.warnings import name_stages

_MOST_SELLERS_NAMED = 10
_TRIMS = (-0.5, 0.0, 0.5)  # in strides
# Where a stride is fewer units, the polish does better.
_FINE_STRIDE = 5


def require_reachable_targets(problem: Problem, precision: float, budget: Budget) -> None:
    """No fill rate falls when a level rises, so the best has every stage at its most."""
    bounded = np.flatnonzero(np.isfinite(problem.upper[problem.sellers]))
    if len(bounded):
        best = _fill_rates(problem, problem.ample, bounded, precision, budget)
        fail_if_missed(problem, bounded, best)


def fail_if_missed(problem: Problem, walks: Ints, best: Intervals) -> None:
    missed = np.flatnonzero(best.high < problem.target[walks])[::-1]
    reasons = [_reason(problem, walks[k], best.value[k]) for k in missed[:_MOST_SELLERS_NAMED]]
    if len(missed) > len(reasons):
        reasons.append(f"So it is for {len(missed) - len(reasons)} more sellers.")
    if reasons:
        raise UnreachableTargetError(" ".join(reasons))


def trim_suppliers(problem: Problem, levels: Floats, precision: float, budget: Budget) -> Floats:
    """Move all that is above a seller at its maximum, until it just meets its target.

    A descent circles that point without coming to rest on it.
    """
    simulator, stride = problem.simulator, problem.stride
    walks = np.flatnonzero((levels + 0.1 * stride >= problem.upper)[problem.sellers])
    if not len(walks) or budget.out_of_time():
        return levels
    above = np.isin(np.arange(len(levels)), simulator.stages_above(walks))
    stride = stride * (above & (stride >= _FINE_STRIDE * problem.grain))
    if not stride.any():
        return levels
    late = []
    for trim in _TRIMS:
        tried = problem.rounded(levels + trim * stride)
        tried[problem.sellers[walks]] = problem.upper[problem.sellers[walks]]
        fill_rates = _fill_rates(problem, tried, walks, precision, budget)
        late.append(np.log(1 - fill_rates.value + fill_rates.half_width / 2 + 1e-9))
    trims = np.full(len(levels), -np.inf)
    for walk, own in zip(walks, np.transpose(late), strict=True):
        allowed = np.log(1 - problem.target[walk])
        # One that is on target even with the least is not held back by its maximum.
        if own[0] > allowed:
            suppliers = simulator.stages_above(np.array([walk]))
            trims[suppliers] = np.maximum(trims[suppliers], np.interp(-allowed, -own, _TRIMS))
    return problem.rounded(levels + np.where(np.isfinite(trims), trims, 0.0) * stride)


def raise_suppliers(
    problem: Problem, levels: Floats, walks: Ints, aim: Floats, precision: float, budget: Budget
) -> Floats:
    """Raise everything above these sellers, by growing amounts, until each reaches its aim."""
    simulator = problem.simulator
    best = _fill_rates(problem, problem.ample, walks, precision, budget)
    # The last fraction of a fill rate that can barely be reached would cost without bound.
    aim = np.minimum(aim, np.maximum(problem.target[walks], best.low))
    raised = levels.copy()
    raised[problem.sellers[walks]] = problem.ample[problem.sellers[walks]]
    extra = 0.03 * problem.stride + 0.3 * problem.grain
    while len(walks):
        above = simulator.stages_above(walks)
        if (raised[above] >= problem.ample[above]).all():
            break
        extra *= 1.7
        wanted = np.minimum(problem.rounded(levels + extra), problem.ample)
        raised[above] = np.maximum(wanted, raised)[above]
        short = _fill_rates(problem, raised, walks, precision, budget).value < aim
        walks, aim = walks[short], aim[short]
    return raised


def _fill_rates(
    problem: Problem, levels: Floats, walks: Ints, precision: float, budget: Budget
) -> Intervals:
    return measure_fill_rates(
        problem.simulator, levels, walks, precision, budget, stream=Stream.CALIBRATION
    )


def _reason(problem: Problem, walk: int, best: float) -> str:
    stages = problem.simulator.part.stages
    seller = stages[problem.sellers[walk]]
    above = [stages[stage] for stage in problem.simulator.stages_above(np.array([walk]))]
    bounded = [stage.id for stage in above if stage.max_base_stock is not None]
    others = f" and that of its supplying {name_stages(bounded)}" if bounded else ""
    return (
        f"Stage '{seller.id}' cannot reach its fill-rate target of {problem.target[walk]:g}: with "
        f"its max_base_stock of {seller.max_base_stock}{others}, the best fill rate that can be "
        f"reached is {best:.4f}."
    )
