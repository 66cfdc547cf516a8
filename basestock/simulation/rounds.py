"""Sample in rounds until a precision is reached. Threads have no say in how much is sampled."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from basestock.budget import Budget

Sample = TypeVar("Sample")

# Enough scenarios to trust their scatter; the fewest that give an interval at all.
FIRST_ROUND = 32
_FEWEST = 4
_LARGEST_ROUND = 256


def sample_rounds(
    sample: Callable[[int], Sample],
    shortfall: Callable[[], float],
    budget: Budget,
    first_round: int = FIRST_ROUND,
) -> Iterator[Sample]:
    """Yield sample(0), sample(1), ... until `shortfall()` is at most 1, or time is up.

    `shortfall` is asked after each round for the half-width reached over the one wanted.
    """

    def in_time(index: int) -> list[Sample]:
        return [] if index >= _FEWEST and budget.out_of_time() else [sample(index)]

    done, planned = 0, first_round
    while True:
        size = min(planned - done, max(done, FIRST_ROUND), _LARGEST_ROUND)
        answers = budget.map(in_time, range(done, done + size))
        for answer in answers:
            yield from answer
        done += size
        if not all(answers):
            break
        if done >= first_round:
            ratio = shortfall()
            if ratio <= 1:
                break
            planned = max(math.ceil(done * min(ratio, 1e6) ** 2), done + max(done // 8, 4))
        budget.report(done / planned)
    budget.report(1.0)
