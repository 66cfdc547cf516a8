"""Draw gamma variates exactly, several times as fast as NumPy does. Most draws here are gammas.

The logarithm y of a gamma of shape k, less that of its mean, has the log-concave density
f(y) = exp(k·(y − eʸ + 1)). Boxes of equal area cover it from the mode outwards, and an exponential
covers each tail. Most of a box lies under f, so most draws take one random number and no function.
"""

import math

import numpy as np
from numpy.typing import NDArray

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.compiling import inline, kernel, subroutine

_BOXES = 256
# Boxes overshoot f and the area is only estimated, so there are somewhat more than intended.
TABLE_SHAPE = (2 * _BOXES, 4)
# A box's inner edge, its signed width (0 for a tail), the share of its height that is wholly under
# f, and its width over that share.
_EDGE, _WIDTH, _SURE, _STRETCH = range(4)

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@kernel
def fill_log_gammas(seed: NDArray[np.uint64], shapes: Floats, table: Floats, out: Floats) -> None:
    """Row j gets logarithms of gammas with mean 1 and shape `shapes[j]`. `seed` is random bits."""
    state = seed[0], seed[1], seed[2], seed[3]
    boxes, area = 0, 0.0
    for row in range(len(shapes)):
        shape, draws = shapes[row], out[row]
        if row == 0 or shape != shapes[row - 1]:
            boxes, area = _cover(shape, table)
        done = 0
        while done < len(draws):
            state, point = _uniform(state)
            box = np.uint64(int(point * boxes))
            height = point * boxes - box
            if height < table[box, _SURE]:
                draws[np.uint64(done)] = table[box, _EDGE] + height * table[box, _STRETCH]
                done += 1
                continue
            state, along = _uniform(state)
            edge, width = table[box, _EDGE], table[box, _WIDTH]
            if width:
                y, envelope = edge + along * width, area / abs(width)
            else:
                slope = -shape * math.expm1(edge)
                y, envelope = edge + math.log1p(-along) / slope, area * abs(slope) * (1 - along)
            if height * envelope < _density(shape, y):
                draws[np.uint64(done)] = y
                done += 1


@subroutine
def _cover(shape: float, table: Floats) -> tuple[int, float]:
    """Fill the table. Returns the number of boxes, and the area of each."""
    area = (math.sqrt(2 * math.pi / shape) + 1 / shape) / _BOXES
    box = 0
    for side in (-1.0, 1.0):
        edge, height = 0.0, 1.0
        while height > area * shape * abs(math.expm1(min(edge, 700.0))):
            width = side * area / height
            outer = _density(shape, edge + width)
            table[box, _EDGE], table[box, _WIDTH] = edge, width
            table[box, _SURE], table[box, _STRETCH] = outer / height, width * height / outer
            edge, height, box = edge + width, outer, box + 1
        if height > 0.0:
            table[box, _EDGE], table[box, _WIDTH], table[box, _SURE] = edge, 0.0, 0.0
            box += 1
    return box, area


@inline
def _density(shape: float, y: float) -> float:
    return math.exp(shape * (y - math.expm1(min(y, 700.0))))


@inline
def _uniform(state: State) -> tuple[State, float]:
    """One step of Doty-Humphrey's SFC64, the generator of all other draws here."""
    a, b, c, counter = state
    bits = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    state = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits, counter + np.uint64(1)
    return state, float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def accumulate(daily: Floats, means: Floats) -> None:
    """Scale each row, and replace each entry by the sum of those before it."""
    for row in range(len(means)):
        own, total = daily[row], 0.0
        for day in range(len(own)):
            own[day], total = total, total + means[row] * own[day]
