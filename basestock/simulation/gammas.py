"""Gamma variates, by way of their kernel."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.gammas import COLUMNS, cover, fill_log_gammas

# Beyond these shapes a gamma is, to the last digit, always 0 or always its mean.
_SHAPES = 1e-100, 1e24
# More boxes make draws faster, until their tables crowd the processor's cache.
_FEWEST_BOXES, _MOST_BOXES, _ALL_BOXES = 32, 512, 2**17


class UnitGammas:
    """Gammas with mean 1. An infinite shape gives 1 itself."""

    def __init__(self, shapes: Floats) -> None:
        self._steady = np.flatnonzero(shapes >= _SHAPES[1])
        self._shapes, self._kind = np.unique(np.clip(shapes, *_SHAPES), return_inverse=True)
        kinds = len(self._shapes)
        boxes = int(np.clip(_ALL_BOXES // max(kinds, 1), _FEWEST_BOXES, _MOST_BOXES))
        self._areas = (np.sqrt(2 * np.pi / self._shapes) + 1 / self._shapes) / boxes
        # Boxes overshoot the density and its area is only estimated, so there are somewhat more.
        self._tables = np.empty((kinds, 2 * boxes, COLUMNS))
        self._boxes = np.empty(kinds, dtype=np.int64)
        cover(self._shapes, self._areas, self._tables, self._boxes)

    def fill(self, rng: np.random.Generator, draws: Floats) -> None:
        """One row for each shape."""
        if len(draws):
            kinds = self._kind, self._shapes, self._areas, self._tables, self._boxes
            fill_log_gammas(rng.bit_generator.random_raw(4), *kinds, draws)
            draws[self._steady] = 0.0
            np.exp(draws, out=draws)
