"""What is new in a network since its plan was made, and which stages that bears on."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from basestock.network.graph import reachable
from basestock.network.model import Link, Network, Stage
from basestock.network.periods import serves_first_come
from basestock.replanning.results import Reason

_Inputs = dict[str, dict[str, Link]]


class Differences:
    """Sets of stage ids. Without an earlier network, any stage may differ, for no known reason."""

    def __init__(self, earlier: Network | None, network: Network) -> None:
        self._inputs, self._customers = _inputs(network), defaultdict(list)
        for link in network.links:
            self._customers[link.supplier].append(link.customer)
        everything = {stage.id for stage in network.stages}
        self.causes: dict[Reason, set[str]] = {}
        # The stages whose own data differ.
        self.edited = everything
        # Those that would now behave differently even if no level changed.
        self.disturbed = everything
        # Those whose best level may be another.
        self.concerned = everything
        if earlier:
            self._compare(earlier, network)

    def above(self, ids: Iterable[str]) -> set[str]:
        """These stages, and all that supply them."""
        return reachable(ids, self._inputs.__getitem__)

    def below(self, ids: Iterable[str]) -> set[str]:
        """These stages, and all that they supply."""
        return reachable(ids, self._customers.__getitem__)

    def below_only(self, ids: Iterable[str]) -> set[str]:
        """The stages that these supply, directly or not."""
        return self.below(customer for id_ in ids for customer in self._customers[id_])

    def _compare(self, earlier: Network, network: Network) -> None:
        before, old_inputs = {stage.id: stage for stage in earlier.stages}, _inputs(earlier)

        def differ(aspect: Callable[[Network, Stage, _Inputs], Any]) -> set[str]:
            return {
                stage.id
                for stage in network.stages
                if stage.id in before
                and aspect(earlier, before[stage.id], old_inputs)
                != aspect(network, stage, self._inputs)
            }

        new = {stage.id for stage in network.stages if stage.id not in before}
        sales = differ(lambda _, stage, __: stage.demand)
        times, ordering, bounds = differ(_times), differ(_ordering), differ(_bounds)
        costs = differ(lambda whole, stage, _: whole.holding_cost_of(stage))
        targets = differ(lambda _, stage, __: stage.service)
        if _rules(earlier) != _rules(network):
            ordering = set(self._inputs)
        relinked = {supplier for supplier, _, _ in _usage(earlier) ^ _usage(network)}
        demand = self.above(sales | (relinked & self._inputs.keys()))

        def around(ids: set[str]) -> set[str]:
            return self.above(self.below(ids))

        self.causes = {
            "demand": demand,
            "lead_time": around(times),
            "cost": around(costs),
            "target": self.above(targets),
            "constraint": around(ordering | bounds),
        }
        self.edited = new | sales | times | ordering | targets
        self.disturbed = self.edited | demand | self.above(ordering)
        self.concerned = new.union(*self.causes.values())


def _inputs(network: Network) -> _Inputs:
    inputs: _Inputs = {stage.id: {} for stage in network.stages}
    for link in network.links:
        inputs[link.customer][link.supplier] = link
    return inputs


def _usage(network: Network) -> set[tuple[str, str, float]]:
    return {(link.supplier, link.customer, link.quantity) for link in network.links}


def _times(_: Network, stage: Stage, inputs: _Inputs) -> Any:
    transit = {supplier: link.transit_time for supplier, link in inputs[stage.id].items()}
    return stage.processing_time, stage.supply_time, transit


def _ordering(network: Network, stage: Stage, _: _Inputs) -> Any:
    return network.review_period_of(stage), stage.order_quantity


def _bounds(_: Network, stage: Stage, __: _Inputs) -> Any:
    return stage.min_base_stock, stage.max_base_stock, stage.max_mean_delay, stage.max_delay_std


def _rules(network: Network) -> Any:
    return network.demand_timing, serves_first_come(network)
