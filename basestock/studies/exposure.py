"""What each stage's level has to cover: its demand, over the time that a refill takes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from basestock.network.model import Link, Network, Stage
from basestock.network.tables import Table
from basestock.network.times import Time, mean_of, std_of
from basestock.results import Result, StageResult

_DRAWS = 2048


@dataclass(frozen=True)
class Exposure:
    demand: float  # per time unit
    demand_variance: float  # of one time unit's end demand, in this stage's units
    lead_time: float  # processing, after the slowest of supply and transit
    lead_time_variance: float
    wait: float  # what suppliers that are short add to that, on average
    review: float  # R − R′: its review period, less that of the requests

    @property
    def refill_time(self) -> float:
        return self.lead_time + self.wait + self.review

    @property
    def expected(self) -> float:
        """The mean demand during a refill."""
        return self.demand * self.refill_time

    def spread(self, less_time: float = 0.0, less_variance: float = 0.0) -> float:
        """Roughly its standard deviation, √(Var D · T + d² · Var T), with T and Var T reduced."""
        time = max(self.refill_time - less_time, 0.0)
        variance = max(self.lead_time_variance - less_variance, 0.0)
        return math.sqrt(self.demand_variance * time + self.demand**2 * variance)


class Neighbours:
    """The links at each stage, by its id."""

    def __init__(self, network: Network) -> None:
        self.into: dict[str, list[Link]] = {stage.id: [] for stage in network.stages}
        self.out_of: dict[str, list[Link]] = {stage.id: [] for stage in network.stages}
        for link in network.links:
            self.into[link.customer].append(link)
            self.out_of[link.supplier].append(link)
        customers = {id_: [link.customer for link in out] for id_, out in self.out_of.items()}
        self.customers_first = list(TopologicalSorter(customers).static_order())


def exposures(network: Network, result: Result) -> dict[str, Exposure]:
    """By stage id, under the result's levels."""
    stages = {stage.id: stage for stage in network.stages}
    figures = {stage.id: stage for stage in result.stages}
    neighbours, found = Neighbours(network), dict[str, Exposure]()
    variances = _demand_variances(stages, neighbours)
    for id_ in neighbours.customers_first:
        stage, inputs = stages[id_], neighbours.into[id_]
        period = network.review_period_of(stage)
        requests = [
            (link.quantity * found[link.customer].demand, network.review_period_of(customer))
            for link in neighbours.out_of[id_]
            for customer in [stages[link.customer]]
        ]
        if stage.demand:
            at_reviews = network.demand_timing == "end_of_period"
            requests.append((stage.demand.mean, period if at_reviews else 0.0))
        demand = math.fsum(rate for rate, _ in requests)
        added = math.fsum(rate * (period - theirs) for rate, theirs in requests)
        arrival, variance = _latest([stage.supply_time, *(link.transit_time for link in inputs)])
        start = _mean_start(figures, id_, inputs, demand) if inputs and demand else 0.0
        found[id_] = Exposure(
            demand=demand,
            demand_variance=variances[id_],
            lead_time=mean_of(stage.processing_time) + arrival,
            lead_time_variance=std_of(stage.processing_time) ** 2 + variance,
            wait=max(start - arrival, 0.0),
            review=max(added / demand, 0.0) if demand else 0.0,
        )
    return found


def varies(time: Time) -> bool:
    return std_of(time) > 1e-6 * mean_of(time)


def _demand_variances(stages: dict[str, Stage], neighbours: Neighbours) -> dict[str, float]:
    """Σ (units needed per unit sold)² · Var D over sellers: paths that rejoin add up first."""
    needs: dict[str, dict[str, float]] = {}
    unread = {id_: len(links) for id_, links in neighbours.into.items()}
    own = {id_: stage.demand.variance for id_, stage in stages.items() if stage.demand}
    variances = {}
    for id_ in neighbours.customers_first:
        need = defaultdict(float, {id_: 1.0} if id_ in own else {})
        for link in neighbours.out_of[id_]:
            for seller, units in needs[link.customer].items():
                need[seller] += link.quantity * units
            unread[link.customer] -= 1
            if not unread[link.customer]:
                del needs[link.customer]
        needs[id_] = need
        variances[id_] = math.fsum(units * units * own[seller] for seller, units in need.items())
    return variances


def _mean_start(
    figures: dict[str, StageResult], id_: str, inputs: list[Link], demand: float
) -> float:
    """From an order to its start. Each input is delayed, travels, and then waits for the others.

    Little's law gives the last of these. The first is the supplier's mean over all its customers.
    """
    on_the_way = math.fsum(
        link.quantity * (figures[link.supplier].mean_delay.value + mean_of(link.transit_time))
        for link in inputs
    )
    waiting = figures[id_].components_waiting.value / demand
    return (on_the_way + waiting) / math.fsum(link.quantity for link in inputs)


def _latest(times: list[Time]) -> tuple[float, float]:
    """Mean and variance of the longest of independent times."""
    fixed = max((mean_of(time) for time in times if not varies(time)), default=0.0)
    random = [time for time in times if varies(time)]
    if not random:
        return fixed, 0.0
    if len(random) == 1 and not fixed:
        return mean_of(random[0]), std_of(random[0]) ** 2
    # The simulator's own draws need Numba, which a report does without.
    latest, rng = np.full(_DRAWS, fixed), np.random.default_rng(0)
    for time in random:
        if isinstance(time, Table):
            draws = rng.choice(time.values, _DRAWS, p=time.weights)
        else:
            shape = (mean_of(time) / std_of(time)) ** 2
            draws = rng.gamma(shape, mean_of(time) / shape, _DRAWS)
        np.maximum(latest, draws, out=latest)
    return float(latest.mean()), float(latest.var())
