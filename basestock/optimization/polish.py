"""Whole-number moves on common random numbers.

Rounding a seller's level up wastes half a unit on average. Where levels are small that is a few
percent of the cost, and a neighbouring plan that only just meets its targets is cheaper.
"""

from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.calibration import Calibration
from basestock.optimization.delay_repair import DelayJudge
from basestock.optimization.neighbours import Neighbourhood, blocks
from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import Floats, Ints, Scenario
from basestock.simulation.scenarios import size_in_bytes

_LEAST_WORK = 6e7
_STEPS_TO_RANK = 3
_POOL_BYTES = 400e6
_SCREENING_OBSERVATIONS = 12_000
_COST_EVERY = 4
_MOST_SCREENED, _MOST_CONFIRMED = 12, 4
# A guess this share of a unit above a whole level may well turn out to be below it.
_BENEFIT_OF_DOUBT = 0.05
_LEAST_GAIN = 1e-3


class _Look(NamedTuple):
    """What the screening scenarios say of some levels. They tell changes far better than values."""

    needed: Floats  # by walk, as a real number
    cost: float  # with the sellers at those real levels
    delays: Floats  # the ratios to their bounds

    def row(self) -> Floats:
        return np.concatenate((self.needed, [self.cost], self.delays))


class _Plan(NamedTuple):
    levels: Floats
    needed: Floats  # by walk, as a real number, on all scenarios
    delays: Floats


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
    cost = simulator.stock(first, levels, simulator.all_walks, every=_COST_EVERY).cost.sum()
    unit = (layout.holding_cost * problem.grain)[(levels > 0) | (problem.lead_demand > 0)]
    worthwhile = unit.sum() / 2 > _LEAST_GAIN * cost or problem.tie_break.any()
    work = max(problem.work / 2, _LEAST_WORK * problem.effort)
    affordable = (
        calibration.scenarios * len(first.moment) * simulator.steps.sum() < work / 4
        and calibration.scenarios * size_in_bytes(first) < _POOL_BYTES
    )
    if not (worthwhile and affordable) or budget.out_of_time():
        return levels
    scenarios = budget.map(calibration.draw, range(calibration.scenarios))
    return _LocalSearch(problem, scenarios, calibration.aim, judge, budget).improve(levels, work)


