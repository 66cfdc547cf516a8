"""Whole-number moves on common random numbers.

Rounding a seller's level up wastes half a unit on average. Where levels are small that is a few
percent of the cost, and a neighbouring plan that only just meets its targets is cheaper.
"""

import math
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from basestock.budget import Budget
from basestock.optimization.calibration import Calibration
from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.neighbours import Neighbourhood, blocks
from basestock.optimization.problem import Problem
from basestock.optimization.screen import Screen, nth_largest, spread_shortfalls
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.scenarios import size_in_bytes

_LEAST_WORK, _CONFIRMATIONS = 6e7, 8
_FEWEST_OBSERVATIONS, _MOST_OBSERVATIONS = 10_000, 300_000
_STEPS_TO_RANK = 3
_POOL_BYTES = 400e6
_GUESSING_ROUNDS, _GUESSES_PER_ROUND, _MOST_CONFIRMED = 3, 8, 10
# Of a seller's need, in units.
_ERROR_OF_A_GUESS, _ERROR_OF_A_LOOK = 0.08, 0.035
# As shares of the cost.
_WORTH_POLISHING, _WORTH_MOVING = 1e-3, 2e-4


class _Plan(NamedTuple):
    levels: Floats
    needed: Floats  # by walk, as a real number, on all scenarios
    delays: Floats  # the ratios to their bounds


def polish(
    problem: Problem,
    levels: Floats,
    calibration: Calibration,
    judge: DelayJudge | None,
    budget: Budget,
) -> Floats:
    """Levels that reach the calibration's aims, at no more cost than these.

    No move may break a bound on a delay, in the eyes of `judge`.
    """
    simulator, layout = problem.simulator, problem.simulator.part.layout
    first = calibration.draw(0)
    cost = simulator.stock(first, levels, simulator.all_walks, every=4).cost.sum()
    unit = (layout.holding_cost * problem.grain)[(levels > 0) | (problem.lead_demand > 0)]
    worthwhile = unit.sum() / 2 > _WORTH_POLISHING * cost or problem.tie_break.any()
    work = max(problem.work / 2, _LEAST_WORK * problem.effort)
    steps = (simulator.steps + _STEPS_TO_RANK).sum()
    observations = min(work / (_CONFIRMATIONS * steps), _MOST_OBSERVATIONS * problem.effort)
    count = min(observations / len(first.moment), _POOL_BYTES / size_in_bytes(first))
    if not worthwhile or count * len(first.moment) < _FEWEST_OBSERVATIONS or budget.out_of_time():
        return levels
    scenarios = budget.map(calibration.draw, range(math.ceil(min(count, calibration.scenarios))))
    return _LocalSearch(problem, scenarios, calibration, judge, budget).improve(levels, work)


class _Gains:
    """What plans that differ from one at a block save, once their sellers are rounded up."""

    def __init__(
        self, problem: Problem, plan: _Plan, block: Ints, walks: Ints, scenario: Scenario
    ) -> None:
        self._problem, self._plan, self._block, self._walks = problem, plan, block, walks
        self._sellers = problem.sellers[walks]
        stock = problem.simulator.stock(scenario, plan.levels, problem.simulator.all_walks)
        self._price = (stock.cost_gradient + problem.tie_break)[self._sellers]
        self._least = 0.0 if problem.tie_break.any() else _WORTH_MOVING * stock.cost.sum()

    def best(self, plans: Floats, changes: Floats, error: float) -> Ints:
        """Those that save enough, by their saving times the chance that their sellers' levels hold.

        `changes` are those of the screen's rows, and `error` is that of a need in them.
        """
        plan, count = self._plan, len(self._walks)
        levels = np.repeat(plan.levels[None], len(plans), axis=0)
        levels[:, self._block] = plans
        needed = plan.needed[self._walks] + changes[:, :count]
        before, _ = self._rounding(plan.levels, plan.needed[self._walks], 0.0)
        waste, whole = self._rounding(levels, needed, error / 2)
        gain = (before - waste) @ self._price - changes[:, count]
        chance = ndtr((whole - needed) / error).prod(axis=1) if error else 1.0
        broken = (plan.delays + changes[:, count + 1 :] > 1).any(axis=1)
        broken |= (whole > self._problem.upper[self._sellers]).any(axis=1)
        order = np.argsort(-gain * chance, kind="stable")
        return np.compress(((gain > self._least) & ~broken)[order], order)

    def _rounding(self, levels: Floats, needed: Floats, doubt: float) -> tuple[Floats, Floats]:
        """By seller: the part of a unit that rounding up adds, and the whole level."""
        problem, sellers = self._problem, self._sellers
        floor = np.maximum(levels[..., sellers] * problem.chosen[sellers], problem.lower[sellers])
        whole = np.maximum(np.ceil(needed - doubt), floor)
        return whole - np.maximum(needed, floor), whole


