"""Whole-number moves on common random numbers.

Rounding a seller's level up wastes half a unit on average. Where levels are small that is a few
percent of the cost, and a neighbouring plan that only just meets its targets is cheaper.
"""

from functools import cache, partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.calibration import Calibration
from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.scenarios import size_in_bytes

_WORK = 3e8
_POOL_BYTES = 400e6
_SCREENING_OBSERVATIONS = 16_000
_COST_EVERY = 4
_MOVES_AT_ONCE = 8
_LEAST_GAIN = 1e-3

Move = dict[int, float]  # the change of level, by stage


class _Plan(NamedTuple):
    levels: Floats
    needed: Floats  # by walk, as a real number, on all scenarios
    needed_on_screen: Floats  # the same on the screening scenarios
    cost: Floats  # by walk
    objective: float
    rough_delays_allowed: Floats | float = np.inf  # the rough ratios at which bounds would break


def polish(
    problem: Problem,
    levels: Floats,
    calibration: Calibration,
    judge: DelayJudge | None,
    budget: Budget,
) -> Floats:
    """Levels that reach the calibration's aims on its scenarios, at no more cost than these.

    No move may break a bound on a delay, in the eyes of `judge`.
    """
    simulator, layout = problem.simulator, problem.simulator.part.layout
    first = calibration.draw(0)
    size = len(first.moment)
    cost = simulator.stock(first, levels, simulator.all_walks).cost.sum()
    unit = (layout.holding_cost * problem.grain)[(levels > 0) | (problem.lead_demand > 0)]
    worthwhile = unit.sum() / 2 > _LEAST_GAIN * cost or problem.tie_break.any()
    affordable = (
        calibration.scenarios * size * simulator.steps.sum() < _WORK * problem.effort / 4
        and calibration.scenarios * size_in_bytes(first) < _POOL_BYTES
    )
    if not (worthwhile and affordable) or budget.out_of_time():
        return levels
    scenarios = budget.map(calibration.draw, range(calibration.scenarios))
    return _LocalSearch(problem, scenarios, calibration.aim, judge, budget).improve(levels)


