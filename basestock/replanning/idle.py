"""Stages that no demand reaches. Each just holds its level, so nothing needs simulating."""

from collections.abc import Mapping

import numpy as np

from basestock.network.graph import active_stages
from basestock.network.model import Network


class IdleStages:
    def __init__(self, network: Network, in_force: Mapping[str, int]) -> None:
        stages, active = network.stages, active_stages(network)
        price = np.array([0.0 if s.id in active else network.holding_cost_of(s) for s in stages])
        old = np.array([in_force.get(s.id, s.min_base_stock) for s in stages])
        most = np.array([np.inf if s.max_base_stock is None else s.max_base_stock for s in stages])
        self._least = np.array([stage.min_base_stock for stage in stages])
        self._kept = np.clip(old, self._least, most).astype(np.int64)
        saving = price * (self._kept - self._least)
        self._dearest = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving)]
        self.old_cost = float(price @ old)
        # With the first 0, 1, 2, … of the dearest emptied.
        self.costs = price @ self._least + np.cumsum([0.0, *saving[self._dearest[::-1]]])[::-1]

    def levels(self, emptied: int) -> list[int]:
        """For every stage of the network."""
        levels, dearest = self._kept.copy(), self._dearest[:emptied]
        levels[dearest] = self._least[dearest]
        return [int(level) for level in levels]