class _LocalSearch:
    """Block by block: guess all nearby plans, look at the best guesses, confirm on all samples."""

    def __init__(
        self,
        problem: Problem,
        scenarios: list[Scenario],
        calibration: Calibration,
        judge: DelayJudge | None,
        budget: Budget,
    ) -> None:
        self._problem, self._simulator = problem, problem.simulator
        self._scenarios, self._judge, self._budget = scenarios, judge, budget
        self._aim, self._calibrated = calibration.aim, calibration.quantile
        self._screen = Screen(problem, scenarios, calibration.aim, judge)
        # By walk: what the calibration, on its many scenarios, adds to a need on these.
        self._shift: Floats | None = None
        self._samples: list[Floats] = []  # of the last levels that were confirmed
        self._work = 0.0

    def improve(self, levels: Floats, work: float) -> Floats:
        walks = self._simulator.all_walks
        plan = self._confirm(_Plan(levels, np.zeros(len(walks)), np.empty(0)), levels, walks)
        if plan is None:
            return levels
        self._screen.centre_on(self._samples, walks)
        groups, fruitless = blocks(self._problem), 0
        for block in cycle(groups):
            if fruitless == len(groups) or self._work > work or self._budget.out_of_time():
                break
            better = self._better(plan, block)
            plan, fruitless = better or plan, 0 if better else fruitless + 1
            self._budget.report(self._work / work)
        return plan.levels

    def _better(self, plan: _Plan, block: Ints) -> _Plan | None:
        walks = self._simulator.walks_through(block)
        gains = _Gains(self._problem, plan, block, walks, self._scenarios[0])
        centre = self._screen.look(walks, plan.levels)
        near = Neighbourhood(self._problem, plan.levels, block)

        def moved(index: int) -> Floats:
            levels = plan.levels.copy()
            levels[block] = near.plans[index]
            return levels

        seen, changes = np.empty(0, dtype=np.int64), np.empty((0, len(centre)))
        wanted = near.first_to_measure()
        for _ in range(1 + _GUESSING_ROUNDS):
            if not len(wanted):
                break
            self._count(walks, self._screen.observations * len(wanted))
            looks = self._budget.map(partial(self._screen.look, walks), map(moved, wanted))
            seen, changes = np.append(seen, wanted), np.vstack((changes, np.array(looks) - centre))
            ranked = gains.best(near.plans, near.predict(seen, changes), _ERROR_OF_A_GUESS)
            wanted = ranked[~np.isin(ranked, seen)][:_GUESSES_PER_ROUND]

        for _ in range(_MOST_CONFIRMED):
            chosen = gains.best(near.plans[seen], changes, _ERROR_OF_A_LOOK)[:1]
            if not len(chosen):
                break
            needs = changes[:, : len(walks)]
            if found := self._confirm(plan, moved(seen[chosen[0]]), walks):
                # Plans that look the same on the screen are all but the same, and so is its error.
                alike = abs(needs - needs[chosen]).max(axis=1) < _ERROR_OF_A_LOOK / 2
                needs[alike] += (found.needed - plan.needed)[walks] - needs[chosen]
                if len(gains.best(near.plans[seen[chosen]], changes[chosen], 0.0)):
                    self._screen.centre_on(self._samples, walks)
                    return found
                needs[alike] += _ERROR_OF_A_LOOK / 2
            seen, changes = np.delete(seen, chosen), np.delete(changes, chosen, axis=0)
        return None

    def _confirm(self, plan: _Plan, levels: Floats, walks: Ints) -> _Plan | None:
        """None if the levels break a bound."""
        problem, needed = self._problem, plan.needed.copy()
        sample = partial(spread_shortfalls, self._simulator, levels=levels, walks=walks)
        self._samples = self._budget.map(sample, self._scenarios)
        rows = np.hstack(self._samples)
        self._count(walks, rows.shape[1])
        seen = nth_largest(rows, (1 - self._aim[walks]) * rows.shape[1])
        if self._shift is None:
            self._shift = np.where(self._calibrated > 0, self._calibrated - seen, 0.0)
        needed[walks] = np.where(problem.target[walks] > 0, seen + self._shift[walks], 0.0)
        settled, delays = (
            problem.with_sellers(levels, walks, np.ceil(needed[walks] - 1e-9)),
            np.empty(0),
        )
        if self._judge:
            delays, self._work = self._judge.ratios(settled), self._work + self._judge.work
        broken = (needed > problem.upper[problem.sellers]).any() or (delays > 1).any()
        return None if broken else _Plan(settled, needed, delays)

    def _count(self, walks: Ints, observations: int) -> None:
        self._work += observations * float((self._simulator.steps[walks] + _STEPS_TO_RANK).sum())
