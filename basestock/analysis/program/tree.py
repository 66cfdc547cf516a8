"""One pass of the dynamic program over a tree.

The tree is rooted at a seller. Every other stage then hangs from one neighbour, and all that the
rest of the tree knows of its branch is the backorder delay on the link between them:

- A stage that *supplies* that neighbour offers a list of delays, each with the least cost of its
  branch.
- A stage that *buys* from that neighbour answers, for any delay of the neighbour's, with the least
  cost of its branch.

Costs are gathered from the leaves to the root, and levels are read off on the way back.
"""

from collections.abc import Sequence

import numpy as np

from basestock.analysis.arrays import Floats
from basestock.analysis.nodes import split_into_nodes
from basestock.analysis.program.arrivals import Arrivals, Assembly
from basestock.analysis.program.choices import Choices, Chooser, Limits
from basestock.analysis.program.states import COARSE, FINE, CostTable, Resolution, worth_keeping
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.analysis.two_moment.moments import Moments
from basestock.analysis.two_moment.stage import depths
from basestock.budget import Budget
from basestock.network.model import Network

_TIE_BREAK = 1e-4


def solve(
    approximation: Approximation,
    limits: Sequence[Limits],
    budget: Budget,
    resolution: Resolution = FINE,
) -> list[int]:
    """The levels of least approximate cost that keep the limits, by node."""
    return _Program(approximation, limits, budget, resolution).solve()


def one_pass(network: Network, budget: Budget, resolution: Resolution = FINE) -> dict[str, int]:
    """For a network in the scope of `dp`: levels by id for the stages that demand reaches.

    No simulation has confirmed them. `COARSE` is five times as fast, and a little dearer.
    """
    levels = {}
    for nodes in split_into_nodes(network):
        limits = [Limits.of(node.stage) for node in nodes]
        found = solve(Approximation(nodes, budget), limits, budget, resolution)
        levels.update({node.stage.id: level for node, level in zip(nodes, found, strict=True)})
    return levels


