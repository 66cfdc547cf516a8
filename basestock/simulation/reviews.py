"""When each stage of a part is asked, and when it orders."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from basestock.network.model import Network, Stage
from basestock.network.periods import are_nested, common_period, exact_period
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.lots import Customers


@dataclass(frozen=True)
class Reviews:
    """By stage. A period of 0 is continuous."""

    period: list[float]
    sales_period: list[float]
    request_period: list[float]  # the one that all its requests follow; 0 if they differ
    # Averaged over its requests: the longest that one waits for the stage's next review, and
    # R − R′, its period less theirs. They are equal where periods are nested.
    bridged_period: Floats
    added_period: Floats
    # For the part.
    clock: dict[float, int]  # the number of each period
    first_come: bool  # whether some queue then differs from the virtual one
    longest_wait: float  # for reviews, along any path, if `first_come`


def find_reviews(
    network: Network,
    stages: list[Stage],
    customers: Customers,
    throughput: list[float],
    first_come: bool,
) -> Reviews:
    periods = [network.review_period_of(stage) for stage in stages]
    sales_periods = periods if network.demand_timing == "end_of_period" else [0.0] * len(stages)
    request_periods, wait = [0.0] * len(stages), [0.0] * len(stages)
    bridged, added = np.zeros((2, len(stages)))
    in_step = True
    for k in reversed(range(len(stages))):
        demand = stages[k].demand
        requests = [(quantity * throughput[c], periods[c]) for c, quantity in customers[k]]
        requests += [(demand.mean, sales_periods[k])] if demand and demand.mean else []
        total = throughput[k] or 1.0
        bridged[k] = sum(rate * _bridged(periods[k], own) for rate, own in requests) / total
        added[k] = sum(rate * (periods[k] - own) for rate, own in requests) / total
        theirs = {own for _, own in requests}
        request_periods[k] = requests[0][1] if len(theirs) == 1 else 0.0
        in_step = in_step and len(theirs) == 1 and are_nested(periods[k], request_periods[k])
        wait[k] = periods[k] + max((wait[c] for c, _ in customers[k]), default=0.0)
    first_come = first_come and not in_step
    return Reviews(
        periods,
        sales_periods,
        request_periods,
        bridged,
        added,
        clock={period: index for index, period in enumerate(sorted({0.0, *periods}))},
        first_come=first_come,
        longest_wait=max(wait) if first_come else 0.0,
    )


@lru_cache(maxsize=256)
def _bridged(period: float, request_period: float) -> float:
    if not (period and request_period):
        return period
    return period - float(common_period(exact_period(period), exact_period(request_period)))
