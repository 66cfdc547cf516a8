"""Move suppliers by a few units, so that their sellers need just under a whole number.

Rounding a seller's level up wastes half a unit on average, which for slow sellers is a few percent
of the cost. Suppliers that share no seller are tried at the same time, on the same samples.
"""

from functools import partial

import numpy as np

from basestock.budget import Budget
from basestock.optimization.combining import Response, Sellers, best_distinct, combine
from basestock.optimization.movers import Round, clusters, plan_rounds
from basestock.optimization.problem import Problem
from basestock.optimization.screen import (
    around_nth_largest,
    critical_count,
    largest,
    spread_shortfalls,
)
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.scenarios import Stream

_FEWEST_SCENARIOS, _FEWEST_OBSERVATIONS, _MOST_OBSERVATIONS = 12, 10_000, 40_000
_STEPS_PER_OBSERVATION = 2  # for each step of a shortfall
# What the movers of a round may save, as a share of the cost. A pass takes a new calibration.
_WORTH_A_ROUND, _WORTH_PASSES = 5e-4, (3e-3, 2e-2)
_COST_EVERY = 6
_MOVES_TRIED, _COMBINATIONS_MEASURED = 17, 5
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
        if len(steps) > 1:
            # Measuring the combinations takes about as long as two more rounds.
            steps[1:] += steps[1]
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
        sellers, responses = self._sellers(levels, needed), list[Response]()
        measure = partial(self._measure, levels=levels, sellers=sellers, aim=aim, budget=budget)
        for number, each in enumerate(self._rounds, 1):
            if budget.out_of_time():
                return levels
            probes = self._probes(levels, each)
            looks = measure(each.to_stages(probes, len(levels)), each.walks, number)
            responses.append(self._response(each, probes, looks, sellers))
            budget.report(number / (len(self._rounds) + 1))

        moves, guesses = combine(responses, sellers, len(levels))
        if len(responses) == 1:
            return self._problem.within_bounds(levels + moves[0])
        # Effects add up only roughly, so each cluster's best combinations are measured as a whole.
        joined = clusters(self._rounds, len(needed))
        tried = best_distinct(joined, moves, guesses)[:_COMBINATIONS_MEASURED]
        if not len(tried) or budget.out_of_time():
            return levels
        looks = measure(tried, joined.walks, len(self._rounds) + 1)
        effects = self._effects(joined, looks[:, :, 0], looks[:, :, 1], sellers)
        changes = joined.sum_by_mover(sellers.change_in_cost(effects, joined.walks))
        best = joined.pick(tried, changes.argmin(axis=0)[None])[0]
        best *= joined.to_stages(changes.min(axis=0) < 0, len(levels))
        return self._problem.within_bounds(levels + best)

    def _sellers(self, levels: Floats, needed: Floats) -> Sellers:
        problem, saves = self._problem, self._price > 0
        # A seller whose level is a choice keeps it, however little it needs.
        least = np.maximum(problem.lower, levels * problem.chosen)[problem.sellers]
        return Sellers(
            needed,
            least=np.where(saves, least, levels[problem.sellers]),
            most=problem.upper[problem.sellers],
            price=np.where(saves, self._price, problem.unit_price[problem.sellers]),
        )

    def _probes(self, levels: Floats, round_: Round) -> Floats:
        """Two moves to measure for each mover: down and up, or else half and all of one way."""
        below, above = levels - self._problem.lower, self._problem.upper - levels
        down = -np.array([below[each.stages].max().clip(0, each.reach) for each in round_.movers])
        up = np.array([above[each.stages].max().clip(0, each.reach) for each in round_.movers])
        return np.array([np.where(down, down, up / 2), np.where(up, up, down / 2)])

    def _measure(
        self,
        moves: Floats,
        walks: Ints,
        number: int,
        levels: Floats,
        sellers: Sellers,
        aim: Floats,
        budget: Budget,
    ) -> Floats:
        """By scenario, a `_look` at each row of moves."""
        plans = self._problem.within_bounds(levels + moves)
        look = partial(self._look, walks, levels, plans, sellers.needed[walks], aim[walks], number)
        return np.array(budget.map(look, range(self._scenarios)))

    def _look(
        self, walks: Ints, levels: Floats, plans: Floats, needed: Floats, aim: Floats, *index: int
    ) -> Floats:
        """By plan and walk, on one scenario: the change in need, and in cost at that need."""
        problem, simulator = self._problem, self._simulator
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

    def _response(self, round_: Round, probes: Floats, looks: Floats, sellers: Sellers) -> Response:
        movers, _, owner = round_
        grain = self._problem.grain[[each.stages[0] for each in movers]]
        low, high = np.minimum(probes.min(axis=0), 0), np.maximum(probes.max(axis=0), 0)
        moves = np.trunc(np.linspace(low, high, _MOVES_TRIED) / grain) * grain
        moves = np.vstack((np.zeros(len(movers)), moves))
        shifts, costs = (
            _between(moves[:, owner], probes[:, owner], looks[:, :, k]) for k in (0, 1)
        )
        return Response(round_, moves, self._effects(round_, shifts, costs, sellers))

    def _effects(self, round_: Round, shifts: Floats, costs: Floats, sellers: Sellers) -> Floats:
        """Those of a `Response`, from the changes by scenario, move and walk."""
        _, walks, owner = round_
        needed, least, shift = sellers.needed[walks], sellers.least[walks], shifts.mean(axis=0)
        variance = shifts.var(axis=0, ddof=1) / len(shifts) + _ERROR_OF_THE_FIT**2 * (shift != 0)
        rise = np.maximum(needed + shifts, least) - np.maximum(needed, least)
        change = round_.sum_by_mover(costs - self._price[walks] * rise)
        cautious = change.mean(axis=0) + change.std(axis=0) / np.sqrt(len(shifts))
        return np.array([shift, variance, (cautious / np.bincount(owner))[:, owner]])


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
