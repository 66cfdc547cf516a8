"""Evaluate a part stage by stage, from the suppliers down."""

import math
from functools import reduce

import numpy as np

from basestock.analysis.figures import Figures, order_frequency
from basestock.analysis.nodes import Node
from basestock.analysis.two_moment.demand import demands_through
from basestock.analysis.two_moment.moments import Moments, later_of
from basestock.analysis.two_moment.stage import stage_models
from basestock.budget import Budget


class Approximation:
    """The two-moment model of one part."""

    def __init__(self, nodes: list[Node], budget: Budget) -> None:
        self.nodes, self._budget = nodes, budget
        self.demands = demands_through(nodes, budget)
        self.stages = stage_models(nodes, self.demands)

    def evaluate(self, levels: list[int]) -> list[Figures]:
        delays: list[Moments] = []
        figures = []
        for index, model in enumerate(self.stages):
            self._budget.raise_if_stopped()
            node, level = model.node, np.array([levels[index]], dtype=float)
            arrivals = [
                each.time if each.supplier is None else delays[each.supplier].plus(each.time)
                for each in model.inputs
            ]
            start = reduce(later_of, arrivals)
            lead = start.plus(model.processing)
            stock = model.stock(lead, level)
            delays.append(stock.passed_on)
            # Eq. 65.
            waiting = {
                each.supplier: each.units * max((start.mean - arrival.mean).item(), 0.0)
                for each, arrival in zip(model.inputs, arrivals, strict=True)
            }
            seller, order_rate = model.seller, float(self.demands.order_rate[index])
            fill_rate = seller.fill_rate(seller.exposure(lead), level).item() if seller else None
            figures.append(
                Figures(
                    on_hand=stock.on_hand.item(),
                    backorders=node.throughput * stock.delay.mean.item(),
                    waiting=[waiting[supplier] for supplier, _ in node.suppliers],
                    mean_delay=stock.delay.mean.item(),
                    delay_std=math.sqrt(stock.delay.variance.item()),
                    lead_time=lead.mean.item(),
                    order_frequency=order_frequency(order_rate, node.period),
                    fill_rate=fill_rate,
                )
            )
        return figures

    def cost(self, figures: list[Figures]) -> float:
        """The objective of program P: the sum of Eq. 69 over the stages."""
        prices = [node.holding_cost for node in self.nodes]
        return math.fsum(
            each.priced(index, self.nodes, prices) for index, each in enumerate(figures)
        )
