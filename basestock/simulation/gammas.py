"""Gamma variates, by way of their kernel."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.gammas import TABLE_SHAPE, fill_log_gammas

# Beyond these shapes a gamma is, to the last digit, always 0 or always its mean.
_SHAPES = 1e-100, 1e24


def unit_gammas(rng: np.random.Generator, shapes: Floats, count: int) -> Floats:
    """By shape, so many draws with mean 1. An infinite shape gives 1 itself."""
    draws = np.empty((len(shapes), count))
    if len(shapes):
        seed = rng.bit_generator.random_raw(4)
        fill_log_gammas(seed, np.clip(shapes, *_SHAPES), np.empty(TABLE_SHAPE), draws)
        draws[shapes >= _SHAPES[1]] = 0.0
    return np.exp(draws, out=draws)
