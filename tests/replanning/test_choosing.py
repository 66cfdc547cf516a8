from itertools import product

import numpy as np
import pytest

from basestock.replanning.choosing import choose_changes

INF = np.inf


def choose(*parts, threshold=0.01):
    return choose_changes([np.array(part, dtype=float) for part in parts], threshold)


def test_the_threshold_is_a_share_of_the_whole_networks_cost():
    assert choose([10, 5], [990]) == [0, 0]
    assert choose([10, 5], [90]) == [1, 0]


def test_targets_are_restored_even_if_nothing_is_saved():
    assert choose([INF, INF, 100, 99.5]) == [2]


def test_changes_that_pay_only_together_are_made_together():
    assert choose([100, 100, 100, 80, 79.9]) == [3]


@pytest.mark.parametrize("seed", range(20))
def test_no_fewer_changes_would_do_where_each_saves_less_than_the_last(seed):
    rng = np.random.default_rng(seed)
    parts = [100 - np.cumsum([0, *np.sort(rng.exponential(2, 4))[::-1]]) for _ in range(3)]

    def cost(counts):
        return sum(part[count] for part, count in zip(parts, counts, strict=True))

    goal = min(0.98 * cost([0] * 3), 1.02 * cost([4] * 3))
    fewest = min(sum(each) for each in product(range(5), repeat=3) if cost(each) <= goal)
    chosen = choose(*parts, threshold=0.02)
    assert (cost(chosen) <= goal, sum(chosen)) == (True, fewest)