class _Program:
    def __init__(
        self,
        approximation: Approximation,
        limits: Sequence[Limits],
        budget: Budget,
        resolution: Resolution,
    ) -> None:
        self._models, self._budget, self._resolution = approximation.stages, budget, resolution
        self._choosers = _choosers(approximation, limits)
        self._depth = depth = depths(approximation.nodes)
        # By stage: the customers that hang from it.
        self._buyers = [
            [customer for customer, _ in node.customers if depth[customer] > depth[index]]
            for index, node in enumerate(approximation.nodes)
        ]
        self._buys = {buyer for buyers in self._buyers for buyer in buyers}
        self._assemblies: dict[int, Assembly] = {}  # of the inputs that hang from a stage
        self._offers: dict[int, Choices] = {}
        # For stages that buy: the cost of the branch by lead time, and of its buyers by delay.
        self._by_lead: dict[int, CostTable] = {}
        self._by_delay: dict[int, CostTable] = {}
        self._done = 0

    def solve(self) -> list[int]:
        for index in reversed(self._depth):
            self._assemble(index)
            if index not in self._buys:
                self._make_offers(index)
        return self._read_levels()

    def _step(self) -> None:
        self._done += 1
        self._budget.report(self._done / (2 * len(self._models)))
        self._budget.raise_if_stopped()
        if self._resolution != COARSE and self._budget.out_of_time():
            self._resolution = COARSE

    def _assemble(self, index: int) -> None:
        inputs = self._models[index].inputs
        for each in inputs[:-1] if index in self._buys else inputs:
            self._budget.raise_if_stopped()
            arrivals = Arrivals(each.time, np.zeros(1), 0.0)
            if each.supplier is not None:
                offers = self._offers[each.supplier]
                arrivals = Arrivals(offers.delay.plus(each.time), offers.cost, each.holding_rate)
            if index in self._assemblies:
                # The root tries one level for each lead time, so it can afford many more of them.
                is_last = not self._depth[index] and each is inputs[-1]
                classes = self._resolution.classes * (16 if is_last else 1)
                self._assemblies[index].join(arrivals, classes)
            else:
                self._assemblies[index] = Assembly(arrivals)

    def _make_offers(self, index: int) -> None:
        self._step()
        arrivals = self._assemblies[index].arrivals
        choices = self._choices(index, arrivals.time.plus(self._models[index].processing))
        choices = choices._replace(cost=choices.cost + arrivals.cost[choices.lead])
        if self._models[index].node.customers:
            choices = choices.take(
                worth_keeping(choices.delay, choices.cost, self._resolution.classes)
            )
        self._tabulate_buyers(index, choices.delay)
        self._offers[index] = choices._replace(
            cost=choices.cost + self._cost_of_buyers(index, choices.delay)
        )

    def _tabulate_buyers(self, top: int, delays: Moments) -> None:
        """Find the range of each table on the way down, and fill the tables on the way up."""
        pending = [(buyer, delays) for buyer in self._buyers[top]]
        visited = []
        while pending:
            self._step()
            index, delays = pending.pop()
            visited.append(index)
            leads, _ = self._leads(index, delays)
            if len(leads.mean) > self._most_leads(index):
                self._by_lead[index] = CostTable(leads, self._resolution)
                leads = self._by_lead[index].points
            if self._buyers[index]:
                reached = self._choosers[index].choices(leads, COARSE.choices).delay
                table = self._by_delay[index] = CostTable(reached, self._resolution)
                pending += [(buyer, table.points) for buyer in self._buyers[index]]
        for index in reversed(visited):
            if by_delay := self._by_delay.get(index):
                by_delay.costs = self._cost_of_buyers(index, by_delay.points)
            if by_lead := self._by_lead.get(index):
                by_lead.costs = self._least_costs(index, by_lead.points)

    def _most_leads(self, index: int) -> int:
        """Up to this many are answered one by one, and more from a table.

        A stage that supplies nobody tries one level for each, so it can afford more.
        """
        return self._resolution.classes * (6 if self._buyers[index] else 24)

    def _choices(self, index: int, leads: Moments) -> Choices:
        self._budget.raise_if_stopped()
        return self._choosers[index].choices(leads, self._resolution.choices)

    def _leads(self, index: int, delays: Moments) -> tuple[Moments, Floats]:
        """A buyer's lead times and its inputs' costs, by its other inputs' state and by delay."""
        model = self._models[index]
        bought = model.inputs[-1]
        arrivals = Arrivals(delays.plus(bought.time), 0 * delays.mean, bought.holding_rate)
        if index in self._assemblies:
            arrivals = self._assemblies[index].arrivals.with_each(arrivals)
        return arrivals.time.plus(model.processing), arrivals.cost

    def _with_later_costs(self, index: int, choices: Choices) -> Floats:
        table = self._by_delay.get(index)
        return choices.cost + table.at(choices.delay) if table else choices.cost

    def _least_costs(self, index: int, leads: Moments) -> Floats:
        choices = self._choices(index, leads)
        starts = np.flatnonzero(np.diff(choices.lead, prepend=-1))
        return np.minimum.reduceat(self._with_later_costs(index, choices), starts)

    def _cost_of_buyers(self, index: int, delays: Moments) -> Floats:
        total = np.zeros(len(delays.mean))
        for buyer in self._buyers[index]:
            leads, costs = self._leads(buyer, delays)
            table = self._by_lead.get(buyer) if len(costs) > self._most_leads(buyer) else None
            costs = costs + (table.at(leads) if table else self._least_costs(buyer, leads))
            total += costs.reshape(-1, len(total)).min(axis=0)
        return total

    def _read_levels(self) -> list[int]:
        root = next(iter(self._depth))
        levels = [0] * len(self._models)
        offer = {root: int(self._offers[root].cost.argmin())}
        delay: dict[int, Moments] = {}
        for index in self._depth:
            self._step()
            inputs = self._models[index].inputs
            if index in self._buys:
                assert inputs[-1].supplier is not None
                chosen = self._best_answer(index, delay[inputs[-1].supplier])
            else:
                chosen = self._offers[index].take(np.array([offer[index]]))
            levels[index], delay[index] = int(chosen.level.item()), chosen.delay
            if assembly := self._assemblies.get(index):
                for each, state in zip(inputs, assembly.parts_of(chosen.lead.item()), strict=False):
                    if each.supplier is not None:
                        offer[each.supplier] = state
        return levels

    def _best_answer(self, index: int, delay: Moments) -> Choices:
        """Tables only shortlist: whole levels make costs jump, which interpolation blurs."""
        leads, costs = self._leads(index, delay)
        choices = self._choices(index, leads)
        choices = choices._replace(cost=choices.cost + costs[choices.lead])
        order = np.argsort(self._with_later_costs(index, choices), kind="stable")
        best = choices.take(order[: 2 * self._resolution.classes])
        costs = best.cost + self._cost_of_buyers(index, best.delay)
        return best.take(np.array([costs.argmin()]))


def _choosers(approximation: Approximation, limits: Sequence[Limits]) -> list[Chooser]:
    nodes = approximation.nodes
    turnovers = [node.holding_cost * node.throughput for node in nodes]
    trifle = _TIE_BREAK * min(filter(None, turnovers), default=0.0)
    tie_breaks = [
        0.0 if turnover else trifle / node.throughput or 1.0
        for node, turnover in zip(nodes, turnovers, strict=True)
    ]
    # No stage needs much more than its demand over the longest lead time of a tree without stock.
    empty = approximation.evaluate([0] * len(nodes))
    longest = max(each.mean_delay + 10 * each.delay_std for each in empty) + nodes[0].period
    penalty = 10 * sum(
        (node.holding_cost + tie_break)
        * (
            node.stage.min_base_stock
            + node.throughput * longest
            + 50 * variance / node.throughput
            + 1
        )
        for node, tie_break, variance in zip(
            nodes, tie_breaks, approximation.demands.variance.tolist(), strict=True
        )
    )
    return [
        Chooser(*each, penalty)
        for each in zip(approximation.stages, limits, tie_breaks, strict=True)
    ]
