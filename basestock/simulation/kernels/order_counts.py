"""How often stages order."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Ints, Layout, Scenario, Tag
from basestock.simulation.kernels.compiling import kernel
from basestock.simulation.kernels.ordering import last_review
from basestock.simulation.kernels.reading import count_requests, curve_of, demand_until

_MOST_REVIEWS = 128


@kernel
def count_orders(
    layout: Layout, scenario: Scenario, stages: Ints, lots: Floats, span: float, rates: Floats
) -> None:
    """Orders per time unit, without those that a flow triggers under continuous review.

    The position is uniform over a lot Q, so requests for D trigger an order with probability
    min(D / Q, 1). Adding those up has less noise than counting the orders themselves.
    """
    curves, moments = scenario.curves, scenario.moment
    tag = Tag(curves.horizon, np.inf, 0.0, 0.0, 0)
    for index in range(len(stages)):
        curve = curve_of(curves, layout.curve[stages[index]], 0.0)
        clock, lot = layout.order_clock[stages[index]], lots[index]
        period, phase = layout.period[clock], scenario.phase[clock]
        if not period:
            end = curves.horizon - layout.look_ahead
            rates[index] = count_requests(curves, curve, end - span, end, lot) / span
            continue
        chances, count = 0.0, 0
        for seen in range(0, len(moments), len(moments) // _MOST_REVIEWS + 1):
            review = last_review(period, phase, moments[seen])
            total = demand_until(curves, curve, tag, review)
            asked = total - demand_until(curves, curve, tag, review - period)
            chances += min(asked / lot, 1.0) if asked > 1e-13 * total else 0.0
            count += 1
        rates[index] = chances / (count * period)
