"""Move single suppliers by a few units, so that their sellers need just under a whole number.

Rounding a seller's level up wastes half a unit on average, which for slow sellers is a few percent
of the cost. Suppliers that share no seller are tried at the same time, on the same samples.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from basestock.budget import Budget
from basestock.optimization.problem import Problem
from basestock.optimization.screen import around_nth_largest, critical_count
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import NONE, Floats, Ints
from basestock.simulation.scenarios import Stream

_MOST_ROUNDS = 6
_FEWEST_SCENARIOS, _FEWEST_OBSERVATIONS, _MOST_OBSERVATIONS = 12, 10_000, 100_000
_STEPS_PER_OBSERVATION = 2  # for each step of a shortfall
_WORTH_A_ROUND = 5e-4  # as a share of the cost
_COST_EVERY = 6
_MOVES_TRIED = 17
_ERROR_OF_THE_FIT = 0.015  # in units of a seller's need, between the measured moves


class _Round(NamedTuple):
    """Suppliers of which no two supply the same seller."""

    stages: Ints
    walks: Ints
    owner: Ints  # by walk of the round: its stage, counted among those of the round


class Sweep:
    def __init__(self, problem: Problem, levels: Floats) -> None:
        self._problem, simulator = problem, problem.simulator
        self._simulator, self._size = simulator, min(scenario_size(simulator), 1024)
        scenario = simulator.scenarios.draw(self._size, Stream.SWEEP, 0)
        stock = simulator.stock(scenario, levels, simulator.all_walks, every=2)
        gradient = np.maximum(stock.cost_gradient, 0.0)
        # By walk: what one more unit at its seller costs.
        self._price = gradient[problem.sellers] * (levels > problem.lower)[problem.sellers]

        first = simulator.walks.first_visit
        walk = simulator.all_walks.repeat(np.diff(first))
        above = simulator.walks.stage != problem.sellers[walk]
        pairs = np.unique(simulator.walks.stage[above] * len(first) + walk[above])
        stage, walk = np.divmod(pairs, len(first))
        walks_of = np.split(walk, np.searchsorted(stage, np.arange(1, len(levels))))
        # At an optimum, what a supplier's unit costs is what its sellers save by it.
        prices = np.bincount(stage, self._price[walk], len(levels))
        leverage = np.divide(gradient, prices, out=np.zeros(len(levels)), where=prices > 0)
        reach = np.minimum(0.7 / np.maximum(leverage, 1e-9), 0.6 * problem.spread)
        self._reach = np.maximum(np.round(reach / problem.grain), 2) * problem.grain

        # The more sellers a stage has, the more its moves only trade one's waste for another's.
        sway = np.minimum(leverage * self._reach, 0.5)
        squares = np.bincount(stage, self._price[walk] ** 2, len(levels))
        hope = sway * np.sqrt(squares) * (problem.upper > problem.lower)
        rounds = _plan_rounds(hope, prices, walks_of, _WORTH_A_ROUND * stock.cost.sum())
        steps = np.cumsum([simulator.steps[each.walks].sum() for each in rounds])
        affordable = problem.work / _STEPS_PER_OBSERVATION / steps
        self._rounds = rounds[: np.count_nonzero(affordable >= _FEWEST_OBSERVATIONS)]
        observations = min(affordable[len(self._rounds) - 1], _MOST_OBSERVATIONS) if self else 0
        self._scenarios = max(int(observations / self._size), _FEWEST_SCENARIOS)

    def __bool__(self) -> bool:
        """Whether it promises to pay."""
        return bool(self._rounds)

    def improve(self, levels: Floats, needed: Floats, aim: Floats, budget: Budget) -> Floats:
        """New levels for the suppliers. Those of the sellers must then be calibrated again.

        `needed` is the real level with which each seller reaches its `aim` at present.
        """
        levels, needed, doubt = levels.copy(), needed.copy(), np.zeros(len(needed))
        # The most promising suppliers have the last word.
        for number, each in enumerate(reversed(self._rounds), 1):
            if budget.out_of_time():
                break
            walks, probes = each.walks, self._probes(levels, each.stages)
            look = partial(self._look, each, levels, probes, needed[walks], aim[walks], number)
            looks = np.array(budget.map(look, range(self._scenarios)))
            move, shift, variance = self._best(each, probes, looks, needed[walks], doubt[walks])
            levels[each.stages] += move
            needed[walks] += shift
            doubt[walks] += variance
            budget.report(number / len(self._rounds))
        return levels

    def _probes(self, levels: Floats, stages: Ints) -> Floats:
        """Two moves to measure for each stage: down and up, or else half and all of one way."""
        problem, reach = self._problem, self._reach[stages]
        down = np.maximum(-reach, (problem.lower - levels)[stages])
        up = np.minimum(reach, (problem.upper - levels)[stages])
        return np.array([np.where(down, down, up / 2), np.where(up, up, down / 2)])

    def _look(
        self,
        round_: _Round,
        levels: Floats,
        probes: Floats,
        needed: Floats,
        aim: Floats,
        *index: int,
    ) -> Floats:
        """By probe and walk, on one scenario: the change in need, and in cost at that need."""
        problem, simulator, walks = self._problem, self._simulator, round_.walks
        scenario = simulator.scenarios.draw(self._size, Stream.SWEEP, *index)
        # Whole shortfalls are spread over the unit below, so a quantile shows how near it is.
        whole = simulator.part.layout.whole[problem.sellers[walks], None]
        shortfalls = simulator.shortfalls(scenario, levels, walks) - whole * scenario.chance
        late, kept = (1 - aim) * self._size, critical_count(aim, self._size)
        members = np.sort(np.argpartition(shortfalls, -kept)[:, -kept:])

        def cost(plan: Floats, shift: Floats | float) -> Floats:
            plan = problem.with_sellers(plan, walks, needed + shift)
            return simulator.stock(scenario, plan, walks, every=_COST_EVERY).cost[walks]

        before = around_nth_largest(np.take_along_axis(shortfalls, members, axis=1), late)
        changes, cost_before = [], cost(levels, 0.0)
        for probe in probes:
            moved = levels.copy()
            moved[round_.stages] += probe
            after = simulator.shortfalls(scenario, moved, walks, members=members)
            shift = around_nth_largest(after - whole * scenario.chance[members], late) - before
            changes.append((shift, cost(moved, shift) - cost_before))
        return np.array(changes)

    def _best(
        self, round_: _Round, probes: Floats, looks: Floats, needed: Floats, doubt: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each stage's best move; and by walk, the change in need and its variance."""
        problem, (stages, walks, owner) = self._problem, round_
        grain, (one, other) = problem.grain[stages], probes
        low, high = np.minimum(probes.min(axis=0), 0), np.maximum(probes.max(axis=0), 0)
        moves = np.trunc(np.linspace(low, high, _MOVES_TRIED) / grain) * grain
        moves = np.vstack((np.zeros(len(stages)), moves))
        # A parabola through no move and the two probes (Lagrange's form).
        terms = np.array([(moves - other) / one, (one - moves) / other]) * moves / (one - other)
        shifts, costs = np.einsum("pmw,spfw->fsmw", terms[:, :, owner], looks)

        shift, price, sellers = shifts.mean(axis=0), self._price[walks], problem.sellers[walks]
        variance = shifts.var(axis=0, ddof=1) / len(looks)
        variance += _ERROR_OF_THE_FIT**2 * (moves[:, owner] != 0)
        level = _rounded_up(needed + shift, np.sqrt(doubt + variance))
        # A seller at its least level has no price yet, but any rise would cost it a full one.
        price = np.where(price > 0, price, problem.unit_price[sellers] * (shift > 0))
        least = problem.lower[sellers]
        rise = np.maximum(level, least) - np.maximum(level[0], least)
        rise_so_far = np.maximum(needed + shifts, least) - np.maximum(needed, least)
        by_walk = costs + self._price[walks] * -rise_so_far + price * rise
        by_walk[:, (rise > 0) & (level > problem.upper[sellers])] = problem.unit_price.max() * 1e6

        order = np.argsort(owner, kind="stable")
        starts = np.searchsorted(owner[order], np.arange(len(stages)))
        change = np.add.reduceat(by_walk[..., order], starts, axis=2)
        best = (change.mean(axis=0) + change.std(axis=0) / np.sqrt(len(looks))).argmin(axis=0)
        chosen = best[owner], np.arange(len(walks))
        return moves[best, np.arange(len(stages))], shift[chosen], variance[chosen]


