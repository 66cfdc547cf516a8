"""Draw lead times. Each holds throughout its observation, so orders never cross."""

import numpy as np

from basestock.network.tables import Table
from basestock.network.times import ErlangTime, GammaTime, Time, mean_of
from basestock.simulation.gammas import UnitGammas
from basestock.simulation.kernels.arrays import Floats


class LeadTimes:
    def __init__(self, times: list[Time]) -> None:
        self.mean = np.array([mean_of(time) for time in times])
        gammas = {r: t for r, t in enumerate(times) if isinstance(t, GammaTime | ErlangTime)}
        self._gamma_rows = np.array(list(gammas), dtype=np.int64)
        self._shape = np.array([(time.mean / time.std) ** 2 for time in gammas.values()])
        self._scale = np.array([time.std**2 / time.mean for time in gammas.values()])
        self._tables = {
            row: (np.array(time.values), np.cumsum(time.weights)[:-1])
            for row, time in enumerate(times)
            if isinstance(time, Table)
        }
        self._gammas = UnitGammas(self._shape)
        self._other_rows = np.setdiff1d(np.arange(len(times)), self._gamma_rows)
        self.random_count = len(gammas) + len(self._tables)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """By row and observation."""
        draws, gammas = np.empty((len(self.mean), count)), np.empty((len(self._shape), count))
        self._gammas.fill(rng, gammas)
        gammas *= self.mean[self._gamma_rows, None]
        draws[self._gamma_rows], draws[self._other_rows] = gammas, self.mean[self._other_rows, None]
        for row, (values, bounds) in self._tables.items():
            draws[row] = values[np.searchsorted(bounds, rng.random(count), side="right")]
        return draws

    def longest_likely(self) -> Floats:
        """By row, a time that a draw all but never exceeds."""
        longest = self.mean.copy()
        longest[self._gamma_rows] += self._scale * (6 * np.sqrt(self._shape) + 15)
        for row, (values, _) in self._tables.items():
            longest[row] = values.max()
        return longest