class _LocalSearch:
    """Block by block: guess all nearby plans, screen the best guesses, confirm on all scenarios."""

    def __init__(
        self,
        problem: Problem,
        scenarios: list[Scenario],
        aim: Floats,
        judge: DelayJudge | None,
        budget: Budget,
    ) -> None:
        self._problem, self._simulator = problem, problem.simulator
        self._scenarios, self._aim, self._judge, self._budget = scenarios, aim, judge, budget
        self._size = len(scenarios[0].moment)
        self._screen = scenarios[: -(-_SCREENING_OBSERVATIONS // self._size)]
        self._work = 0.0

    def improve(self, levels: Floats, work: float) -> Floats:
        walks = self._simulator.all_walks
        plan = self._confirm(_Plan(levels, np.zeros(len(walks)), np.empty(0)), levels, walks)
        if plan is None:
            return levels
        groups = blocks(self._problem)
        fruitless = 0
        for block in cycle(groups):
            if fruitless == len(groups) or self._work > work or self._budget.out_of_time():
                break
            better = self._better(plan, block)
            plan, fruitless = better or plan, 0 if better else fruitless + 1
            self._budget.report(self._work / work)
        return plan.levels

    def _better(self, plan: _Plan, block: Ints) -> _Plan | None:
        problem, walks = self._problem, self._simulator.walks_through(block)
        stock = self._simulator.stock(self._screen[0], plan.levels, self._simulator.all_walks)
        price = (stock.cost_gradient + problem.tie_break)[problem.sellers[walks]]
        centre = self._look(walks, plan.levels)
        least_gain = _LEAST_GAIN / 10 * stock.cost.sum() * (not problem.tie_break.any())

        def moved(own: Floats) -> Floats:
            levels = plan.levels.copy()
            levels[block] = own
            return levels

        def measure(plans: Floats) -> Floats:
            self._count(walks, 2 * len(self._screen) * len(plans))
            looks = self._budget.map(partial(self._look, walks), map(moved, plans))
            return np.array([look.row() for look in looks]) - centre.row()

        def gains(plans: Floats, changes: Floats, doubt: float) -> Floats:
            """By plan: what it saves, once its sellers are rounded up."""
            levels = np.repeat(plan.levels[None], len(plans), axis=0)
            levels[:, block] = plans
            needed = plan.needed[walks] + changes[:, : len(walks)]
            now = self._waste(plan.levels, walks, plan.needed[walks], 0.0) @ price
            gain = now - self._waste(levels, walks, needed, doubt) @ price - changes[:, len(walks)]
            broken = (plan.delays + changes[:, len(walks) + 1 :] > 1).any(axis=1)
            broken |= (needed - doubt > problem.upper[problem.sellers[walks]]).any(axis=1)
            return np.where(broken, -np.inf, gain)

        def best(plans: Floats, changes: Floats, doubt: float, count: int) -> Ints:
            gain = gains(plans, changes, doubt)
            order = np.argsort(-gain, kind="stable")[:count]
            return np.compress(gain[order] > least_gain, order)

        near = Neighbourhood(problem, plan.levels, block)
        measured = near.to_measure()
        if not len(measured):
            return None
        guesses = near.predict(measured, measure(near.plans[measured]))
        plans = near.plans[best(near.plans, guesses, _BENEFIT_OF_DOUBT, _MOST_SCREENED)]
        plans = np.vstack((plans, self._leaps(plan.levels, block)))
        if not len(plans):
            return None
        changes = measure(plans)
        for _ in range(_MOST_CONFIRMED):
            chosen = best(plans, changes, _BENEFIT_OF_DOUBT / 3, 1)
            if not len(chosen):
                break
            needs = changes[:, : len(walks)]
            if found := self._confirm(plan, moved(plans[chosen[0]]), walks):
                # Plans that look the same on the screen are all but the same, and so is its error.
                alike = abs(needs - needs[chosen]).max(axis=1) < _BENEFIT_OF_DOUBT / 2
                needs[alike] += (found.needed - plan.needed)[walks] - needs[chosen]
                if gains(plans[chosen], changes[chosen], 0.0)[0] > least_gain:
                    return found
                needs[alike] += _BENEFIT_OF_DOUBT / 3
            plans, changes = np.delete(plans, chosen, axis=0), np.delete(changes, chosen, axis=0)
        return None

    def _leaps(self, levels: Floats, block: Ints) -> Floats:
        """By a customer's whole lot: the levels in between may only add cost."""
        problem, batch = self._problem, np.ceil(self._problem.batch[block])
        leaps = np.diag(batch)[batch > 3]
        plans = levels[block] + np.vstack((leaps, -leaps))
        return np.asarray(np.clip(plans, problem.lower[block], problem.upper[block]))

    def _waste(self, levels: Floats, walks: Ints, needed: Floats, doubt: float) -> Floats:
        """By seller: the part of a unit that rounding up adds to its level."""
        problem, sellers = self._problem, self._problem.sellers[walks]
        floor = np.maximum(levels[..., sellers] * problem.chosen[sellers], problem.lower[sellers])
        return np.asarray(np.maximum(np.ceil(needed - doubt), floor) - np.maximum(needed, floor))

    def _look(self, walks: Ints, levels: Floats) -> _Look:
        problem, simulator = self._problem, self._simulator
        needed = self._quantiles([self._sample(levels, walks, one) for one in self._screen], walks)
        levels = problem.with_sellers(levels, walks, needed)
        stocks = (simulator.stock(one, levels, walks, every=_COST_EVERY) for one in self._screen)
        cost = np.mean([stock.cost.sum() for stock in stocks]) + problem.tie_break @ levels
        delays = self._judge.rough_ratios(np.ceil(levels)) if self._judge else np.empty(0)
        return _Look(needed, float(cost), delays)

    def _confirm(self, plan: _Plan, levels: Floats, walks: Ints) -> _Plan | None:
        """None if the levels break a bound."""
        problem, needed = self._problem, plan.needed.copy()
        self._count(walks, len(self._scenarios))
        samples = self._budget.map(partial(self._sample, levels, walks), self._scenarios)
        needed[walks] = self._quantiles(samples, walks)
        levels = problem.with_sellers(levels, walks, np.ceil(needed[walks]))
        delays = np.empty(0)
        if self._judge:
            delays, self._work = self._judge.ratios(levels), self._work + self._judge.work
        broken = (needed > problem.upper[problem.sellers]).any() or (delays > 1).any()
        return None if broken else _Plan(levels, needed, delays)

    def _sample(self, levels: Floats, walks: Ints, scenario: Scenario) -> Floats:
        """Whole shortfalls are spread over the unit below, so a quantile shows how near it is."""
        whole = self._simulator.part.layout.whole[self._problem.sellers[walks], None]
        return self._simulator.shortfalls(scenario, levels, walks) - whole * scenario.chance

    def _quantiles(self, samples: list[Floats], walks: Ints) -> Floats:
        rows = np.hstack(samples)
        ranks = (self._aim[walks] * rows.shape[1]).astype(np.int64)
        return np.array([np.partition(row, k)[k] for row, k in zip(rows, ranks, strict=True)])

    def _count(self, walks: Ints, scenarios: int) -> None:
        steps = self._simulator.steps[walks] + _STEPS_TO_RANK
        self._work += scenarios * self._size * float(steps.sum())
