"""The sweep's choice among moves, on made-up responses whose best combination can be enumerated."""

import math
from itertools import product

import numpy as np
import pytest

from basestock.optimization.combining import Response, Sellers, combine
from basestock.optimization.movers import Mover, Round, clusters

MOVES = (0, -2, -1, 1, 2)


def round_of(*movers):
    """Each mover is its stages and its walks."""
    owner = {walk: index for index, (_, walks) in enumerate(movers) for walk in walks}
    walks = sorted(owner)
    made = [Mover(np.array(stages), np.array(own), 2.0, 1.0) for stages, own in movers]
    return Round(made, np.array(walks), np.array([owner[walk] for walk in walks]))


def response(round_, leverage, moves=MOVES):
    """A unit lowers each of its sellers' needs by `leverage`, and costs about what that saves."""
    move = np.outer(moves, np.ones(len(round_.walks)))
    effects = np.array([-leverage * move, 0 * move, leverage * move + 0.01 * move**2])
    return Response(round_, np.outer(moves, np.ones(len(round_.movers))), effects)


def sellers(needed, most=math.inf):
    ones = np.ones(len(needed))
    return Sellers(np.array(needed), least=0 * ones, most=most * ones, price=ones)


def best_of(responses, sellers, stages):
    moves, changes = combine(responses, sellers, stages)
    best = changes.sum(axis=1).argmin()
    return moves[best].tolist(), changes[best].sum()


@pytest.mark.parametrize("seed", range(20))
def test_a_depot_above_three_plants_moves_as_an_enumeration_would_have_it(seed):
    needed = np.random.default_rng(seed).uniform(4, 9, 6)
    plants, depot = round_of(([1], [0, 1]), ([2], [2, 3]), ([3], [4, 5])), round_of(([0], range(6)))
    # Every other move of a round is a start.
    responses = [response(plants, 0.35), response(depot, 0.08, (0, *np.repeat(MOVES[1:], 2)))]

    def change(moves):
        shared, own = moves[0], np.repeat(moves[1:], 2)
        lowered = 0.08 * shared + 0.35 * own
        smooth = lowered + 0.01 * (shared**2 + own**2)
        return (smooth + np.ceil(needed - lowered) - np.ceil(needed)).sum()

    moves, guess = best_of(responses, sellers(needed), 4)
    assert guess == pytest.approx(change(moves))
    assert guess == pytest.approx(min(map(change, product(MOVES, repeat=4))))


def test_a_stage_moves_alone_or_with_its_group_but_not_both():
    # Either move leaves the seller at 6, and only their sum would bring it to 5.
    alone, group = (response(round_of((stages, [0])), 0.3, (0, 1)) for stages in ([0], [0, 1]))
    assert best_of([alone, group], sellers([5.5]), 2)[0] == [0, 0]
    apart = response(round_of(([1], [0])), 0.3, (0, 1))
    assert best_of([alone, apart], sellers([5.5]), 2)[0] == [1, 1]


def test_no_move_takes_a_seller_past_its_maximum():
    depot = [response(round_of(([0], [0, 1, 2, 3, 4])), 0.35)]
    needed = [5.5, 3.2, 3.2, 3.2, 3.2]
    # A seller that rises by a unit is outweighed by four that waste less.
    assert best_of(depot, sellers(needed), 1)[0] == [-2]
    assert best_of(depot, sellers(needed, most=6), 1)[0] == [1]


def test_movers_that_share_a_seller_form_one_cluster():
    rounds = [round_of(([0], [0]), ([1], [1]), ([2], [4])), round_of(([3], [0, 1, 2]))]
    joined = clusters(rounds, walks=5)
    assert [each.stages.tolist() for each in joined.movers] == [[0, 1, 3], [2]]
    assert (joined.walks.tolist(), joined.owner.tolist()) == ([0, 1, 2, 4], [0, 0, 0, 1])
