"""How the levels might follow an improved lead time. Simulation then picks the best of these."""

from basestock.network.model import Network
from basestock.network.times import std_of
from basestock.results import Result
from basestock.studies.exposure import Exposure, Neighbours
from basestock.studies.levers import Lever

# By stage id: how far its level falls.
Cuts = dict[str, float]

# Shares of the demand that need no longer be covered, and of the safety stock that goes with it.
_SHARES = ((0.5, 0.5), (1.0, 0.0), (1.0, 1.0), (1.0, 1.6))
# How much later it leaves, for each unit that its standard deviation loses.
_SHARES_OF_SPREAD = (-0.5, 0.5, 1.0)


class Responses:
    def __init__(self, network: Network, plan: Result, exposure: dict[str, Exposure]) -> None:
        self._neighbours, self._exposure, self._levels = Neighbours(network), exposure, plan.levels
        self._room = {s.id: max(self._levels[s.id] - s.min_base_stock, 0) for s in network.stages}

    def to(self, lever: Lever) -> list[Cuts]:
        """Sellers that supply no one are left out: their levels follow from their targets."""
        responses = [{}, *(self._downstream(lever, *shares) for shares in _SHARES)]
        # A component that travels faster or more surely may as well leave later.
        owner, rate = lever.stage, self._exposure[lever.stage].demand
        for link in self._neighbours.into[lever.stage]:
            if link.supplier == lever.supplier:
                owner, rate = link.supplier, link.quantity * rate
        if self._neighbours.out_of[owner] and (lever.supplier or not lever.less_time):
            less_std = std_of(lever.time) - lever.new_std
            for share in _SHARES_OF_SPREAD:
                cut = min(rate * (lever.less_time + share * less_std), self._room[owner])
                responses += [{owner: cut}] if cut else []
        return [cuts for index, cuts in enumerate(responses) if cuts not in responses[:index]]

    def _downstream(self, lever: Lever, of_demand: float, of_safety: float) -> Cuts:
        """The first stages with stock to give up do so, and keep about the same service."""
        cuts: Cuts = {}
        reaching = {lever.stage: 1.0}
        for id_ in reversed(self._neighbours.customers_first):
            share, customers = reaching.get(id_), self._neighbours.out_of[id_]
            if not (share and customers):
                continue
            own, less_time = self._exposure[id_], share * lever.less_time
            # A supplier's variance is not in the spread of a stage that merely waits for it.
            inherited = 0.0 if id_ == lever.stage else std_of(lever.time) ** 2
            before = own.spread(less_variance=-inherited)
            after = own.spread(less_time, share * lever.less_variance - inherited)
            safety = (self._levels[id_] - own.expected) * (1 - after / before) if before else 0.0
            wanted = of_demand * own.demand * less_time + of_safety * safety
            if self._room[id_]:
                if wanted:
                    cuts[id_] = min(wanted, self._room[id_])
                share *= 1 - self._room[id_] / wanted if wanted > self._room[id_] else 0.0
            for link in customers:
                reaching[link.customer] = max(reaching.get(link.customer, 0.0), share)
        return cuts