def _rounded_up(needed: Floats, error: Floats) -> Floats:
    """The expected whole level, for a need that is known to within a normal error."""
    nearest, error = np.round(needed), np.clip(error, 1e-9, 0.5)
    chances = [ndtr((needed - nearest - k) / error - 1e-6 / error) for k in (-1, 0, 1)]
    return np.asarray(nearest - 1 + np.sum(chances, axis=0))


def _plan_rounds(hope: Floats, prices: Floats, walks_of: list[Ints], least: float) -> list[_Round]:
    """Each round takes the most promising stages left, as long as it may save `least`."""
    waiting = np.flatnonzero(hope > 0)
    waiting = waiting[np.argsort(-hope[waiting] / prices[waiting], kind="stable")].tolist()
    count = 1 + max((int(walks_of[stage].max()) for stage in waiting), default=0)
    rounds: list[_Round] = []
    while len(rounds) < _MOST_ROUNDS:
        owner, stages, left = np.full(count, NONE), list[int](), list[int]()
        for stage in waiting:
            if (owner[walks_of[stage]] == NONE).all():
                owner[walks_of[stage]] = len(stages)
                stages.append(stage)
            else:
                left.append(stage)
        # Each round leaves less waste for the next.
        if not stages or hope[stages].sum() * 0.6 ** len(rounds) <= least:
            break
        walks, waiting = np.flatnonzero(owner != NONE), left
        rounds.append(_Round(np.array(stages), walks, owner[walks]))
    return rounds
