"""Choose the suppliers that a sweep moves, and which of them can be tried at the same time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from basestock.optimization.problem import Problem
from basestock.simulation.kernels.arrays import NONE, Floats, Ints

_MOST_ROUNDS = 6
_LEFT_BY_A_ROUND = 0.6  # of the waste
# A move should change a seller's need by about this many units, but stay within the stage's spread.
_WANTED_SHIFT, _WIDEST = 0.9, 0.9


class Mover(NamedTuple):
    """A supplier, or several with the same customers, which can hold each other back."""

    stages: Ints
    walks: Ints
    reach: float  # its largest move
    hope: float  # roughly what it can save


class Round(NamedTuple):
    """Movers of which no two supply the same seller."""

    movers: list[Mover]
    walks: Ints
    owner: Ints  # by walk of the round: its mover

    @property
    def hope(self) -> float:
        return sum(mover.hope for mover in self.movers)

    def sum_by_mover(self, by_walk: Floats) -> Floats:
        """Along the last axis."""
        owned = np.argsort(self.owner, kind="stable")
        firsts = self.owner[owned].searchsorted(range(len(self.movers)))
        return np.add.reduceat(by_walk[..., owned], firsts, axis=-1)

    def to_stages(self, by_mover: Floats | Ints, stages: int) -> Floats:
        """Along the last axis. Stages that do not move get 0."""
        by_stage = np.zeros((*by_mover.shape[:-1], stages))
        for index, mover in enumerate(self.movers):
            by_stage[..., mover.stages] = by_mover[..., [index]]
        return by_stage

    def pick(self, by_stage: Floats, rows: Ints) -> Floats:
        """Rows by stage, in which each mover's stages come from the row that it names."""
        stage_rows = self.to_stages(rows, by_stage.shape[1]).astype(np.int64)
        return np.take_along_axis(by_stage, stage_rows, axis=0)


def plan_rounds(problem: Problem, gradient: Floats, price: Floats, least: float) -> list[Round]:
    """Each round takes the most promising movers left, as long as it may save more than `least`.

    `gradient` is that of the cost by stage, and `price` that of a seller's unit by walk.
    """
    waiting = _movers(problem, gradient, price)
    waiting.sort(key=lambda each: -each.hope / price[each.walks].sum())
    rounds: list[Round] = []
    while len(rounds) < _MOST_ROUNDS:
        owner, taken, left = np.full(len(price), NONE), list[Mover](), list[Mover]()
        for mover in waiting:
            if (owner[mover.walks] == NONE).all():
                owner[mover.walks] = len(taken)
                taken.append(mover)
            else:
                left.append(mover)
        walks, waiting = np.flatnonzero(owner != NONE), left
        found = Round(taken, walks, owner[walks])
        if found.hope * _LEFT_BY_A_ROUND ** len(rounds) <= least:
            break
        rounds.append(found)
    return rounds


def clusters(rounds: list[Round], walks: int) -> Round:
    """One round, in which all movers that share a seller, directly or not, count as one."""
    movers = [mover for each in rounds for mover in each.movers]
    index = np.arange(len(movers)).repeat([len(each.walks) for each in movers])
    ends = index, len(movers) + np.concatenate([each.walks for each in movers])
    shared = coo_array((np.ones(len(index)), ends), shape=(len(movers) + walks,) * 2)
    of_mover, of_walk = np.split(connected_components(shared, directed=False)[1], [len(movers)])
    members = defaultdict(list)
    for label, mover in zip(of_mover.tolist(), movers, strict=True):
        members[label].append(mover)
    labels, moved = np.unique(of_mover), np.flatnonzero(np.isin(of_walk, of_mover))
    joined = [_as_one(members[label]) for label in labels.tolist()]
    return Round(joined, moved, labels.searchsorted(of_walk[moved]))


def _as_one(movers: list[Mover]) -> Mover:
    stages, walks, reaches, hopes = zip(*movers, strict=True)
    all_stages, all_walks = (np.unique(np.concatenate(each)) for each in (stages, walks))
    return Mover(all_stages, all_walks, max(reaches), sum(hopes))


def _movers(problem: Problem, gradient: Floats, price: Floats) -> list[Mover]:
    walks_of, movers = _walks_by_stage(problem), []
    for stages in _groups(problem):
        walks, grain = walks_of[stages[0]], problem.grain[stages[0]]
        if not (price[walks].any() and gradient[stages].any()):
            continue
        # At an optimum, what a supplier's unit costs is what its sellers save by it.
        leverage = gradient[stages].sum() / price[walks].sum()
        reach = min(_WANTED_SHIFT / leverage, _WIDEST * problem.spread[stages].max())
        reach = max(round(reach / grain), 2) * grain
        # The more sellers it has, the more its moves only trade one's waste for another's.
        hope = min(leverage * reach, 0.5) * np.linalg.norm(price[walks])
        movers.append(Mover(stages, walks, reach, float(hope)))
    return movers


def _groups(problem: Problem) -> list[Ints]:
    part, customers = problem.simulator.part, defaultdict(list)
    for supplier, customer, link in zip(
        part.layout.supplier.tolist(), part.customer.tolist(), part.links, strict=True
    ):
        # A supplier that also sells follows its own target.
        if problem.upper[supplier] > problem.lower[supplier] and not part.stages[supplier].sells:
            customers[supplier].append((customer, link.quantity))
    alike = defaultdict(list)
    for supplier, own in customers.items():
        alike[tuple(own)].append(supplier)
    several = [each for each in alike.values() if len(each) > 1]
    return [np.array(each) for each in (*several, *([one] for one in customers))]


def _walks_by_stage(problem: Problem) -> list[Ints]:
    """`Simulator.walks_through` for every stage, in one pass over the visits."""
    walks, count = problem.simulator.walks, len(problem.sellers)
    walk = np.arange(count).repeat(np.diff(walks.first_visit))
    stage, walk = np.divmod(np.unique(walks.stage * count + walk), count)
    return np.split(walk, np.searchsorted(stage, np.arange(1, len(problem.lower))))
