"""One lead time: which form, and with what figures."""

import math
from typing import Any

import numpy as np
from scipy.special import gammainc

from basestock.fitting.findings import rounded
from basestock.fitting.history import Floats

ENOUGH_FOR_A_TABLE = 30

# For √n · D. It is below Kolmogorov's 1.63 at 1%, because fitting brings the curves closer.
_CRITICAL_DISTANCE = 1.25
_TOLERATED_DISTANCE = 0.05


def fit_lead_time(times: Floats, day: float) -> tuple[float | dict[str, Any], str]:
    """A time of a network document, and why it has that form. `day` is a day in time units.

    A gamma takes the times' mean and standard deviation. The observed table takes its place where
    the Kolmogorov distance D between the two is both significant and large.
    """
    values, counts = np.unique(times, return_counts=True)
    if len(values) == 1:
        return rounded(values[0]), f"fixed at {values[0]:.4g}, because all took the same time"
    mean, std = float(times.mean()), float(times.std(ddof=1))
    # A recorded day stands for the half days on either side of it.
    edges = np.concatenate([np.maximum(values - day / 2, 0), values + day / 2])
    observed = np.concatenate([counts.cumsum() - counts, counts.cumsum()]) / len(times)
    distance = np.abs(gammainc((mean / std) ** 2, edges * mean / std**2) - observed).max()
    limit = max(_TOLERATED_DISTANCE, _CRITICAL_DISTANCE / math.sqrt(len(times)))
    figures = f"{mean:.4g} ± {std:.4g}"
    if len(times) >= ENOUGH_FOR_A_TABLE and distance > limit:
        shares = counts / len(times)
        table = {"values": [*map(rounded, values)], "probabilities": [*map(rounded, shares)]}
        return table, f"the table of observed times, {figures}, because no gamma has their shape"
    gamma = {"mean": rounded(mean), "std": rounded(std)}
    return gamma, f"gamma, {figures}, because the times do not contradict that shape"
