"""One seller's demand: which form, and with what figures."""

import math
from typing import Any

import numpy as np

from basestock.fitting.findings import counted, rounded
from basestock.fitting.history import Floats, Indexes
from basestock.fitting.timeline import Timeline, in_words

# From here on a gamma total is close to the compound Poisson one, and far quicker to simulate.
_FREQUENT = 20
_SLOW_SHARE = 0.25
_MOST_SIZES = 200
_CRITICAL_Z = 3.29
_TOLERATED_RATIO = 1.25


def fit_demand(positions: Indexes, sizes: Floats, timeline: Timeline) -> tuple[dict[str, Any], str]:
    """The `demand` of a network document, and why it has that form.

    Compound Poisson orders have variance rate · E[size²] per time unit. They are chosen unless the
    totals per time unit contradict that. Then a flow takes the totals' own mean and variance.
    """
    unit = in_words(timeline.unit)
    totals = timeline.totals(positions, sizes, timeline.days_per_unit)
    implied = float(sizes @ sizes) / timeline.length
    variance = float(totals.var(ddof=1)) if len(totals) > 1 else implied
    mean = float(sizes.sum()) / timeline.length
    flow = {"mean": rounded(mean), "std": rounded(math.sqrt(variance)) if variance > 1e-18 else 0}
    as_flow = f"a flow of {mean:.4g} ± {flow['std']:.4g} a {unit}, because"

    if np.any(sizes != np.round(sizes)):
        return flow, f"{as_flow} quantities are fractional"
    if len(sizes) >= _FREQUENT * timeline.length:
        return flow, f"{as_flow} it has {_FREQUENT} or more lines a {unit}"
    ratio = variance / implied
    if not _contradicts_orders(ratio, len(totals)):
        orders, words = _orders(sizes, timeline)
        return orders, f"{words}, because its totals vary as those of independent orders do"
    evidence = f"its totals have {ratio:.2f} times the variance of independent orders"
    if ratio > 1 and np.mean(totals > 0) <= _SLOW_SHARE:
        merged = np.bincount(positions // timeline.days_per_unit, sizes).astype(np.float64)
        orders, words = _orders(merged[merged > 0], timeline)
        return orders, f"{words}, each a {unit}'s lines together, because it is slow and {evidence}"
    return flow, f"{as_flow} {evidence}"


def _contradicts_orders(ratio: float, periods: int) -> bool:
    """Fisher's dispersion test, with Wilson and Hilferty's cube root for the χ² distribution."""
    if 1 / _TOLERATED_RATIO <= ratio <= _TOLERATED_RATIO:
        return False
    spread = 2 / (9 * (periods - 1))
    return abs(math.cbrt(ratio) - 1 + spread) > _CRITICAL_Z * math.sqrt(spread)


def _orders(sizes: Floats, timeline: Timeline) -> tuple[dict[str, Any], str]:
    values, counts = np.unique(sizes, return_counts=True)
    is_coarse = len(values) > _MOST_SIZES
    if is_coarse:
        step = 10 ** np.maximum(np.floor(np.log10(sizes)) - 1, 0)
        values, counts = np.unique(np.round(sizes / step) * step, return_counts=True)
    shares = counts / len(sizes)
    mean_size = float(values @ shares)
    # Not lines ÷ time, so that rounded sizes still give the true volume.
    rate = float(sizes.sum()) / timeline.length / mean_size
    table = {"values": [int(value) for value in values], "probabilities": [*map(rounded, shares)]}
    words = (
        f"orders, {rate:.4g} a {in_words(timeline.unit)} of {counted(round(mean_size, 2), 'unit')} "
        f"on average{' (sizes rounded to two digits)' if is_coarse else ''}"
    )
    return {"rate": rounded(rate), "size": table if len(values) > 1 else int(values[0])}, words
