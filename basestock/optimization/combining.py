"""Combine the moves of a sweep's rounds, on the guess that their effects add up.

A shared supplier's move helps some sellers and harms others, and often pays only once their own
suppliers have followed. So each such move is a start, from which the other rounds respond in turn.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from basestock.optimization.movers import Round
from basestock.simulation.kernels.arrays import NONE, Floats, Ints

_CYCLES = 3


class Response(NamedTuple):
    """What each move of a round does. The first is no move."""

    round: Round
    moves: Floats  # by move and mover
    # By move and walk of the round: the shift of the seller's need, the variance of that estimate,
    # and the change in cost if the seller keeps its level.
    effects: Floats


class Sellers(NamedTuple):
    """By walk."""

    needed: Floats  # as a real number
    least: Floats
    most: Floats
    price: Floats  # of one more unit

    def change_in_cost(self, effects: Floats, walks: Ints | slice = slice(None)) -> Floats:
        """Infinite where a seller might need more than its most."""
        (shift, variance, cost), needed, least = effects, self.needed[walks], self.least[walks]
        now = np.maximum(_rounded_up(needed, np.zeros(1)), least)
        level = np.maximum(_rounded_up(needed + shift, np.sqrt(variance)), least)
        beyond = level > np.maximum(self.most[walks], now)
        return np.where(beyond, np.inf, cost + (level - now) * self.price[walks])


def combine(responses: list[Response], sellers: Sellers, stages: int) -> tuple[Floats, Floats]:
    """By start: the move of each stage, and the guessed change in cost by walk."""
    others = range(1, len(responses))
    starts = [(NONE, 0), *((k, m) for k in others for m in range(1, len(responses[k].moves), 2))]
    leader, first_move = np.array(starts).T
    moves = np.zeros((len(responses), len(starts), stages))
    effects = np.zeros((len(responses), 3, len(starts), len(sellers.needed)))

    def choose(index: int, chosen: Ints) -> None:
        """`chosen` is by start and mover."""
        round_, own_moves, own_effects = responses[index]
        moves[index] = round_.to_stages(np.take_along_axis(own_moves, chosen, axis=0), stages)
        by_walk = chosen[None, :, round_.owner]
        effects[index][..., round_.walks] = np.take_along_axis(own_effects, by_walk, axis=1)

    for index, each in enumerate(responses):
        choose(index, np.outer(first_move * (leader == index), [1] * len(each.round.movers)))
    for cycle in range(_CYCLES):
        for index, (round_, _, own_effects) in enumerate(responses):
            rest = np.delete(effects, index, axis=0).sum(axis=0)[:, :, None, round_.walks]
            changes = sellers.change_in_cost(rest + own_effects[:, None], round_.walks)
            best = round_.sum_by_mover(changes).argmin(axis=1)
            # A stage that moved both alone and with its group would go beyond what was measured.
            taken = np.count_nonzero(np.delete(moves, index, axis=0), axis=0)
            best *= ~np.column_stack([taken[:, each.stages].any(axis=1) for each in round_.movers])
            leads = (leader == index) & (cycle == 0)
            choose(index, np.where(leads[:, None], first_move[:, None], best))
    return moves.sum(axis=0), sellers.change_in_cost(effects.sum(axis=0))


def best_distinct(clusters: Round, moves: Floats, guesses: Floats) -> Floats:
    """Rows of moves: each cluster's best, its second best, and so on. Many starts end alike."""
    changes = clusters.sum_by_mover(guesses[:, clusters.walks])
    order = np.argsort(changes, axis=0, kind="stable")
    ranked = np.take_along_axis(changes, order, axis=0)
    repeats = np.vstack((np.zeros_like(ranked[0], dtype=bool), ranked[1:] == ranked[:-1]))
    distinct = np.argsort(repeats, axis=0, kind="stable")[: (~repeats).sum(axis=0).max()]
    best = clusters.pick(moves, np.take_along_axis(order, distinct, axis=0))
    return np.compress(best.any(axis=1), best, axis=0)


def _rounded_up(needed: Floats, error: Floats) -> Floats:
    """The expected whole level, for a need that is known to within a normal error."""
    nearest, error = np.round(needed), np.clip(error, 1e-9, 0.5)
    chances = [ndtr((needed - nearest - k - 1e-6) / error) for k in (-1, 0, 1)]
    return np.asarray(nearest - 1 + np.sum(chances, axis=0))
