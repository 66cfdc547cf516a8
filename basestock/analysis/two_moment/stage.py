"""One stage on its own: from its lead time and level to its stock and delay (Eqs. 59 to 79)."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats
from basestock.analysis.nodes import Node
from basestock.analysis.two_moment.demand import Demands
from basestock.analysis.two_moment.fill_rate import Seller
from basestock.analysis.two_moment.fits import excess_over
from basestock.analysis.two_moment.moments import Moments
from basestock.network.tables import Table
from basestock.network.times import Time, mean_of
from basestock.validation.scope import is_gamma


class Stock(NamedTuple):
    on_hand: Floats
    delay: Moments  # of all requests
    passed_on: Moments  # the delay that the stages which it supplies meet


class Input(NamedTuple):
    supplier: int | None  # None for the outside supplier
    time: Moments  # on top of the supplier's delay
    units: float  # per time unit
    holding_rate: float  # the cost per time unit if every unit waited one time unit


class StageModel:
    def __init__(
        self, node: Node, demand_variance: float, inputs: list[Input], whole_periods: bool
    ) -> None:
        """`whole_periods`: whether its lead time is always a multiple of the review period."""
        self.whole_periods = whole_periods
        self.node, self.inputs, self._variance = node, inputs, demand_variance
        self.processing = Moments.of(node.stage.processing_time)
        self.seller = Seller(node, demand_variance, whole_periods) if node.sales else None
        # A stage that is asked only for fours serves nobody with the rest of its level.
        asked = [int(link.quantity) for _, link in node.customers]
        self.grain = math.gcd(*asked) if node.whole and not node.sales else 1

    def lead_time_demand(self, lead: Moments) -> Moments:
        return self._outstanding(lead, self.node.bridged_period)[0]

    def stock(self, lead: Moments, level: Floats) -> Stock:
        on_hand, delay = self._stock(lead, level, self.node.bridged_period)
        if self.node.bridged_period and self.node.customers:
            return Stock(on_hand, delay, self._stock(lead, level, 0.0)[1])
        return Stock(on_hand, delay, delay)

    def _outstanding(self, lead: Moments, bridged: float) -> tuple[Moments, Floats]:
        """Y of Eqs. 59, 60, 73 and 75, and the part of its time's variance that reviews cause.

        Demand that arrives between reviews also waits for the next one.
        """
        node = self.node
        at_reviews = 1 - bridged / node.period if node.period and not self.whole_periods else 0.0
        rounding = at_reviews * _rounding_variance(lead, node.period) if at_reviews else np.zeros(1)
        time = lead.mean + bridged / 2
        spread = lead.variance + bridged**2 / 12 + rounding
        variance = self._variance * time + node.throughput**2 * spread
        return Moments(node.throughput * time, variance), rounding

    def _stock(self, lead: Moments, level: Floats, bridged: float) -> tuple[Floats, Moments]:
        """Eqs. 61 to 64 and 76 to 79."""
        rate, grain = self.node.throughput, self.grain
        (mean, variance, _), rounding = self._outstanding(lead, bridged)
        usable = level // grain
        short = excess_over(usable, mean / grain, variance / grain**2, whole=self.node.whole)
        delay = grain * short.mean / rate
        spread = (grain**2 * short.variance - self._variance * delay) / rate**2
        # No unit waits longer than the lead time, which bounds the second moment.
        longest = lead.variance + bridged**2 / 12 + (lead.mean + bridged / 2) ** 2
        spread = np.minimum(spread - short.chance * rounding, longest - delay**2)
        # Without stock the delay is the lead time itself, whatever rounding makes of the formulas.
        spread = np.where(
            usable > 0,
            np.maximum(spread, 0.0),
            lead.variance + bridged**2 / 12,
        )
        on_hand = np.clip(level - mean + grain * short.mean, 0.0, level)
        return on_hand, Moments(delay, spread)


def _rounding_variance(lead: Moments, period: float) -> Floats:
    """A lead time spans a whole number of reviews, which adds R²·f·(1 − f) for a fraction f.

    Eq. 75 leaves this out. As the lead time's spread grows, the term tends to R²/6.
    """
    fraction = lead.mean / period % 1
    blur = np.exp(-2 * math.pi**2 * lead.variance / period**2)
    term = blur * fraction * (1 - fraction) + (1 - blur) / 6
    return period * np.minimum(period * term, lead.mean)


def depths(nodes: list[Node]) -> dict[int, int]:
    """How many links lie between each node and the last, which is a seller. Nearest first."""
    depth = {len(nodes) - 1: 0}
    frontier = deque(depth)
    while frontier:
        index = frontier.popleft()
        for neighbour, _ in nodes[index].suppliers + nodes[index].customers:
            if neighbour not in depth:
                depth[neighbour] = depth[index] + 1
                frontier.append(neighbour)
    return depth


def stage_models(nodes: list[Node], demands: Demands) -> list[StageModel]:
    """Clark's maximum depends a little on the order of the inputs, so all callers share one.

    It is the order that the dynamic program needs: the supplier nearest to the root comes last.
    """
    depth = depths(nodes)
    models: list[StageModel] = []
    for node, variance in zip(nodes, demands.variance.tolist(), strict=True):
        inputs = []
        if mean_of(node.stage.supply_time) or not node.suppliers:
            inputs.append(Input(None, Moments.of(node.stage.supply_time), 0.0, 0.0))
        for supplier, link in sorted(node.suppliers, key=lambda arc: -depth[arc.node]):
            units = link.quantity * node.throughput
            holding_rate = units * nodes[supplier].holding_cost
            inputs.append(Input(supplier, Moments.of(link.transit_time), units, holding_rate))
        whole_periods = all(models[k].whole_periods for k, _ in node.suppliers) and all(
            _is_whole_periods(time, node.period) for time in node.times
        )
        models.append(StageModel(node, variance, inputs, whole_periods))
    return models


def _is_whole_periods(time: Time, period: float) -> bool:
    if not period or is_gamma(time):
        return False
    values = time.values if isinstance(time, Table) else [mean_of(time)]
    return all(abs(math.remainder(value, period)) <= 1e-9 * period for value in values)
