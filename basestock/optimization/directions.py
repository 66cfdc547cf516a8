"""The directions in which a descent moves: each level with its twins, and groups of levels.

An assembly's inputs are only of use together, so cost rises steeply if one level moves and hardly
at all if they all do. Steps in single levels crawl along such a valley.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from basestock.optimization.twins import first_twins
from basestock.simulation.kernels.arrays import Flags, Floats, Ints
from basestock.simulation.part import Part

_GROUP_STRIDE = 0.5  # of its members' own


class Directions:
    """A sparse matrix, whose entries are the units by which one stride moves a stage."""

    def __init__(self, part: Part, supplies: Flags, stride: Floats, unit_price: Floats) -> None:
        layout, count = part.layout, len(stride)
        stages, self._rate = np.arange(count), layout.throughput
        self._time, self._weight = stride / self._rate, unit_price * self._rate
        self.twin = first_twins(part)

        # A tier is a set of links that share suppliers or customers. Its suppliers hand some days
        # of stock down to its customers. Sellers need no entry, since their levels follow.
        ends = layout.supplier, count + part.customer
        links = coo_array((np.ones(len(part.links)), ends), shape=(2 * count, 2 * count))
        tier_above, tier_below = connected_components(links, directed=False)[1].reshape(2, -1)
        is_source = np.diff(layout.first_link) == 0
        takes = supplies & ~is_source & (layout.sales_rate == 0)
        tiers = self._groups(tier_above, supplies, tier_below, takes)
        # All of a network's sources cover more days, or fewer.
        sources = self._groups(part.island, supplies & is_source, part.island, takes & False)

        self._direction = np.concatenate((self.twin, count + tiers[0], 3 * count + sources[0]))
        self._direction = np.unique(self._direction, return_inverse=True)[1]
        self._stage = np.concatenate((stages, tiers[1], sources[1]))
        self._units = np.concatenate((stride, tiers[2], sources[2]))
        self.count = int(self._direction.max()) + 1

    def slopes(self, gradient: Floats) -> Floats:
        """By direction, given the gradient by stage."""
        return np.asarray(np.bincount(self._direction, self._units * gradient[self._stage]))

    def move(self, strides: Floats) -> Floats:
        """By stage, given the strides by direction."""
        return np.asarray(np.bincount(self._stage, self._units * strides[self._direction]))

    def _groups(
        self, giver_group: Ints, gives: Flags, taker_group: Ints, takes: Flags
    ) -> tuple[Ints, Ints, Floats]:
        """The entries of the groups with several members. All move by the same time of demand."""
        weight = np.bincount(giver_group[gives], self._weight[gives], 2 * len(gives))
        time = np.bincount(giver_group[gives], (self._weight * self._time)[gives], len(weight))
        group = np.concatenate((giver_group[gives], taker_group[takes]))
        stage = np.concatenate((np.flatnonzero(gives), np.flatnonzero(takes)))
        rate = np.concatenate((-self._rate[gives], self._rate[takes]))
        several = np.bincount(group)[group] > 1
        units = _GROUP_STRIDE * rate * time[group] / weight[group]
        return group[several], stage[several], units[several]
