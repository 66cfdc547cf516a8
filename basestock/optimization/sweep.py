"""Move suppliers by a few units, so that their sellers need just under a whole number.

Rounding a seller's level up wastes half a unit on average, which for slow sellers is a few percent
of the cost. Suppliers that share no seller are tried at the same time, on the same samples.
"""

from functools import partial

import numpy as np
from scipy.special import ndtr

from basestock.budget import Budget
from basestock.optimization.movers import Round, plan_rounds
from basestock.optimization.problem import Problem
from basestock.optimization.screen import (
    around_nth_largest,
    critical_count,
    largest,
    spread_shortfalls,
)
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.scenarios import Stream

_FEWEST_SCENARIOS, _FEWEST_OBSERVATIONS, _MOST_OBSERVATIONS = 12, 10_000, 100_000
_STEPS_PER_OBSERVATION = 2  # for each step of a shortfall
# What the movers of a round may save, as a share of the cost. A pass takes a new calibration.
_WORTH_A_ROUND, _WORTH_PASSES = 5e-4, (3e-3, 2e-2)
_COST_EVERY = 6
_MOVES_TRIED = 17
_ERROR_OF_THE_FIT = 0.015  # in units of a seller's need


class Sweep:
    def __init__(self, problem: Problem, levels: Floats) -> None:
        self._problem, simulator = problem, problem.simulator
        self._simulator, self._size = simulator, min(scenario_size(simulator), 1024)
        scenario = simulator.scenarios.draw(self._size, Stream.SWEEP, 0)
        stock = simulator.stock(scenario, levels, simulator.all_walks, every=2)
        gradient, cost = np.maximum(stock.cost_gradient, 0.0), stock.cost.sum()
        # By walk: what one more unit at its seller costs. One that needs no stock has no waste.
        self._price = (gradient * (levels > problem.lower))[problem.sellers]

        rounds = plan_rounds(problem, gradient, self._price, _WORTH_A_ROUND * cost)
        steps = np.cumsum([simulator.steps[each.walks].sum() for each in rounds])
        affordable = problem.work / _STEPS_PER_OBSERVATION / steps
        affordable = affordable[affordable >= _FEWEST_OBSERVATIONS]
        self._rounds = rounds[: len(affordable)]
        observations = affordable.min(initial=_MOST_OBSERVATIONS)
        self._scenarios = max(int(observations / self._size), _FEWEST_SCENARIOS)
        hope = self._rounds[0].hope if self._rounds else 0.0
        # How often it pays to `improve`.
        self.passes = sum(1 for share in _WORTH_PASSES if hope > share * cost)

    def improve(self, levels: Floats, needed: Floats, aim: Floats, budget: Budget) -> Floats:
        """New levels for the suppliers. Those of the sellers must then be calibrated again.

        `needed` is the real level with which each seller reaches its `aim` at present.
        """
        needed, doubt = needed.copy(), np.zeros(len(needed))
        # The most promising movers have the last word.
        for number, each in enumerate(reversed(self._rounds), 1):
            if budget.out_of_time():
                break
            walks, probes = each.walks, self._probes(levels, each)
            plans = [self._moved(levels, each, probe) for probe in probes]
            look = partial(self._look, each, levels, plans, needed[walks], aim[walks], number)
            looks = np.array(budget.map(look, range(self._scenarios)))
            known = levels, needed[walks], doubt[walks]
            moves, shift, variance = self._best(each, probes, looks, *known)
            levels = self._moved(levels, each, moves)
            needed[walks] += shift
            doubt[walks] += variance
            budget.report(number / len(self._rounds))
        return levels

    def _probes(self, levels: Floats, round_: Round) -> Floats:
        """Two moves to measure for each mover: down and up, or else half and all of one way."""
        below, above = levels - self._problem.lower, self._problem.upper - levels
        down = -np.array([below[each.stages].max().clip(0, each.reach) for each in round_.movers])
        up = np.array([above[each.stages].max().clip(0, each.reach) for each in round_.movers])
        return np.array([np.where(down, down, up / 2), np.where(up, up, down / 2)])

    def _look(
        self,
        round_: Round,
        levels: Floats,
        plans: list[Floats],
        needed: Floats,
        aim: Floats,
        *index: int,
    ) -> Floats:
        """By plan and walk, on one scenario: the change in need, and in cost at that need."""
        problem, simulator, walks = self._problem, self._simulator, round_.walks
        scenario = simulator.scenarios.draw(self._size, Stream.SWEEP, *index, walks=walks)
        shortfalls = spread_shortfalls(simulator, scenario, levels, walks)
        late, members = (1 - aim) * self._size, largest(shortfalls, critical_count(aim, self._size))

        def cost(plan: Floats, shift: Floats | float) -> Floats:
            plan = problem.with_sellers(plan, walks, needed + shift)
            return simulator.stock(scenario, plan, walks, every=_COST_EVERY).cost[walks]

        before = around_nth_largest(np.take_along_axis(shortfalls, members, axis=1), late)
        changes, cost_before = [], cost(levels, 0.0)
        for plan in plans:
            after = spread_shortfalls(simulator, scenario, plan, walks, members)
            shift = around_nth_largest(after, late) - before
            changes.append((shift, cost(plan, shift) - cost_before))
        return np.array(changes)

    def _best(
        self,
        round_: Round,
        probes: Floats,
        looks: Floats,
        levels: Floats,
        needed: Floats,
        doubt: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        """Each mover's best move; and by walk, the change in need and its variance."""
        problem, (movers, walks, owner) = self._problem, round_
        grain = problem.grain[[each.stages[0] for each in movers]]
        low, high = np.minimum(probes.min(axis=0), 0), np.maximum(probes.max(axis=0), 0)
        moves = np.trunc(np.linspace(low, high, _MOVES_TRIED) / grain) * grain
        moves = np.vstack((np.zeros(len(movers)), moves))
        shifts, costs = (
            _between(moves[:, owner], probes[:, owner], looks[:, :, k]) for k in (0, 1)
        )

        shift, price, sellers = shifts.mean(axis=0), self._price[walks], problem.sellers[walks]
        variance = shifts.var(axis=0, ddof=1) / len(looks)
        variance += _ERROR_OF_THE_FIT**2 * (shift != 0)
        # A seller whose level is a choice keeps it, however little it needs.
        least = np.maximum(problem.lower, levels * problem.chosen)[sellers]
        level = np.maximum(_rounded_up(needed + shift, np.sqrt(doubt + variance)), least)
        rise, real_rise = level - level[0], np.maximum(needed + shifts, least) - needed.clip(least)
        by_walk = costs - price * real_rise
        by_walk += rise * np.where(price > 0, price, problem.unit_price[sellers] * (rise > 0))

        owned = np.argsort(owner, kind="stable")
        total = partial(np.add.reduceat, indices=owner[owned].searchsorted(range(len(movers))))
        change = total(by_walk[..., owned], axis=2)
        cautious = change.mean(axis=0) + change.std(axis=0) / np.sqrt(len(looks))
        beyond = (rise > 0) & (level > problem.upper[sellers])
        best = np.where(total(beyond[:, owned], axis=1), np.inf, cautious).argmin(axis=0)
        chosen = best[owner], np.arange(len(walks))
        return moves[best, np.arange(len(movers))], shift[chosen], variance[chosen]

    def _moved(self, levels: Floats, round_: Round, moves: Floats) -> Floats:
        moved = levels.copy()
        for mover, move in zip(round_.movers, moves, strict=True):
            moved[mover.stages] += move
        return self._problem.within_bounds(moved)


def _between(moves: Floats, probes: Floats, measured: Floats) -> Floats:
    """By scenario, move and walk: a parabola through no move and the two measured probes.

    It is flattened where it would turn back before a probe. That is the sign of a kink, as where
    an assembly's inputs are tied, and the parabola would promise gains that are not there.
    """
    one, other = probes
    terms = np.array([(moves - other) / one, (one - moves) / other]) * moves / (one - other)
    parabola = np.einsum("pmw,spw->smw", terms, measured)
    far = (probes[:, None] * np.sign(moves)).argmax(axis=0), np.arange(moves.shape[1])
    share, end = moves / probes[far], measured[:, far[0], far[1]]
    bend = parabola - share * end
    most = abs(share * (1 - share) * end.mean(axis=0))
    return np.asarray(share * end + bend * most / np.maximum(abs(bend.mean(axis=0)), most + 1e-300))


def _rounded_up(needed: Floats, error: Floats) -> Floats:
    """The expected whole level, for a need that is known to within a normal error."""
    nearest, error = np.round(needed), np.clip(error, 1e-9, 0.5)
    chances = [ndtr((needed - nearest - k - 1e-6) / error) for k in (-1, 0, 1)]
    return np.asarray(nearest - 1 + np.sum(chances, axis=0))
