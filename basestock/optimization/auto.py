"""The steps of `auto` for one part: search, round, calibrate, polish, check."""

from itertools import count

import numpy as np

from basestock.budget import Budget
from basestock.optimization.bounds import fail_if_missed, raise_suppliers, require_reachable_targets
from basestock.optimization.calibration import Calibration, calibrate
from basestock.optimization.polish import polish
from basestock.optimization.problem import Problem
from basestock.optimization.search import search
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.statistics import Intervals


def find_levels(problem: Problem, precision: float, budget: Budget) -> tuple[Floats, Intervals]:
    """Whole levels, and their fill rates by walk from random numbers that chose no level."""
    require_reachable_targets(problem, precision, budget.between(0, 0.05))
    has_choices = problem.supplies.any()
    levels = problem.lower
    if has_choices:
        levels = problem.rounded(search(problem, budget.between(0.05, 0.55)))
    walks = problem.simulator.all_walks
    levels, calibration = _settle(problem, levels, walks, precision, budget.between(0.55, 0.72))
    if has_choices:
        levels = polish(problem, levels, calibration, budget.between(0.72, 0.82))
    return _check(problem, levels, precision, budget.between(0.82, 1))


def stage_by_stage_levels(problem: Problem, precision: float, budget: Budget) -> Floats:
    """The baseline. Its sellers get the plan's margin, so that the saving is a fair one."""
    levels, walks = problem.stage_by_stage(), problem.simulator.all_walks
    # Only the total cost is reported, and over many sellers the errors average out.
    looser = min(np.sqrt(len(walks)), 4.0)
    for _ in range(2):
        before = levels
        needed = calibrate(problem, levels, walks, precision * looser, 1 / looser, budget).needed
        levels = problem.with_sellers(levels, walks, needed)
        # A seller that had to rise, and that also supplies, lowers what its customers need.
        if not (levels != before)[problem.supplies].any():
            break
    return levels


def _settle(
    problem: Problem,
    levels: Floats,
    walks: Ints,
    precision: float,
    budget: Budget,
    attempt: int = 0,
) -> tuple[Floats, Calibration]:
    """Put these sellers on target. Each further attempt leaves a wider margin."""
    margin = 1.0 + attempt
    found = calibrate(problem, levels, walks, precision, margin, budget.between(0, 0.8), attempt)
    short = found.needed > problem.upper[problem.sellers[walks]]
    if short.any():
        rest = budget.between(0.8, 1)
        levels = raise_suppliers(problem, levels, walks[short], found.aim[short], precision, rest)
        found = calibrate(problem, levels, walks, precision, margin, rest, attempt)
    return problem.with_sellers(levels, walks, found.needed), found


def _check(
    problem: Problem, levels: Floats, precision: float, budget: Budget
) -> tuple[Floats, Intervals]:
    """Measure on fresh samples. Raise whoever misses, and measure all that this affects anew."""
    simulator, sellers = problem.simulator, problem.sellers
    walks = simulator.all_walks
    fill_rates = np.empty((3, len(walks)))
    for attempt in count():
        stretch = budget.between(0.7, 1) if attempt else budget.between(0, 0.7)
        fresh = measure_fill_rates(simulator, levels, walks, precision, stretch, attempt)
        fill_rates[:, walks] = fresh
        missed = walks[fresh.high < problem.target[walks]]
        if not len(missed):
            break
        raised, _ = _settle(problem, levels, missed, precision, budget, attempt + 1)
        raised = np.maximum(raised, levels)
        # Something must rise, or the same levels would be tried until they pass by luck.
        for walk in missed:
            raised = _raised_for(problem, walk, levels, raised, Intervals(*fill_rates[:, [walk]]))
        walks = simulator.walks_through(np.flatnonzero(raised != levels))
        levels = raised
    return levels, Intervals(*fill_rates)


def _raised_for(
    problem: Problem, walk: int, before: Floats, after: Floats, fill_rate: Intervals
) -> Floats:
    """`after`, with the seller or else its suppliers a unit above `before` if none is yet."""
    walks = np.array([walk])
    seller, above = problem.sellers[walks], problem.simulator.stages_above(walks)
    if (after != before)[np.concatenate((seller, above))].any():
        return after
    for stages, most in ((seller, problem.upper), (above, problem.ample)):
        room = stages[after[stages] < most[stages]]
        if len(room):
            raised = after.copy()
            raised[room] += problem.grain[room]
            return problem.within_bounds(raised)
    fail_if_missed(problem, walks, fill_rate)
    return after
