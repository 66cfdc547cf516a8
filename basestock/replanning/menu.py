"""For one part, the cheapest plan found for each number of changes."""

import math
from collections.abc import Iterator

import numpy as np

from basestock.budget import Budget
from basestock.optimization.auto import find_levels
from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.problem import Problem
from basestock.replanning.bench import Bench
from basestock.replanning.proposals import Proposal, Proposer
from basestock.replanning.standing import Standing
from basestock.replanning.warm_descent import WarmDescent
from basestock.simulation.kernels.arrays import Floats, Ints

# Past these shares, of the cost that a short descent saves and of stages that are new, the levels
# in force are no guide to the optimum, and it is searched for afresh.
_FAR_OFF, _MANY_NEW = 0.1, 0.2
# In thresholds: what may be paid to leave alone the sellers that nothing concerns.
_PRICE_OF_SHIELDING = 3
# Each proposal moves this many times as many suppliers as the last.
_GROWTH_IN_SMALL_PARTS, _GROWTH, _FEW_SUPPLIERS = 1.3, 3, 12


class Menu:
    def __init__(self, proposals: list[Proposal], threshold: float) -> None:
        proposals = [each for each in proposals if each.feasible] or proposals[-1:]
        self.optimum = min(each.floor for each in proposals)
        allowed = min(each.costs[-1] for each in proposals) * (1 + _PRICE_OF_SHIELDING * threshold)
        fewest = min(each.bystanders for each in proposals if each.costs[-1] <= allowed)
        self._proposals = [each for each in proposals if each.bystanders <= fewest]
        self.costs = np.full(max(p.changes + len(p.costs) for p in self._proposals), np.inf)
        for each in self._proposals:
            span = self.costs[each.changes : each.changes + len(each.costs)]
            np.minimum(span, each.costs, out=span)
        np.minimum.accumulate(self.costs, out=self.costs)

    def plan(self, changes: int) -> tuple[Floats, Ints, Ints]:
        """Its levels, and the walks whose sellers are yet to be raised, and to be lowered."""

        def lowered(proposal: Proposal) -> int:
            return min(changes - proposal.changes, len(proposal.lowerable))

        possible = (each for each in self._proposals if each.changes <= changes)
        best = min(possible, key=lambda each: float(each.costs[lowered(each)]))
        return best.levels, best.short, best.lowerable[: lowered(best)]


def draw_up_menu(
    problem: Problem,
    standing: Standing,
    carried: Floats,
    threshold: float,
    precision: float,
    budget: Budget,
) -> tuple[Menu, float]:
    """The menu, and the estimated cost of a fresh optimum. `carried` is from `carry_over`."""
    bench = Bench(problem, precision, budget)
    descent = WarmDescent(problem, budget.between(0, 0.2))
    unsettled = problem.delay_bounds and standing.movable.any()
    judge = DelayJudge(problem, budget.between(0.2, 0.25)) if unsettled else None
    afresh = not standing.optimized or standing.is_new.mean() > _MANY_NEW
    if not afresh:
        _anchor_on_plan(bench, problem, standing, carried, precision)
        proposer = Proposer(problem, standing, bench, judge)
        best = near = proposer.propose(carried)
        if problem.chosen.any():
            improved = np.where(problem.chosen, descent.improve(carried), carried)
            best = min(near, proposer.propose(improved), key=_rank)
        afresh = standing.movable.any() and (
            not best.feasible or best.floor < (1 - _FAR_OFF) * near.floor
        )
    if afresh:
        problem.today = carried
        optimum, fill_rates = find_levels(problem, precision, budget.between(0.25, 0.85))
        # Its sellers were calibrated to the margin, whatever the check's sample then showed.
        reached = np.maximum(fill_rates.value, problem.target + precision / 2)
        bench.anchor(bench.shift_to(optimum, reached), problem.target - precision / 2)
        proposer = Proposer(problem, standing, bench, judge)
        best = proposer.propose(np.where(problem.chosen, optimum, carried))
        near = best

    # New stages must get a level anyway, so theirs is no change to be spared.
    start = problem.within_bounds(np.where(standing.is_new, best.levels, standing.levels))
    ends = [best.levels]
    if not standing.movable.all():
        # Suppliers that serve at least as well as before spare the sellers that share them.
        ends += [near.levels, np.maximum(best.levels, near.levels)]
    proposals = [proposer.propose(start)]
    tried = {start.tobytes(): proposals[0]} | {p.levels.tobytes(): p for p in (near, best)}
    slopes = None
    for end in ends:
        end = np.where(standing.movable, end, start)  # noqa: PLW2901
        if slopes is None and np.count_nonzero(end != start) > 1:
            slopes = descent.slopes(start, end)
        for levels in _on_the_way(start, end, slopes, budget.between(0.85, 1)):
            key = levels.tobytes()
            tried[key] = tried.get(key) or proposer.propose(levels)
            proposals.append(tried[key])
    menu = Menu(proposals, threshold)
    return menu, min(menu.optimum, best.floor)


def _rank(proposal: Proposal) -> tuple[bool, float]:
    return not proposal.feasible, proposal.floor


def _anchor_on_plan(
    bench: Bench, problem: Problem, standing: Standing, carried: Floats, precision: float
) -> None:
    """On the old levels' fill rates. Where a seller's own data are the same, the plan's fill rate
    is more precise, and holds again once its suppliers are carried over, if it fits the former."""
    today, target = standing.fill_rates, problem.target
    shift = bench.shift_to(standing.levels, today.value)
    floor = target - today.half_width
    if (same := ~np.isnan(standing.earlier)).any():
        earlier = np.where(same, standing.earlier, target)
        shift = np.where(same, bench.shift_to(carried, earlier), shift)
        floor = np.where(same, np.minimum(target, earlier) - precision / 4, floor)
    bench.anchor(shift, floor)


def _on_the_way(
    start: Floats, end: Floats, slopes: Floats | None, budget: Budget
) -> Iterator[Floats]:
    """Plans in which ever more of the levels are those of `end`, the weightiest first."""
    moving = np.flatnonzero(end != start)
    if slopes is not None:
        moving = moving[np.argsort(-(slopes * abs(end - start))[moving], kind="stable")]
    growth = _GROWTH_IN_SMALL_PARTS if len(moving) <= _FEW_SUPPLIERS else _GROWTH
    count = 1
    while count < len(moving) and not budget.out_of_time():
        levels = start.copy()
        levels[moving[:count]] = end[moving[:count]]
        yield levels
        count = math.ceil(count * growth)
    yield end
