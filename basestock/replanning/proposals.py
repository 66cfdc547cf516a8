"""Given the suppliers' levels: which sellers must change, and what changing others would save."""

from typing import NamedTuple

import numpy as np

from basestock.optimization.delay_repair import DelayJudge, keep_delay_bounds
from basestock.optimization.problem import Problem
from basestock.replanning.bench import Bench
from basestock.replanning.standing import Standing
from basestock.simulation.kernels.arrays import Flags, Floats, Ints


class Proposal(NamedTuple):
    levels: Floats  # with every seller still at its level in force, unless that is a choice
    short: Ints  # the walks whose sellers must rise
    lowerable: Ints  # the walks whose sellers could fall, the greatest saving first
    changes: int  # with none of those lowered
    costs: Floats  # with the first 0, 1, 2, … of them lowered
    on_target: Floats  # the levels with every seller on target, movable or not
    floor: float  # their cost
    bystanders: int  # stages that must change although nothing concerns them
    feasible: bool  # whether the sellers that must rise can

    def changes_for(self, cost: float) -> float:
        """The fewest with which it costs no more than this. Infinite if none will do."""
        cheap = self.costs <= cost
        return self.changes + int(cheap.argmax()) if cheap.any() else np.inf


class _Trial(NamedTuple):
    """By walk, after `levels`."""

    levels: Floats
    short: Flags
    needed: Floats
    restored_cost: Floats
    least_cost: Floats


class Proposer:
    """Each proposal is simulated only on the walks in which it differs from the first."""

    def __init__(
        self, problem: Problem, standing: Standing, bench: Bench, judge: DelayJudge | None
    ) -> None:
        self._problem, self._standing, self._bench, self._judge = problem, standing, bench, judge
        walks = problem.simulator.all_walks
        short, needed = bench.needs(standing.levels, walks)
        short &= np.isfinite(standing.earlier) & ~standing.proven
        short |= (standing.fill_rates.high < problem.target) | standing.is_new[problem.sellers]
        restored, least = self._with_sellers(standing.levels, short, needed)
        costs = bench.costs(restored, walks), bench.costs(least, walks)
        self._today = _Trial(standing.levels, short, needed, *costs)
        self._known: dict[bytes, Proposal] = {}

    def propose(self, levels: Floats) -> Proposal:
        if (key := levels.tobytes()) not in self._known:
            self._known[key] = self._work_out(levels)
        return self._known[key]

    def _work_out(self, levels: Floats) -> Proposal:
        problem, standing, sellers = self._problem, self._standing, self._problem.sellers
        if self._judge:
            levels = keep_delay_bounds(problem, self._judge, levels)
        trial = self._try(levels)
        saving = trial.restored_cost - trial.least_cost
        free = standing.movable[sellers] & ~problem.chosen[sellers] & ~trial.short
        lowerable = np.flatnonzero(free & (trial.needed < levels[sellers]) & (saving > 0))
        lowerable = lowerable[np.argsort(-saving[lowerable], kind="stable")]
        changed = levels != standing.levels
        changed[sellers[trial.short]] = True
        changed &= ~standing.is_new
        return Proposal(
            levels=levels,
            short=np.flatnonzero(trial.short),
            lowerable=lowerable,
            changes=int(changed.sum()),
            costs=trial.restored_cost.sum() - np.cumsum([0.0, *saving[lowerable]]),
            on_target=self._with_sellers(levels, trial.short, trial.needed)[1],
            floor=float(trial.least_cost.sum()),
            bystanders=int((changed & ~standing.movable).sum()),
            feasible=not (trial.short & (trial.needed > problem.upper[sellers])).any(),
        )

    def _try(self, levels: Floats) -> _Trial:
        problem, today = self._problem, self._today
        short, needed = today.short.copy(), today.needed.copy()
        restored_cost, least_cost = today.restored_cost.copy(), today.least_cost.copy()
        if len(walks := self._differing(levels, today.levels)):
            short[walks], needed[walks] = self._bench.needs(levels, walks)
            short |= self._standing.is_new[problem.sellers]
        now = self._with_sellers(levels, short, needed)
        before = self._with_sellers(today.levels, today.short, today.needed)
        for cost, plan, known in zip((restored_cost, least_cost), now, before, strict=True):
            if len(walks := self._differing(plan, known)):
                cost[walks] = self._bench.costs(plan, walks)
        return _Trial(levels, short, needed, restored_cost, least_cost)

    def _with_sellers(self, levels: Floats, short: Flags, needed: Floats) -> tuple[Floats, Floats]:
        """With the short sellers raised; and with the others also lowered where they can be."""
        problem, own = self._problem, levels[self._problem.sellers]
        walks = problem.simulator.all_walks
        raised = np.where(short, np.maximum(needed, own), own)
        restored = problem.with_sellers(levels, walks, raised)
        return restored, problem.with_sellers(restored, walks, np.minimum(needed, raised))

    def _differing(self, one: Floats, other: Floats) -> Ints:
        return self._problem.simulator.walks_through(np.flatnonzero(one != other))
