"""Small passes over all lanes."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Ints, Tag
from basestock.simulation.kernels.compiling import inline, subroutine, summing
from basestock.simulation.kernels.ordering import last_review

TIME, START, RATE, JUMP = range(4)


@inline
def tag_of(tags: Floats, lane: int) -> Tag:
    at = np.uint64(lane)
    return Tag(tags[TIME, at], tags[START, at], tags[RATE, at], tags[JUMP, at], lane)


@subroutine
def observe(by_observation: Floats, observation: Ints, out: Floats, lanes: int) -> None:
    """Copy the lanes' entries. Observations mostly follow each other, which is far faster."""
    if observation[lanes - 1] - observation[0] == lanes - 1:
        run = by_observation[observation[0] :]
        for lane in range(lanes):
            out[lane] = run[lane]
    else:
        for lane in range(lanes):
            out[lane] = by_observation[np.uint64(observation[lane])]


@subroutine
def fill(out: Floats, value: float, lanes: int) -> None:
    for lane in range(lanes):
        out[lane] = value


@summing
def total(values: Floats, lanes: int) -> float:
    result = 0.0
    for lane in range(lanes):
        result += values[lane]
    return result


@subroutine
def last_reviews(period: float, phase: float, times: Floats, out: Floats, lanes: int) -> None:
    for lane in range(lanes):
        out[lane] = last_review(period, phase, times[lane])


@subroutine
def pick_below(values: Floats, bounds: Floats, picked: Ints, lanes: int) -> int:
    """List the lanes whose value is below its bound, and return how many there are."""
    count = 0
    for lane in range(lanes):
        picked[np.uint64(count)] = lane
        count += values[lane] < bounds[lane]
    return count


@subroutine
def take(
    table: Floats, visits: Ints, scattered: bool, plus: float, out: Floats, lanes: int
) -> None:
    """Each lane's entry for its visit. Unless `scattered`, all lanes have the same visit."""
    if scattered:
        for lane in range(lanes):
            out[lane] = table[np.uint64(visits[lane]), lane] + plus
    else:
        row = table[visits[0]]
        for lane in range(lanes):
            out[lane] = row[lane] + plus


@subroutine
def give(
    table: Floats, visits: Ints, scattered: bool, factor: float, values: Floats, lanes: int
) -> None:
    """Add to the entries that `take` would read."""
    if scattered:
        for lane in range(lanes):
            table[np.uint64(visits[lane]), lane] += factor * values[lane]
    else:
        row = table[visits[0]]
        for lane in range(lanes):
            row[lane] += factor * values[lane]
