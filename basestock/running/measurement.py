"""What one set of levels achieves, collected over the parts of a network."""

import math
from collections import defaultdict

import numpy as np

from basestock.budget import Budget
from basestock.network.model import Network, Stage
from basestock.results import (
    Comparison,
    Estimate,
    ReorderPoint,
    StageLevel,
    StageResult,
    SupplierWait,
)
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Intervals
from basestock.simulation.stock import Stock, measure_stock

_MOST_SUPPLIERS_LISTED = 3
_FIGURES = [
    name for name, field in StageResult.model_fields.items() if field.annotation is Estimate
]


class Measurement:
    """Starts as if no demand reached any stage, so that each just holds its level."""

    def __init__(self, network: Network, levels: list[int], precision: float) -> None:
        self._network, self._precision = network, precision
        self.levels = list(levels)
        self.stocks: list[Stock] = []
        self._figures: dict[int, dict[str, Estimate | None]] = {}
        self._fill_rates: dict[int, Estimate] = {}
        self._waits_for: dict[str, list[SupplierWait]] = defaultdict(list)
        self._cost_of_parts = 0.0

    def sample_stock(
        self, simulator: Simulator, levels: Floats, budget: Budget, attempt: int = 0
    ) -> Stock:
        """Of the next part, as precisely as the total cost needs."""
        elsewhere = self._cost_of_parts
        return measure_stock(simulator, levels, self._precision, elsewhere, budget, attempt)

    def add_part(
        self, simulator: Simulator, levels: Floats, fill_rates: Intervals, stock: Stock
    ) -> None:
        positions = simulator.part.positions
        self.stocks.append(stock)
        self._cost_of_parts += stock.totals.value[0]
        figures = {name: _estimates(intervals) for name, intervals in stock.by_stage.items()}
        for index, position in enumerate(positions.tolist()):
            self.levels[position] = int(levels[index])
            self._figures[position] = {name: each[index] for name, each in figures.items()}
            if stock.pauseless[index]:
                self._figures[position]["orders_per_time_unit"] = None
        for index in np.argsort(-stock.holding_back, kind="stable").tolist():
            link, share = simulator.part.links[index], float(stock.holding_back[index])
            if share and len(self._waits_for[link.customer]) < _MOST_SUPPLIERS_LISTED:
                self._waits_for[link.customer].append(SupplierWait(id=link.supplier, share=share))
        sellers = positions[simulator.sellers].tolist()
        self._fill_rates.update(zip(sellers, _estimates(fill_rates), strict=True))

    @property
    def cost(self) -> Estimate:
        return self._total(0, "cost")

    @property
    def stock_value(self) -> Estimate | None:
        priced = all(stage.unit_cost is not None for stage in self._network.stages)
        return self._total(1, "stock_value") if priced else None

    def stage_results(self) -> list[StageResult]:
        stages = self._network.stages
        unpriced = {stage.id for stage in stages if stage.unit_cost is None}
        unpriced |= {link.customer for link in self._network.links if link.supplier in unpriced}
        return [
            StageResult(
                id=stage.id,
                base_stock=self.levels[position],
                fill_rate=self._fill_rates.get(position),
                fill_rate_target=stage.target,
                reorder_point=ReorderPoint.of(self.levels[position]),
                order_quantity=stage.order_quantity,
                waits_for=self._waits_for[stage.id],
                metadata=stage.metadata,
                **(self._figures.get(position) or self._idle_figures(stage, position))
                | ({"stock_value": None} if stage.id in unpriced else {}),
            )
            for position, stage in enumerate(stages)
        ]

    def comparison(self) -> Comparison:
        stages = [
            StageLevel(id=stage.id, base_stock=self.levels[k], fill_rate=self._fill_rates.get(k))
            for k, stage in enumerate(self._network.stages)
        ]
        return Comparison(cost=self.cost, stages=stages)

    def _idle_figures(self, stage: Stage, position: int) -> dict[str, Estimate]:
        level = self.levels[position]
        figures = dict.fromkeys(_FIGURES, 0.0) | {
            "orders_per_time_unit": 0.0,
            "on_hand": level,
            "safety_stock": level,
            "cost": level * self._network.holding_cost_of(stage),
            "stock_value": level * (stage.unit_cost or 0.0),
        }
        return {name: Estimate(value=each, low=each, high=each) for name, each in figures.items()}

    def _total(self, column: int, name: str) -> Estimate:
        """Parts are sampled independently, so their half-widths add as squares."""
        value = math.fsum(stock.totals.value[column] for stock in self.stocks) + math.fsum(
            self._idle_figures(stage, position)[name].value
            for position, stage in enumerate(self._network.stages)
            if position not in self._figures
        )
        reach = math.hypot(*((s.totals.high - s.totals.value)[column] for s in self.stocks))
        return Estimate(value=value, low=max(value - reach, 0.0), high=value + reach)


def _estimates(intervals: Intervals) -> list[Estimate]:
    rows = np.column_stack(intervals).tolist()
    return [Estimate(value=value, low=low, high=high) for value, low, high in rows]
