"""Signs that a history is not the stationary one that the model assumes.

A network has hundreds of sellers, so a sign must be both significant and large to be reported.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from basestock.fitting.history import Floats, Indexes

SIGNIFICANCE = 0.001
_LEAST_CHANGE = 0.2
_FEWEST_POINTS = 8
_WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Drift:
    """Sizes as shares of the mean. None where there is no such pattern."""

    trend: float | None = None
    """From the start to the end."""
    season: float | None = None
    """From trough to peak."""


def outliers(values: Floats) -> Indexes:
    """Which values stand far above the largest ordinary one, that is, the rest of the top 1%."""
    if len(values) < _FEWEST_POINTS:
        return np.array([], dtype=np.intp)
    suspects = max(min(3, len(values) // _FEWEST_POINTS), len(values) // 100)
    ordinary = np.sort(values)[-suspects - 1]
    limit = ordinary + max(ordinary, 3 * (ordinary - np.median(values)))
    return np.flatnonzero(values > limit)


def drift_of(weeks: Floats, values: Floats) -> Drift:
    """Regress on a line and on seasonal terms, and F-test each given the other."""
    if len(values) < _FEWEST_POINTS or np.ptp(weeks) == 0 or np.ptp(values) <= 1e-9 * values.max():
        return Drift()
    shares = values / values.mean()
    line = ((weeks - weeks.min()) / np.ptp(weeks) - 0.5)[:, None]
    seasonal = _seasonal_terms(weeks, line)
    weights, residual = _regress(shares, line, seasonal)
    freedom = len(values) - len(weights)

    def matters(size: float, others: Floats) -> bool:
        tested = len(weights) - 1 - others.shape[1]
        if abs(size) < _LEAST_CHANGE:
            return False
        gain = _regress(shares, others)[1] - residual
        ratio = gain / tested / max(residual / freedom, 1e-12)
        return bool(fdtrc(tested, freedom, ratio) < SIGNIFICANCE)

    trend, season = float(weights[1]), float(np.ptp(seasonal @ weights[2:]))
    return Drift(
        trend if matters(trend, seasonal) else None, season if matters(season, line) else None
    )


def _seasonal_terms(weeks: Floats, line: Floats) -> Floats:
    if np.ptp(weeks) < 25 or len(np.unique(weeks)) < 2 * _FEWEST_POINTS:
        return np.empty((len(weeks), 0))
    if np.ptp(weeks) < 1.5 * _WEEKS_A_YEAR:
        # Yearly waves could imitate the line here. Higher Legendre polynomials cannot.
        return np.polynomial.legendre.legvander(2 * line[:, 0], 5)[:, 2:].astype(np.float64)
    angles = np.outer(weeks, 2 * np.pi * np.arange(1, 4) / _WEEKS_A_YEAR)
    return np.hstack([np.sin(angles), np.cos(angles)])


def _regress(values: Floats, *terms: Floats) -> tuple[Floats, float]:
    """Least squares with a constant: the weights, and the sum of squared residuals."""
    design = np.hstack([np.ones((len(values), 1)), *terms])
    weights = np.linalg.lstsq(design, values)[0].astype(np.float64)
    return weights, float(np.sum((values - design @ weights) ** 2))
