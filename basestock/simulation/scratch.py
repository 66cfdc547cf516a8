"""Allocate the kernels' working memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from basestock.simulation.kernels.arrays import SCRATCH_ROWS, Scratch

_CELLS = 2**20
_TURN = 32  # the most lanes that one turn of a vectorized loop takes
_MOST_LANES = 256
_LINE = 8  # entries in a line of the processor's cache


def lanes_for(visits: int) -> int:
    room = _CELLS // visits
    return int(np.clip(room - room % (_TURN if room > _TURN else _LINE), _LINE, _MOST_LANES))


def new_scratch(visits: int) -> Scratch:
    """For walks of up to so many visits."""
    lanes = lanes_for(visits)

    def table(rows: int, kind: type = np.float64) -> NDArray[Any]:
        # Rows begin on a line, and are not a power of two apart, or they would evict each other.
        size = rows * (lanes + _LINE)
        memory: NDArray[Any] = np.zeros(size + _LINE, dtype=kind)
        first = -memory.ctypes.data // memory.itemsize % _LINE
        return memory[first : first + size].reshape(rows, -1)

    observation, picked, called, best_called = table(4, np.int64)[:, :lanes]
    return Scratch(
        observation=observation,
        tags=table(4),
        picked=picked,
        called=called,
        best_called=best_called,
        rows=table(SCRATCH_ROWS),
        time=table(visits),
        limit=table(visits),
        received=table(visits),
        source=table(visits, np.int64),
        slope=table(visits),
        marginal_cost=table(visits),
    )
