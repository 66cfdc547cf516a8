"""The steps of `auto` for one part: search, round, calibrate, sweep, polish, check."""

from functools import partial

import numpy as np

from basestock.budget import Budget
from basestock.optimization.bounds import require_reachable_targets, trim_suppliers
from basestock.optimization.calibration import Calibration, calibrate
from basestock.optimization.check import check, settle
from basestock.optimization.delay_repair import DelayJudge, keep_delay_bounds
from basestock.optimization.neighbours import blocks
from basestock.optimization.polish import polish
from basestock.optimization.problem import Problem
from basestock.optimization.search import search
from basestock.optimization.sweep import Sweep
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.statistics import Intervals

# The polish is thorough but slow, so it has small networks to itself, and leaves large ones alone.
_MOST_BLOCKS_UNSWEPT, _MOST_BLOCKS_POLISHED = 2, 6


def find_levels(problem: Problem, precision: float, budget: Budget) -> tuple[Floats, Intervals]:
    """Whole levels, and their fill rates by walk from random numbers that chose no level."""
    require_reachable_targets(problem, precision, budget.between(0, 0.05))
    levels = problem.lower
    if problem.chosen.any():
        levels = problem.rounded(search(problem, budget.between(0.05, 0.45)))
        levels = trim_suppliers(problem, levels, precision, budget.between(0.45, 0.48))
    judge = DelayJudge(problem, budget.between(0.48, 0.5)) if problem.delay_bounds else None
    if judge:
        levels = keep_delay_bounds(problem, judge, levels)
    levels = _make_whole(problem, levels, judge, precision, budget.between(0.5, 0.82))
    return check(problem, levels, precision, budget.between(0.82, 1))


def _make_whole(
    problem: Problem, levels: Floats, judge: DelayJudge | None, precision: float, budget: Budget
) -> Floats:
    """Give the sellers their levels, and win back some of what rounding them up costs."""
    size, rest = len(blocks(problem)), budget.between(0, 0.8)
    if size > _MOST_BLOCKS_UNSWEPT and not judge:
        levels, found = _settle_and_sweep(problem, levels, precision, rest)
    else:
        levels, found = settle(problem, levels, problem.simulator.all_walks, precision, rest)
    # Only the polish sees bounds on delays, whole lots of customers, and stock that is free.
    special = judge or problem.batch.any() or problem.tie_break.any()
    if size and (size <= _MOST_BLOCKS_POLISHED or special):
        levels = polish(problem, levels, found, judge, budget.between(0.8, 1))
    return levels


def _settle_and_sweep(
    problem: Problem, levels: Floats, precision: float, budget: Budget
) -> tuple[Floats, Calibration]:
    sweep, walks = Sweep(problem, levels), problem.simulator.all_walks
    # The calibrations share the work of a single one.
    turns = 1 + sweep.passes
    settled = partial(settle, problem, share_of_work=1 / turns)
    levels, found = settled(levels, walks, precision, budget.between(0, 1 / turns))
    for turn in range(1, turns):
        stretch = budget.between(turn / turns, (turn + 1) / turns)
        moved = sweep.improve(levels, found.quantile, found.aim, stretch.between(0, 0.3))
        # Too few samples would cost more in margin than the moves have saved.
        if (moved == levels).all() or stretch.between(0, 0.5).out_of_time():
            break
        levels, found = settled(moved, walks, precision, stretch.between(0.3, 1))
    return levels, found


def stage_by_stage_levels(problem: Problem, precision: float, budget: Budget) -> Floats:
    """The baseline. Its sellers get the plan's margin, so that the saving is a fair one."""
    levels, walks = problem.stage_by_stage(), problem.simulator.all_walks
    # Only the total cost is reported, and over many sellers the errors average out.
    looser = float(np.clip(np.sqrt(len(walks)) / 2, 1, 4))
    for _ in range(2):
        before = levels
        needed = calibrate(
            problem, levels, walks, precision * looser, 1 / looser, budget, share_of_work=0
        ).needed
        levels = problem.with_sellers(levels * problem.supplies, walks, needed)
        # A seller that had to rise, and that also supplies, lowers what its customers need.
        if not (levels != before)[problem.supplies].any():
            break
    return levels
