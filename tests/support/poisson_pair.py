"""The exact figures of a depot and a shop, with Poisson demand and fixed lead times."""

from typing import NamedTuple

import numpy as np
from scipy import stats


class PoissonPair(NamedTuple):
    """The shop waits for the depot's backorders and its own lead-time demand, independently."""

    depot_demand: float  # over its lead time
    shop_demand: float
    depot_price: float = 1
    shop_price: float = 2

    def figures(self, depot, shop):
        """The cost and the fill rate."""
        held, shortfall = self._shop_sees(depot)
        at_shop = shortfall[:shop] @ np.arange(shop, 0, -1)
        return self.depot_price * held + self.shop_price * at_shop, shortfall[:shop].sum()

    def least_cost(self, target):
        def cost(depot):
            shop = np.searchsorted(self._shop_sees(depot)[1].cumsum(), target) + 1
            return self.figures(depot, shop)[0]

        return min(map(cost, range(self._units() // 2)))

    def _units(self):
        return int(3 * (self.depot_demand + self.shop_demand)) + 50

    def _shop_sees(self, depot):
        units = np.arange(self._units())
        above = stats.poisson.pmf(units, self.depot_demand)
        backorders = np.concatenate(([above[: depot + 1].sum()], above[depot + 1 :]))
        shortfall = np.convolve(backorders, stats.poisson.pmf(units, self.shop_demand))
        return above @ np.maximum(depot - units, 0), shortfall
