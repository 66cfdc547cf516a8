"""What passes along each curve in a mean time unit."""

from typing import NamedTuple

import numpy as np

from basestock.network.demand import FlowDemand
from basestock.simulation.kernels.arrays import BATCH, LOTS, SUM, Floats
from basestock.simulation.part import Part


class Traffic(NamedTuple):
    """By curve, in its units."""

    unbroken_flow: Floats  # the flow that is neither in lots nor held for a review
    knots: Floats  # an estimate, on the high side


class _Rates(NamedTuple):
    volume: float
    flow: float
    unbroken_flow: float
    jumps: float


def find_traffic(part: Part) -> Traffic:
    rates: list[_Rates] = []
    # Paths that rejoin bring the same requests again, which takes no more knots.
    distinct = 0.0
    for kind, source, second, amount in zip(*(each.tolist() for each in part.recipes), strict=True):
        if kind == SUM:
            one, other = rates[source], rates[second]
            own = _Rates(*(a + amount * b for a, b in zip(one, other, strict=True)))
            own = own._replace(jumps=min(one.jumps + other.jumps, distinct))
        elif kind == LOTS:
            asked = rates[source]
            jumps = min(asked.volume / amount, asked.jumps + asked.flow / amount)
            own, distinct = _Rates(asked.volume, 0.0, 0.0, jumps), distinct + asked.flow / amount
        elif kind == BATCH:
            asked = rates[source]
            jumps = asked.jumps + (2 / part.layout.period[second] + 1 if asked.flow else 0.0)
            own, distinct = asked._replace(unbroken_flow=0.0, jumps=jumps), distinct + jumps
        else:
            demand = part.stages[source].demand
            assert demand is not None
            if isinstance(demand, FlowDemand):
                own = _Rates(demand.mean, demand.mean, demand.mean, 0.0)
            else:
                own, distinct = _Rates(demand.mean, 0.0, 0.0, demand.rate), distinct + demand.rate
        rates.append(own)
    _, _, unbroken_flow, jumps = np.array(rates).T
    return Traffic(unbroken_flow, jumps + (unbroken_flow > 0))
