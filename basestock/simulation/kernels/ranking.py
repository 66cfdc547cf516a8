"""Order statistics of shortfalls, without sorting them all."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.kernels.compiling import kernel


@kernel
def share_covered(shortfalls: Floats, candidates: Floats, shares: Floats) -> None:
    """By row: the share of the shortfalls that each of its rising candidate levels covers."""
    count, last = shortfalls.shape[1], candidates.shape[1] - 1
    for row in range(len(shortfalls)):
        levels, covered = candidates[row], shares[row]
        for index in range(last + 1):
            covered[index] = 0.0
        none, few = 0, 0
        # Most lie below the second candidate, and this loop over all of them is vectorized.
        for shortfall in shortfalls[row]:
            none += shortfall <= levels[0]
            few += shortfall <= levels[1]
        for shortfall in shortfalls[row]:
            if levels[1] < shortfall <= levels[last]:
                low, span = 1, last - 1
                while span > 1:
                    half = span >> 1
                    low += half * (levels[np.uint64(low + half)] < shortfall)
                    span -= half
                covered[np.uint64(low + 1)] += 1.0
        covered[0], total = none / count, float(few)
        for index in range(1, last + 1):
            total += covered[index]
            covered[index] = total / count


@kernel
def pick_bands(shortfalls: Floats, ends: Floats, band: Ints, members: Ints) -> None:
    """By row: list the observations between its two `ends`, at most `band[row]` of them.

    `band` then holds how many were listed.
    """
    for row in range(len(shortfalls)):
        found = 0
        for seen in range(shortfalls.shape[1]):
            members[row, np.uint64(found)] = seen
            inside = (ends[row, 0] <= shortfalls[row, seen]) & (
                shortfalls[row, seen] <= ends[row, 1]
            )
            found += inside & (found < band[row])
        band[row] = found
