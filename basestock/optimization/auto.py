"""The steps of `auto` for one part: search, round, calibrate, polish, check."""

import numpy as np

from basestock.budget import Budget
from basestock.optimization.bounds import require_reachable_targets
from basestock.optimization.calibration import calibrate
from basestock.optimization.check import check, settle
from basestock.optimization.delay_repair import DelayJudge, keep_delay_bounds
from basestock.optimization.polish import polish
from basestock.optimization.problem import Problem
from basestock.optimization.search import search
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.statistics import Intervals


def find_levels(problem: Problem, precision: float, budget: Budget) -> tuple[Floats, Intervals]:
    """Whole levels, and their fill rates by walk from random numbers that chose no level."""
    require_reachable_targets(problem, precision, budget.between(0, 0.05))
    has_choices = problem.chosen.any()
    levels = problem.lower
    if has_choices:
        levels = problem.rounded(search(problem, budget.between(0.05, 0.53)))
    judge = DelayJudge(problem, budget.between(0.53, 0.55)) if problem.delay_bounds else None
    if judge:
        levels = keep_delay_bounds(problem, judge, levels)
    walks = problem.simulator.all_walks
    levels, calibration = settle(problem, levels, walks, precision, budget.between(0.55, 0.72))
    if has_choices:
        levels = polish(problem, levels, calibration, judge, budget.between(0.72, 0.82))
    return check(problem, levels, precision, budget.between(0.82, 1))


def stage_by_stage_levels(problem: Problem, precision: float, budget: Budget) -> Floats:
    """The baseline. Its sellers get the plan's margin, so that the saving is a fair one."""
    levels, walks = problem.stage_by_stage(), problem.simulator.all_walks
    # Only the total cost is reported, and over many sellers the errors average out.
    looser = float(np.clip(np.sqrt(len(walks)) / 2, 1, 4))
    for _ in range(2):
        before = levels
        needed = calibrate(
            problem, levels, walks, precision * looser, 1 / looser, budget, thorough=False
        ).needed
        levels = problem.with_sellers(levels * problem.supplies, walks, needed)
        # A seller that had to rise, and that also supplies, lowers what its customers need.
        if not (levels != before)[problem.supplies].any():
            break
    return levels
