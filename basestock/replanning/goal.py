"""Find where one part's optimum now lies: by a short descent if it is near, else by `auto`."""

from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.auto import find_levels
from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.problem import Problem
from basestock.replanning.bench import Bench
from basestock.replanning.proposals import Proposal, Proposer
from basestock.replanning.standing import Standing
from basestock.replanning.warm_descent import WarmDescent
from basestock.simulation.kernels.arrays import Floats

# Past these shares, of the cost that a short descent saves and of stages that are new, the levels
# in force are no guide to the optimum, and it is searched for afresh.
_FAR_OFF, _MANY_NEW = 0.1, 0.2
# Up to so many stages a full search is quick, and its whole-number moves matter. There it also
# runs when some level moves by more than this share of itself.
_FEW_STAGES, _LARGE_MOVE = 20, 0.25


class Goal(NamedTuple):
    proposer: Proposer
    near: Proposal  # the levels in force, carried over
    best: Proposal
    searched: bool  # in full


def find_goal(
    problem: Problem,
    standing: Standing,
    carried: Floats,
    descent: WarmDescent,
    precision: float,
    budget: Budget,
) -> Goal:
    bench = Bench(problem, precision, budget)
    unsettled = problem.delay_bounds and standing.movable.any()
    judge = DelayJudge(problem, budget.between(0.2, 0.25)) if unsettled else None
    if standing.optimized and standing.is_new.mean() <= _MANY_NEW:
        _anchor_on_plan(bench, problem, standing, carried, precision)
        proposer = Proposer(problem, standing, bench, judge)
        best = near = proposer.propose(carried)
        if problem.chosen.any():
            improved = proposer.propose(np.where(problem.chosen, descent.improve(carried), carried))
            best = min(near, improved, key=lambda each: (not each.feasible, each.floor))
        is_near = best.feasible and best.floor >= (1 - _FAR_OFF) * near.floor
        if len(carried) <= _FEW_STAGES:
            moves = abs(near.on_target - standing.levels) - problem.grain
            is_near &= bool((moves <= _LARGE_MOVE * standing.levels).all())
        if is_near or not standing.movable.any():
            return Goal(proposer, near, best, searched=False)

    problem.today = carried
    optimum, fill_rates = find_levels(problem, precision, budget.between(0.25, 0.85))
    # Its sellers count as on the bench's aim, whatever the check's sample then showed. Their real
    # margin may be next to none, so one that falls half the precision below them is short.
    reached = np.maximum(fill_rates.value, problem.target + precision / 2)
    bench.anchor(bench.shift_to(optimum, reached), problem.target)
    proposer = Proposer(problem, standing, bench, judge)
    best = proposer.propose(np.where(problem.chosen, optimum, carried))
    return Goal(proposer, proposer.propose(carried), best, searched=True)


def _anchor_on_plan(
    bench: Bench, problem: Problem, standing: Standing, carried: Floats, precision: float
) -> None:
    """On the fill rates of the levels in force. Where a seller's own data are the same, the plan's
    figure is more precise, and holds again once its suppliers are carried over."""
    today, target, same = standing.fill_rates, problem.target, np.isfinite(standing.earlier)
    shift, floor = np.zeros(len(target)), target - today.half_width
    if not same.all():
        shift = bench.shift_to(standing.levels, today.value)
    if same.any():
        earlier = np.where(same, standing.earlier, target)
        shift = np.where(same, bench.shift_to(carried, earlier), shift)
        floor = np.where(same, np.minimum(target, earlier) - precision / 4, floor)
    bench.anchor(shift, floor)
