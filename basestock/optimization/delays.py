"""Bounds on backorder delays: Q and σ of program P in Zhao (2005)."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.kernels.stock import StockSums
from basestock.simulation.simulator import Simulator

# A bound of 0 becomes this, so that ratios to it exist.
_LEAST_BOUND = 1e-9


class DelayBounds:
    """Arrays here are by moment (mean, standard deviation) and bounded stage."""

    def __init__(self, simulator: Simulator) -> None:
        stated = [(stage.max_mean_delay, stage.max_delay_std) for stage in simulator.part.stages]
        limits = np.nan_to_num(np.array(stated, dtype=float).T, nan=np.inf, posinf=np.inf)
        self.stages = np.flatnonzero(np.isfinite(limits).any(axis=0))
        self.limits = np.maximum(limits[:, self.stages], _LEAST_BOUND)
        self._throughput = simulator.part.layout.throughput[self.stages]

    def __bool__(self) -> bool:
        return bool(len(self.stages))

    def moments(self, stock: StockSums) -> Floats:
        """E[X] and E[X²], from sums over all the walks through these stages."""
        return np.array([stock.backorders, stock.squared_delay])[:, self.stages] / self._throughput

    def figures(self, moments: list[Floats], errors: float = 0.0) -> Floats:
        """From the moments of several scenarios, with a margin of so many standard errors."""
        first, second = np.stack(moments, axis=1)
        mean = first.mean(axis=0)
        samples = np.array([first, second - 2 * mean * first + mean**2])
        mean_and_variance = samples.mean(axis=1)
        if errors:
            mean_and_variance += errors * samples.std(axis=1, ddof=1) / np.sqrt(len(moments))
        mean_with_margin, variance = np.maximum(mean_and_variance, 0.0)
        return np.array([mean_with_margin, np.sqrt(variance * (variance > 1e-9 * mean**2))])

    def ratios(self, moments: list[Floats], errors: float = 0.0) -> Floats:
        """By bounded stage: the larger of its figures over its bound."""
        ratios: Floats = (self.figures(moments, errors) / self.limits).max(axis=0)
        return ratios
