"""Measure how often each stage orders."""

import numpy as np

from basestock.simulation.kernels.arrays import Floats, Scenario
from basestock.simulation.kernels.order_counts import count_orders
from basestock.simulation.part import Part
from basestock.simulation.traffic import Traffic

# Any request at all fills a lot this small.
_NO_LOT = 1e-300


class OrderRates:
    def __init__(self, part: Part, traffic: Traffic) -> None:
        layout = self._layout = part.layout
        lot = part.lots.size / layout.scale
        period, flow = layout.period[layout.order_clock], traffic.unbroken_flow[layout.curve]
        # By stage: whether it orders a flow without pause, and so has no rate.
        self.pauseless = (flow > 0) & (lot == 0) & (period == 0)

        # A flow needs no sampling where it brings an order at every review, or a lot at a time.
        at_every_review = (flow > 0) & (lot == 0) & (period > 0)
        self._known = np.zeros(len(lot))
        np.divide(1, period, out=self._known, where=at_every_review)
        np.divide(flow, lot, out=self._known, where=(lot > 0) & (period == 0))
        self._sampled = np.flatnonzero(~(at_every_review | self.pauseless))
        kinds = np.column_stack((layout.curve, layout.order_clock, lot))[self._sampled]
        _, first, self._kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        self._stages = self._sampled[first]
        self._lots = np.maximum(lot[self._stages], _NO_LOT)

    def sample(self, scenario: Scenario, span: float) -> Floats:
        """By stage, over the `span` of time that the scenario's observations cover."""
        sampled, rates = np.empty(len(self._stages)), self._known.copy()
        count_orders(self._layout, scenario, self._stages, self._lots, span, sampled)
        rates[self._sampled] += sampled[self._kind]
        return rates
