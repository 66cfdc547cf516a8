"""Measure what levels cost, and the stock and delays of every stage."""

import math
from dataclasses import dataclass

import numpy as np

from basestock.budget import Budget
from basestock.network.times import mean_of
from basestock.simulation.kernels.arrays import Flags, Floats
from basestock.simulation.order_rates import OrderRates
from basestock.simulation.part import Part
from basestock.simulation.rounds import sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Intervals, Tally

# Stock that is almost never on hand cannot be measured to a relative precision in any sensible
# time. After this many scenarios, a cost below this share of full shelves counts as that share.
_PATIENCE = 4096
_NEARLY_EMPTY = 0.01
_FEWEST_LUMPS = 30


@dataclass(frozen=True)
class Stock:
    by_stage: dict[str, Intervals]  # under the names of `StageResult`
    pauseless: Flags  # by stage: whether it orders without pause, and so has no order rate
    holding_back: Floats  # by link: the share of time in which the customer waits for it
    totals: Intervals  # cost and value
    nearly_empty: bool  # whether the cost was too near zero to reach its precision
    rarely_seen: list[str]  # stages with too few demands or lots in the simulated time


def measure_stock(
    simulator: Simulator,
    levels: Floats,
    precision: float,
    cost_elsewhere: float,
    budget: Budget,
    attempt: int = 0,
) -> Stock:
    """Sample until the part's share of the network's cost interval is narrow enough.

    Its half-width may reach precision · √(c · (c + cost_elsewhere)) for a cost c. Those of all
    parts then add up, as squares, to no more than the precision of the total. Each `attempt` has
    fresh random numbers.
    """
    part, layout = simulator.part, simulator.part.layout
    # How the lots of an assembly's inputs line up is fixed in a scenario, and sways its cost.
    steps, least = (1.2e4, 16) if part.most_on_an_island(part.lots.size > 0) > 2 else (1.2e5, 32)
    # Large scenarios spread the overhead, which holds Python's lock, where many are needed anyway.
    most = int(np.clip(15 / precision, 1024, 3072))
    size = simulator.for_measuring(simulator.observations_for(steps, least, most))
    unit_cost = np.array([stage.unit_cost or 0.0 for stage in part.stages])
    by_stage, totals = Tally(8, len(levels)), Tally(1, 2)
    first_delay, holding_back = None, np.zeros(len(part.links))
    span = simulator.scenarios.span(size, Stream.STOCK)
    order_rates = OrderRates(part, simulator.scenarios.traffic)

    def sample(index: int) -> tuple[Floats, Floats]:
        scenario = simulator.scenarios.draw(size, Stream.STOCK, attempt, index)
        sums = simulator.stock(scenario, levels, simulator.all_walks, with_delays=True)
        return sums.holding_back, np.array(
            [
                simulator.priced(sums, layout.holding_cost),
                simulator.priced(sums, unit_cost),
                sums.on_hand,
                sums.backorders,
                sums.on_hand - sums.backorders,
                part.sum_by_customer(sums.waiting),
                sums.squared_delay / layout.throughput,
                order_rates.sample(scenario, span),
            ]
        )

    def shortfall(floor: float) -> float:
        cost, half_width = max(totals.mean[0, 0], floor), totals.half_width[0, 0]
        allowed = precision * math.sqrt(cost * (cost + cost_elsewhere))
        return float(half_width / allowed) if half_width else 0.0

    def floor() -> float:
        patient = totals.count[0, 0] < _PATIENCE
        return 0.0 if patient else _NEARLY_EMPTY * float(layout.holding_cost @ levels)

    for by_link, figures in sample_rounds(sample, lambda: shortfall(floor()), budget):
        holding_back += by_link
        # Squares are taken about a nearby value, so their scatter is that of the variance.
        delay = figures[3] / layout.throughput
        first_delay = delay if first_delay is None else first_delay
        figures[6] += first_delay * (first_delay - 2 * delay)
        by_stage.add(figures)
        totals.add(figures[:2].sum(axis=1))

    assert first_delay is not None
    half_width = totals.half_width[0]
    if not totals.mean[0, 0]:
        # No stock was seen. By the rule of three, shelves were full at most 3 times in n.
        full = np.array([layout.holding_cost @ levels, unit_cost @ levels])
        half_width = np.maximum(half_width, 3 * full / (size * totals.count[0, 0]))
    return Stock(
        by_stage=_stage_figures(part, by_stage, first_delay),
        holding_back=np.minimum(holding_back / totals.count[0, 0], 1.0),
        pauseless=order_rates.pauseless,
        totals=Intervals.around(totals.mean[0], half_width).at_least_zero(),
        nearly_empty=shortfall(0.0) > 1 >= shortfall(floor()),
        rarely_seen=_rarely_seen(simulator, span * totals.count[0, 0]),
    )


def _stage_figures(part: Part, tally: Tally, first_delay: Floats) -> dict[str, Intervals]:
    layout = part.layout
    cost, value, on_hand, backorders, net, waiting, squares, orders = (
        Intervals.around(*row) for row in zip(tally.mean, tally.half_width, strict=True)
    )
    on_hand, backorders = on_hand.at_least_zero(), backorders.at_least_zero()
    delay = Intervals(*(end / layout.throughput for end in backorders))
    variance = squares.value - (tally.mean[3] / layout.throughput - first_delay) ** 2
    variance[variance < 1e-9 * delay.value**2] = 0.0

    lots = np.array([stage.order_quantity or 1 for stage in part.stages])
    steady_cycle = np.maximum(lots - 1 + layout.throughput * part.reviews.added_period, 0) / 2
    cycle = Intervals(*(np.minimum(steady_cycle, end) for end in on_hand))
    # Where all stock on hand is cycle stock, only the backorders leave any doubt.
    doubt = np.where(cycle.value < steady_cycle, backorders.half_width, net.half_width)
    return {
        "cost": cost.at_least_zero(),
        "stock_value": value.at_least_zero(),
        "orders_per_time_unit": orders.at_least_zero(),
        "on_hand": on_hand,
        "backorders": backorders,
        "components_waiting": waiting.at_least_zero(),
        "pipeline": Intervals(*[_pipeline(part)] * 3),
        "cycle_stock": cycle,
        "safety_stock": Intervals.around(on_hand.value - backorders.value - cycle.value, doubt),
        "mean_delay": delay,
        "delay_std": Intervals(
            *np.sqrt(Intervals.around(variance, squares.half_width).at_least_zero())
        ),
    }


def _pipeline(part: Part) -> Floats:
    """Little's law: throughput times the mean time in process or in transit."""
    processing = np.array([mean_of(stage.processing_time) for stage in part.stages])
    transit = np.array([link.quantity * mean_of(link.transit_time) for link in part.links])
    return part.layout.throughput * (processing + part.sum_by_customer(transit))


def _rarely_seen(simulator: Simulator, watched: float) -> list[str]:
    """Stages whose demand or orders come in lumps, of which the observations met only a few."""
    part = simulator.part
    few_lots = watched * part.layout.throughput < _FEWEST_LUMPS * part.lots.size
    return [
        stage.id
        for stage, few in zip(part.stages, few_lots, strict=True)
        if few
        or (stage.demand and watched * stage.demand.mean**2 < _FEWEST_LUMPS * stage.demand.variance)
    ]