class _LocalSearch:
    """Moves are screened on a few scenarios, and the promising ones confirmed on all."""

    def __init__(
        self,
        problem: Problem,
        scenarios: list[Scenario],
        aim: Floats,
        judge: DelayJudge | None,
        budget: Budget,
    ) -> None:
        self._problem, self._simulator = problem, problem.simulator
        self._scenarios, self._aim, self._budget = scenarios, aim, budget
        self._judge = judge
        self._size = len(scenarios[0].moment)
        self._screen = scenarios[: _SCREENING_OBSERVATIONS // self._size]
        self._walks_through = cache(lambda *stages: self._simulator.walks_through(np.array(stages)))
        self._work = 0.0

    def improve(self, levels: Floats) -> Floats:
        problem, allowed = self._problem, _WORK * self._problem.effort
        unknown = np.zeros(len(problem.sellers))
        blank = _Plan(levels, unknown, unknown, unknown, np.inf)
        plan = self._confirm(blank, levels, self._simulator.all_walks)
        if plan.objective == np.inf:
            return levels

        moves = _moves(problem)
        upcoming, fruitless = cycle(moves), 0
        while fruitless < len(moves) and self._work < allowed and not self._budget.out_of_time():
            batch = list(islice(upcoming, min(_MOVES_AT_ONCE, len(moves))))
            estimates = self._budget.map(partial(self._estimate, plan), batch)
            fruitless += len(batch)
            for move, estimate in zip(batch, estimates, strict=True):
                if estimate < np.inf:
                    self._count(self._walks_through(*move), 2 * len(self._screen))
            # All estimates are for the same plan, so only the best that holds is taken.
            for index in np.argsort(estimates, kind="stable")[:2]:
                if estimates[index] >= plan.objective * (1 - 1e-9):
                    break
                move = batch[index]
                moved = self._confirm(plan, _apply(plan.levels, move), self._walks_through(*move))
                if moved.objective < plan.objective:
                    plan, fruitless = moved, 0
                    break
            self._budget.report(self._work / allowed)
        return plan.levels

    def _estimate(self, plan: _Plan, move: Move) -> float:
        levels, walks = _apply(plan.levels, move), self._walks_through(*move)
        if (levels != self._problem.within_bounds(levels)).any():
            return np.inf
        on_screen = self._quantiles(
            [self._sample(levels, walks, one) for one in self._screen], walks
        )
        # A few scenarios tell the change in a quantile far better than the quantile itself.
        needed = plan.needed[walks] + on_screen - plan.needed_on_screen[walks]
        moved = self._priced(plan, levels, walks, needed, on_screen)
        if self._judge and moved.objective < plan.objective:
            breaks = self._judge.rough_ratios(moved.levels) > plan.rough_delays_allowed
            return np.inf if breaks.any() else moved.objective
        return moved.objective

    def _confirm(self, plan: _Plan, levels: Floats, walks: Ints) -> _Plan:
        self._count(walks, len(self._scenarios))
        samples = self._budget.map(partial(self._sample, levels, walks), self._scenarios)
        on_screen = self._quantiles(samples[: len(self._screen)], walks)
        moved = self._priced(plan, levels, walks, self._quantiles(samples, walks), on_screen)
        if not self._judge or moved.objective >= plan.objective:
            return moved
        self._work += self._judge.work
        ratios, rough = self._judge.ratios(moved.levels), self._judge.rough_ratios(moved.levels)
        if (ratios > 1).any():
            return moved._replace(objective=np.inf)
        return moved._replace(rough_delays_allowed=rough + 1 - ratios)

    def _priced(
        self, plan: _Plan, levels: Floats, walks: Ints, needed: Floats, on_screen: Floats
    ) -> _Plan:
        problem, simulator = self._problem, self._simulator
        if (needed > problem.upper[problem.sellers[walks]]).any():
            return plan._replace(objective=np.inf)
        levels = problem.with_sellers(levels, walks, np.ceil(needed))
        all_needed, all_on_screen = plan.needed.copy(), plan.needed_on_screen.copy()
        all_needed[walks], all_on_screen[walks] = needed, on_screen
        cost = plan.cost.copy()
        stocks = (simulator.stock(one, levels, walks, every=_COST_EVERY) for one in self._screen)
        cost[walks] = np.mean([stock.cost[walks] for stock in stocks], axis=0)
        objective = float(cost.sum() + problem.tie_break @ levels)
        return _Plan(levels, all_needed, all_on_screen, cost, objective)

    def _sample(self, levels: Floats, walks: Ints, scenario: Scenario) -> Floats:
        """Whole shortfalls are spread over the unit below, so a quantile shows how near it is."""
        whole = self._simulator.part.layout.whole[self._problem.sellers[walks], None]
        return self._simulator.shortfalls(scenario, levels, walks) - whole * scenario.chance

    def _quantiles(self, samples: list[Floats], walks: Ints) -> Floats:
        rows = np.hstack(samples)
        ranks = (self._aim[walks] * rows.shape[1]).astype(np.int64)
        return np.array([np.partition(row, k)[k] for row, k in zip(rows, ranks, strict=True)])

    def _count(self, walks: Ints, scenarios: int) -> None:
        self._work += scenarios * self._size * float(self._simulator.steps[walks].sum())


def _apply(levels: Floats, move: Move) -> Floats:
    moved = levels.copy()
    moved[list(move)] += list(move.values())
    return moved


def _moves(problem: Problem) -> list[Move]:
    """Change one supplier's level, or those at both ends of a link; small changes first."""
    part = problem.simulator.part
    price = (part.layout.holding_cost + problem.tie_break) * problem.grain
    stages = [k for k in np.argsort(-price, kind="stable").tolist() if problem.chosen[k]]
    links = zip(part.layout.supplier.tolist(), part.customer.tolist(), strict=True)
    pairs = [(above, below) for above, below in links if problem.chosen[below]]
    moves: list[Move] = []
    least = problem.grain * np.ceil(problem.stride / (8 * problem.grain) + 1e-9)
    for step in (least, 2 * least, 3 * least, 5 * least):
        moves += [{k: sign * step[k]} for sign in (-1, 1) for k in stages]
        moves += [
            {above: up * step[above], below: down * step[below]}
            for up, down in ((1, -1), (-1, 1), (1, 1), (-1, -1))
            for above, below in pairs
        ]
    # Between multiples of a customer's lot, a level may only add cost.
    batch = np.ceil(problem.batch)
    return moves + [{k: sign * batch[k]} for sign in (-1, 1) for k in stages if batch[k] > least[k]]
