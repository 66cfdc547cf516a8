"""Find a quantity on a rising curve."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.kernels.compiling import inline, kernel, wide

_NEAR = 64


@inline
def last_at_most(values: Floats, first: int, last: int, quantity: float) -> int:
    """The last of the entries from `first` to `last` that is at most `quantity`, or else `first`.

    It mostly lies near `last`, and is then found without a branch.
    """
    low = last - (_NEAR - 1)
    if low >= first and values[np.uint64(low)] <= quantity:
        for step in (32, 16, 8, 4, 2, 1):
            low += step * (values[np.uint64(low + step)] <= quantity)
        return low
    low, high, step = max(low, first), last + 1, 4 * _NEAR
    while low > first and values[np.uint64(low)] > quantity:
        low, high, step = max(low - step, first), low, step * 4
    count = high - low
    while count > 1:
        half = count >> 1
        low += half * (values[np.uint64(low + half)] <= quantity)
        count -= half
    return low


@kernel
def find_each(values: Floats, quantities: Floats, found: Ints) -> None:
    """NumPy's own search branches, which takes several times as long on random quantities."""
    for index in range(len(quantities)):
        found[index] = last_at_most(values, wide(0), len(values) - 1, quantities[index])
