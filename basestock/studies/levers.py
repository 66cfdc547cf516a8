"""The ways to improve a lead time, and a rough guess at which of them matter."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from basestock.network.model import Network
from basestock.network.times import Time, mean_of, std_of
from basestock.results import Improvement, Result, TimeField
from basestock.studies.exposure import Exposure, Neighbours, varies

# The share of a time that shortening takes, and of its standard deviation that steadying does.
_SHORTER, _STEADIER = 0.1, 0.5

# How fast an input stops to matter as it comes earlier than the last one.
_CRITICALITY = 3


class Lever(NamedTuple):
    stage: str
    supplier: str | None  # of a transit time
    field: TimeField
    improvement: Improvement
    time: Time
    new_mean: float
    new_std: float

    @property
    def less_time(self) -> float:
        return mean_of(self.time) - self.new_mean

    @property
    def less_variance(self) -> float:
        return std_of(self.time) ** 2 - self.new_std**2


def _all_levers(network: Network, neighbours: Neighbours) -> Iterator[Lever]:
    times: list[tuple[str, str | None, TimeField, Time]] = []
    for stage in network.stages:
        times.append((stage.id, None, "supply_time", stage.supply_time))
        times.append((stage.id, None, "processing_time", stage.processing_time))
    times += [(k.customer, k.supplier, "transit_time", k.transit_time) for k in network.links]
    periods = _request_periods(network, neighbours)
    for id_, supplier, field, time in times:
        lever, mean, std = partial(Lever, id_, supplier, field), mean_of(time), std_of(time)
        if varies(time):
            yield lever("shorten", time, (1 - _SHORTER) * mean, (1 - _SHORTER) * std)
            yield lever("steady", time, mean, (1 - _STEADIER) * std)
        elif mean:
            yield lever("shorten", time, _shorter(mean, periods[id_]), 0.0)


def _shorter(fixed: float, period: float) -> float:
    """By whole periods, up to half of it. Goods that come a part of one sooner only wait longer."""
    periods = max(round(_SHORTER * fixed / period), 1) * period if period else math.inf
    return fixed - (periods if periods <= fixed / 2 else _SHORTER * fixed)


def _request_periods(network: Network, neighbours: Neighbours) -> dict[str, float]:
    """By stage: the shortest period at which anyone asks it for goods. 0 is at any time."""
    own = {stage.id: network.review_period_of(stage) for stage in network.stages}
    periods = {}
    for stage in network.stages:
        asking = [own[link.customer] for link in neighbours.out_of[stage.id]]
        if stage.sells:
            asking.append(own[stage.id] if network.demand_timing == "end_of_period" else 0.0)
        periods[stage.id] = min(asking, default=0.0)
    return periods


def most_promising(network: Network, plan: Result, exposure: dict[str, Exposure]) -> list[Lever]:
    """Every lever that any demand feels, the likeliest saving first.

    A buffer costs about its price times the spread of demand during a refill. What a stage does
    not buffer falls to its customers, as far as they wait for it and not for another supplier.
    """
    neighbours = Neighbours(network)
    stages = {stage.id: stage for stage in network.stages}
    figures = {stage.id: stage for stage in plan.stages}
    arrival = {
        (link.customer, link.supplier): figures[link.supplier].mean_delay.value
        + mean_of(link.transit_time)
        for link in network.links
    }
    last = {
        id_: max([mean_of(stages[id_].supply_time), *(arrival[id_, k.supplier] for k in links)])
        for id_, links in neighbours.into.items()
    }

    def criticality(id_: str, time: float) -> float:
        return (time / last[id_]) ** _CRITICALITY if last[id_] else 1.0

    # By stage: what one unit less of its refill time is worth, and one less of its variance.
    worth: dict[str, tuple[float, float]] = {}
    for id_ in neighbours.customers_first:
        own, spread = exposure[id_], exposure[id_].spread()
        short = 1.0
        if figures[id_].base_stock and spread:
            short = math.erfc(figures[id_].safety_stock.value / spread / math.sqrt(2)) / 2
        buffered = 1.0 if stages[id_].sells else min(2 * (1 - short), 1.0)
        price = buffered * network.holding_cost_of(stages[id_]) / spread if spread else 0.0
        of_time, of_variance = price * own.demand_variance, price * own.demand**2
        for link in neighbours.out_of[id_]:
            passed = short * criticality(link.customer, arrival[link.customer, id_])
            their_time, their_variance = worth[link.customer]
            if figures[id_].base_stock and own.demand:
                # Its level takes up the mean, so they feel only the variance of its delay.
                their_time = their_variance * own.demand_variance / own.demand**2
            of_time += passed * their_time
            of_variance += passed * their_variance
        worth[id_] = of_time, of_variance

    def promise(lever: Lever) -> float:
        of_time, of_variance = worth[lever.stage]
        value = of_time * lever.less_time + of_variance * lever.less_variance
        if lever.field == "processing_time":
            return value
        time = arrival[lever.stage, lever.supplier] if lever.supplier else mean_of(lever.time)
        return value * criticality(lever.stage, min(time + std_of(lever.time), last[lever.stage]))

    felt = [lever for lever in _all_levers(network, neighbours) if exposure[lever.stage].demand]
    return sorted(felt, key=promise, reverse=True)
