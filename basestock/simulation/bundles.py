"""Put small unconnected networks that are alike into bundles, each simulated as one part.

Alone, a network of a few stages spends much of its time outside the kernels.
"""

import math
from collections.abc import Hashable

from basestock.network.demand import OrderDemand
from basestock.network.model import Link, Network, Stage
from basestock.network.times import Time, mean_of, std_of

# A few networks are worth a search each.
_FEWEST_BUNDLED = 12
_LARGEST_BUNDLED, _LARGEST_BUNDLE = 32, 128  # in stages
# In orders or time units of flow, within the longest look-back.
_MOST_EVENTS = 20_000


def bundle(
    network: Network, islands: list[list[Stage]], links_into: dict[str, list[Link]]
) -> list[list[list[Stage]]]:
    """Each island lists its suppliers first. Those that are not bundled come back alone."""
    if sum(len(island) <= _LARGEST_BUNDLED for island in islands) < _FEWEST_BUNDLED:
        return [[island] for island in islands]
    bundles: list[list[list[Stage]]] = []
    filling: dict[Hashable, list[list[Stage]]] = {}
    for island in islands:
        kind = _kind(network, island, links_into)
        size = sum(map(len, filling.get(kind, []))) + len(island)
        if kind is None or kind not in filling or size > _LARGEST_BUNDLE:
            filling[kind] = []
            bundles.append(filling[kind])
        filling[kind].append(island)
    return bundles


def _kind(network: Network, island: list[Stage], links_into: dict[str, list[Link]]) -> Hashable:
    """Islands of a kind want scenarios of about the same length. None for one that stays alone."""
    bounded = any(s.max_mean_delay is not None or s.max_delay_std is not None for s in island)
    if bounded or len(island) > _LARGEST_BUNDLED:
        return None
    periods = frozenset(network.review_period_of(stage) for stage in island)
    look_back: dict[str, float] = {}
    for stage in island:
        inputs = (look_back[k.supplier] + _longest(k.transit_time) for k in links_into[stage.id])
        own = _longest(stage.processing_time) + 2 * network.review_period_of(stage)
        look_back[stage.id] = own + max(_longest(stage.supply_time), *inputs, 0.0)
    longest = max(look_back.values())
    demands = [stage.demand for stage in island if stage.demand and stage.sells]
    rate = sum(each.rate if isinstance(each, OrderDemand) else 1.0 for each in demands)
    if longest * rate > _MOST_EVENTS:
        return None
    lot = max(stage.order_quantity or 0 for stage in island) / sum(each.mean for each in demands)
    scales = tuple(round(math.log(each, 6)) if each else None for each in (longest, rate, lot))
    return periods, frozenset(map(type, demands)), scales


def _longest(time: Time) -> float:
    mean, std = mean_of(time), std_of(time)
    return mean + 6 * std + 15 * std**2 / mean if mean else 0.0
