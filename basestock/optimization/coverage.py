"""Each seller's fill rate as a function of its own level, near its target."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.kernels.ranking import share_covered
from basestock.simulation.statistics import Tally

_CANDIDATES = 48


class Coverage:
    """Samples are not kept, since there may be thousands of sellers.

    A pilot places candidate levels around each seller's quantile, and scenarios only add the
    share of their units that each candidate covers.
    """

    def __init__(self, pilot: Floats, target: Floats) -> None:
        """`pilot` holds shortfalls by seller, scenario and unit."""
        self._target, self._units = target, pilot.shape[2]
        self._candidates = _candidates(pilot, target)
        self._tally = Tally(*self._candidates.shape)

    @property
    def scenarios(self) -> Floats:
        """By seller."""
        return self._tally.count[:, 0]

    def shares(self, shortfalls: Floats, sellers: Ints) -> Floats:
        """What `add` takes. Any thread may compute it."""
        candidates = self._candidates[sellers]
        shares = np.empty_like(candidates)
        share_covered(shortfalls, candidates, shares)
        return shares

    def add(self, shares: Floats, sellers: Ints) -> None:
        self._tally.add(shares, sellers)

    def standard_error(self) -> Floats:
        """Of the fill rate at the candidate nearest to the target."""
        target, tally = self._target, self._tally
        nearest = np.arange(len(target)), np.abs(tally.mean - target[:, None]).argmin(axis=1)
        has_scatter = (tally.mean[nearest] > 0) & (tally.mean[nearest] < 1)
        if_independent = np.sqrt(target * (1 - target) / (self.scenarios * self._units))
        error: Floats = np.where(has_scatter, tally.standard_error[nearest], if_independent)
        return error

    def levels_for(self, fill_rates: Floats) -> Floats:
        """Real numbers, interpolated between candidates."""
        levels = []
        for own, reached, wanted in zip(
            self._candidates, self._tally.mean, fill_rates, strict=True
        ):
            enough = int(np.searchsorted(reached, wanted))
            pair = slice(max(enough - 1, 0), enough + 1)
            levels.append(np.interp(wanted, reached[pair], own[pair]))
        return np.array(levels)


def _candidates(pilot: Floats, target: Floats) -> Floats:
    """Whole levels, dense where the quantile is likely."""
    ordered = np.sort(pilot.reshape(len(pilot), -1))
    count = ordered.shape[1]

    def quantiles(shares: Floats) -> Floats:
        ranks = np.clip(shares * count, 0, count - 1).astype(np.int64)
        return np.take_along_axis(ordered, ranks, axis=1)

    share = target[:, None]
    by_scenario = (pilot <= quantiles(share)[:, :, None]).mean(axis=2)
    scatter = by_scenario.std(axis=1, ddof=1, keepdims=True) / np.sqrt(pilot.shape[1])
    error = np.maximum(scatter, np.sqrt(share * (1 - share) / count)) + 1 / count
    likely = np.ceil(quantiles(share + error * np.linspace(-5, 7, _CANDIDATES)))
    # The pilot may have missed the tail altogether.
    width = ordered.std(axis=1, keepdims=True) + 1
    beyond = np.ceil(likely[:, -1:] + width * np.geomspace(0.05, 30, _CANDIDATES // 2))
    return np.hstack((np.zeros_like(share), np.maximum(likely[:, :1] - 1, 0), likely, beyond))
