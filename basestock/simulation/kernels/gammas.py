"""Draw gamma variates exactly, several times as fast as NumPy does. Most draws here are gammas.

The logarithm y of a gamma of shape k, less that of its mean, has the log-concave density
f(y) = exp(k·(y − eʸ + 1)). Boxes of equal area cover it from the mode outwards, and an exponential
covers each tail. Most of a box lies under f, so most draws take one random number and no function.
"""

import math

import numpy as np
from numpy.typing import NDArray

from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.kernels.compiling import inline, kernel

# A box's inner edge, its signed width (0 for a tail), the share of its height that is wholly under
# f, its width over that share, and how log f falls across it: by its tangent, and by its chord.
COLUMNS = 6
_EDGE, _WIDTH, _SURE, _STRETCH, _TANGENT, _CHORD = range(COLUMNS)
# Processors are slow with the numbers below its exponential, which no sum would notice.
_LEAST = -600.0

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@kernel
def fill_log_gammas(
    seed: NDArray[np.uint64],
    kind: Ints,
    shapes: Floats,
    areas: Floats,
    tables: Floats,
    counts: Ints,
    out: Floats,
) -> None:
    """Row j gets logarithms of gammas with mean 1, of kind `kind[j]`. `seed` is random bits."""
    state = seed[0], seed[1], seed[2], seed[3]
    for row in range(len(kind)):
        shape, area, boxes = shapes[kind[row]], areas[kind[row]], counts[kind[row]]
        table, draws, done = tables[kind[row]], out[row], 0
        while done < len(draws):
            state, bits = _bits(state)
            box = (bits >> np.uint64(32)) * np.uint64(boxes) >> np.uint64(32)
            height = np.int64(bits & np.uint64(2**32 - 1)) * 2.0**-32
            y = table[box, _EDGE] + height * table[box, _STRETCH]
            if height >= table[box, _SURE]:
                state, bits = _bits(state)
                along = np.int64(bits >> np.uint64(11)) * 2.0**-53
                y = _beside_the_density(table[box], shape, area, height, along)
                if y == np.inf:
                    continue
            draws[np.uint64(done)] = max(y, _LEAST)
            done += 1


@inline
def _beside_the_density(
    box: Floats, shape: float, area: float, height: float, along: float
) -> float:
    """The draw for a point in the unsure part of a box, or infinity if it lies above f."""
    edge, width = box[_EDGE], box[_WIDTH]
    if width:
        y, envelope = edge + along * width, area / abs(width)
        # log f is concave, so it lies between its chord and its tangent.
        if height < 1 - along * box[_CHORD]:
            return float(y)
        if height * (1 + along * box[_TANGENT]) > 1:
            return np.inf
    else:
        slope = -shape * math.expm1(edge)
        y, envelope = edge + math.log1p(-along) / slope, area * abs(slope) * (1 - along)
    return float(y) if height * envelope < _density(shape, y) else np.inf


@kernel
def cover(shapes: Floats, areas: Floats, tables: Floats, counts: Ints) -> None:
    """Fill each shape's table with boxes of its area, and note how many it took."""
    for kind in range(len(shapes)):
        shape, area, table, box = shapes[kind], areas[kind], tables[kind], 0
        for side in (-1.0, 1.0):
            edge, height = 0.0, 1.0
            while height > area * shape * abs(math.expm1(min(edge, 700.0))):
                width = side * area / height
                outer = _density(shape, edge + width)
                table[box, _EDGE], table[box, _WIDTH] = edge, width
                table[box, _SURE], table[box, _STRETCH] = outer / height, width * height / outer
                table[box, _TANGENT] = width * shape * math.expm1(min(edge, 700.0))
                table[box, _CHORD] = math.log(height / outer)
                edge, height, box = edge + width, outer, box + 1
            if height > 0.0:
                table[box, _EDGE], table[box, _WIDTH], table[box, _SURE] = edge, 0.0, 0.0
                box += 1
        counts[kind] = box


@inline
def _density(shape: float, y: float) -> float:
    return math.exp(shape * (y - math.expm1(min(y, 700.0))))


@inline
def _bits(state: State) -> tuple[State, np.uint64]:
    """One step of Doty-Humphrey's SFC64, the generator of all other draws here."""
    a, b, c, counter = state
    bits = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    state = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits, counter + np.uint64(1)
    return state, bits


@kernel
def accumulate(daily: Floats, means: Floats) -> None:
    """Scale each row, and replace each entry by the sum of those before it."""
    for row in range(len(means)):
        own, total = daily[row], 0.0
        for day in range(len(own)):
            own[day], total = total, total + means[row] * own[day]
