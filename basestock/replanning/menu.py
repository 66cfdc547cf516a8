"""For one part, the cheapest plan found for each number of changes."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.problem import Problem
from basestock.replanning.goal import Goal, find_goal
from basestock.replanning.proposals import Proposal
from basestock.replanning.standing import Standing
from basestock.replanning.warm_descent import WarmDescent
from basestock.simulation.kernels.arrays import Floats, Ints

# In thresholds: what may be paid to leave alone the sellers that nothing concerns.
_PRICE_OF_SHIELDING = 3
# Each proposal moves this many times as many suppliers as the last.
_GROWTH_IN_SMALL_PARTS, _GROWTH, _FEW_SUPPLIERS = 1.3, 3, 12


class Choice(NamedTuple):
    levels: Floats
    short: Ints  # the walks whose sellers are yet to be raised
    lowered: Ints  # and to be lowered
    searched: bool  # whether the optimum was searched for in full


class Menu:
    def __init__(self, proposals: list[Proposal], goal: Goal, threshold: float) -> None:
        best, self._searched = goal.best, goal.searched
        proposals = [each for each in proposals if each.feasible] or [best]
        # The estimated cost of a fresh optimum.
        self.optimum = min(each.floor for each in (best, *proposals))
        allowed = min(each.costs[-1] for each in proposals) * (1 + _PRICE_OF_SHIELDING * threshold)
        fewest = min(each.bystanders for each in proposals if each.costs[-1] <= allowed)
        self._proposals = [each for each in proposals if each.bystanders <= fewest]
        self.costs = np.full(max(p.changes + len(p.costs) for p in self._proposals), np.inf)
        for each in self._proposals:
            span = self.costs[each.changes : each.changes + len(each.costs)]
            np.minimum(span, each.costs, out=span)
        np.minimum.accumulate(self.costs, out=self.costs)

    def plan(self, changes: int) -> Choice:
        def lowered(proposal: Proposal) -> int:
            return min(changes - proposal.changes, len(proposal.lowerable))

        possible = (each for each in self._proposals if each.changes <= changes)
        best = min(possible, key=lambda each: float(each.costs[lowered(each)]))
        return Choice(best.levels, best.short, best.lowerable[: lowered(best)], self._searched)


def draw_up_menu(
    problem: Problem,
    standing: Standing,
    carried: Floats,
    threshold: float,
    precision: float,
    budget: Budget,
) -> Menu:
    """`carried` is from `carry_over`."""
    descent = WarmDescent(problem, budget.between(0, 0.2))
    goal = find_goal(problem, standing, carried, descent, precision, budget)
    proposer, near, best, _ = goal
    # New stages must get a level anyway, so theirs is no change to be spared.
    start = problem.within_bounds(np.where(standing.is_new, best.levels, standing.levels))
    proposals = [proposer.propose(start)]

    def worth_trying(moved: int) -> bool:
        """Not if fewer changes are known to come within the threshold, and to harm nobody."""
        good = (p for p in proposals if p.feasible and not p.bystanders)
        enough = (p.changes_for((1 + threshold) * best.floor) for p in good)
        return moved < min(enough, default=math.inf) and not budget.out_of_time()

    # Suppliers that serve at least as well as before spare the sellers that share them.
    shields = [] if standing.movable.all() else [near.levels, np.maximum(near.levels, best.levels)]
    slopes = None
    for index, aim in enumerate([best.levels, *shields]):
        if index > 1 and not all(each.bystanders for each in proposals):
            break
        end = np.where(standing.movable, aim, start)
        moving = np.flatnonzero(end != start)
        if len(moving) > 1:
            slopes = descent.slopes(start, end) if slopes is None else slopes
            moving = moving[np.argsort(-(slopes * abs(end - start))[moving], kind="stable")]
        proposals.append(proposer.propose(end))
        for count in takewhile(worth_trying, _counts_below(len(moving))):
            levels = start.copy()
            levels[moving[:count]] = end[moving[:count]]
            proposals.append(proposer.propose(levels))
    return Menu(proposals, goal, threshold)


def _counts_below(most: int) -> Iterator[int]:
    growth, count = _GROWTH_IN_SMALL_PARTS if most <= _FEW_SUPPLIERS else _GROWTH, 1
    while count < most:
        yield count
        count = math.ceil(count * growth)
