"""What a method without sampling finds out about one stage."""

import math
from dataclasses import dataclass

from basestock.analysis.nodes import Node


@dataclass(frozen=True)
class Figures:
    on_hand: float
    backorders: float
    waiting: list[float]  # by supplier, in its units
    mean_delay: float
    delay_std: float
    lead_time: float  # E(L): from an order until its unit is on hand
    order_frequency: float | None
    fill_rate: float | None
    unit_fill_rates: list[float] | None = None

    def priced(self, index: int, nodes: list[Node], prices: list[float]) -> float:
        """Eq. 69: the stock on hand, and the waiting components at their suppliers' prices."""
        waiting = zip(nodes[index].suppliers, self.waiting, strict=True)
        return prices[index] * self.on_hand + sum(prices[k] * units for (k, _), units in waiting)


def order_frequency(rate: float, period: float) -> float | None:
    """How often a stage orders if requests come at this Poisson rate, infinite for a flow."""
    if period:
        return -math.expm1(-rate * period) / period
    return rate if math.isfinite(rate) else None
