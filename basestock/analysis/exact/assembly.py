"""When the last component of a unit arrives (Eqs. 11 to 13, 39 and 41).

All components see the same orders, so their delays are dependent. Given those orders they are not:
component k is there by x if its transit time is at most x, and if its level covers the unit and all
that was ordered in the C − x before it, where C is its lead time plus its transit time. Each C has
few values. One sweep over them, from the longest window to the shortest, carries the probability
that all are in time as a function of the units ordered so far.
"""

import math
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats
from basestock.analysis.exact.delays import Delay, group_times
from basestock.analysis.exact.grid import Grid, outcomes, require_room
from basestock.analysis.exact.orders import Orders
from basestock.network.model import Link, Stage

_MOST_OUTCOMES = 100_000
_MOST_STEPS = 3e6
_MOST_PRODUCTS = 5e10


class Component(NamedTuple):
    level: int
    transit: Floats  # by outcome of its times, in ascending order of `total`
    total: Floats  # C
    chance: Floats

    @classmethod
    def of(cls, stage: Stage, link: Link, level: int) -> "Component":
        tables = [
            outcomes(t) for t in (link.transit_time, stage.supply_time, stage.processing_time)
        ]
        require_room(math.prod(len(values) for values, _ in tables), _MOST_OUTCOMES)
        times = np.meshgrid(*(values for values, _ in tables))
        chance = np.prod(np.meshgrid(*(weights for _, weights in tables)), axis=0).ravel()
        total = np.sum(times, axis=0).ravel()
        order = np.argsort(total)
        return cls(level, times[0].ravel()[order], total[order], chance[order])


def last_arrival(components: list[Component], orders: Orders, grid: Grid) -> Delay:
    """max(Xₖ(m) + tₖ) over the components k."""
    transits, _ = group_times(np.concatenate([each.transit for each in components]), grid.tie)
    totals, _ = group_times(np.concatenate([each.total for each in components]), grid.tie)
    longest = float(totals[-1])
    if grid.period:
        offsets, _ = group_times((totals + grid.tie) % grid.period - grid.tie, grid.tie)
        require_room(len(offsets) * longest / grid.period)
        reviews = grid.period * np.arange(math.ceil(longest / grid.period) + 1)
        totals = np.maximum(np.add.outer(offsets, reviews).ravel(), 0.0)
    jumps, spread_to = np.concatenate((transits, totals)), 0.0 if grid.period else longest
    require_room((2 * len(jumps) + spread_to / grid.step) * grid.phase_count * orders.largest)
    cdf = partial(_all_in_time, components, transits, orders, grid)
    return Delay.from_cdf(grid, cdf, jumps, spread_to)


def _all_in_time(
    components: list[Component], transits: Floats, orders: Orders, grid: Grid, times: Floats
) -> Floats:
    """Times share a sweep if they allow the same transit times and are whole periods apart."""
    offsets = (times + grid.tie) % grid.period if grid.period else np.zeros(len(times))
    keys = transits.searchsorted(times + grid.tie) * len(times) + group_times(offsets, grid.tie)[1]
    order = np.lexsort((times, keys))
    sweeps = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)

    longest = max(each.total[-1] for each in components) + grid.period
    levels = [each.level for each in components if each.level < orders.most_units(longest)]
    states = max([orders.largest, *levels]) + 2
    windows = len(group_times(np.concatenate([each.total for each in components]), grid.tie)[0])
    windows = min(windows, math.ceil(longest / grid.period)) if grid.period else windows
    steps = len(sweeps) * windows * orders.most_orders(longest / windows)
    require_room(states)
    require_room(steps + len(sweeps) * sum(len(each.total) for each in components), _MOST_STEPS)
    require_room(steps * states * orders.largest, _MOST_PRODUCTS)

    result = np.empty((len(times), grid.phase_count, orders.largest))
    for sweep in sweeps:
        result[sweep] = _sweep(components, orders, grid, times[sweep], states)
    return result


def _sweep(
    components: list[Component], orders: Orders, grid: Grid, times: Floats, states: int
) -> Floats:
    """`times` ascend. The last state stands for every count of units beyond the levels."""
    in_transit, hurdles = _hurdles(components, grid, float(times[0]))
    result = np.ones((len(times), grid.phase_count, orders.largest))
    in_time, sizes = np.ones(states), orders.sizes
    ends = sorted(hurdles, reverse=True)
    for end, next_end in zip(ends, [*ends[1:], float(times[0])], strict=False):
        for level, factor in hurdles[end]:
            in_time[level + 1 :] *= factor
        gap, count = np.array(end - next_end), orders.most_orders(end - next_end)
        require_room(count * orders.largest)
        by_count = np.empty((count, orders.largest))
        after_gap = np.zeros(states)
        for orders_seen, chance in enumerate(orders.count_chances(np.arange(count * 1.0), gap)):
            grid.budget.raise_if_stopped()
            by_count[orders_seen] = in_time[1 : orders.largest + 1]
            after_gap += chance * in_time
            beyond = np.full(orders.largest, in_time[-1])
            in_time = np.correlate(np.concatenate((in_time[1:], beyond)), sizes)
        in_time = after_gap

        mine = slice(*times.searchsorted([next_end - grid.tie, end - grid.tie]))
        # Under periodic review, the order came before the review at which it counts.
        windows = np.add.outer(end - times[mine], grid.phases - grid.period)
        result[mine] = orders.expected(by_count, 0, windows, grid.budget)
    return in_transit * result


def _hurdles(
    components: list[Component], grid: Grid, earliest: float
) -> tuple[float, dict[float, list[tuple[int, float]]]]:
    """The chance that no transit time is too long, and by value of C what a shortage costs.

    Demand that has passed a level by then rules that value out: the probability is multiplied by
    Pr{C < c} / Pr{C ≤ c}.
    """
    in_transit = 1.0
    hurdles = defaultdict(list)
    for level, transit, total, chance in components:
        allowed = transit < earliest + grid.tie
        ends, chances = total[allowed], chance[allowed]
        in_transit *= float(chances.sum())
        if grid.period:
            ends = earliest + grid.period * np.ceil((ends - earliest - grid.tie) / grid.period)
        factors = 1 - chances / np.cumsum(chances)
        for end, factor in zip(ends.tolist(), factors.tolist(), strict=True):
            if end > earliest + grid.tie:
                hurdles[end].append((level, factor))
    return in_transit, hurdles if in_transit else {}
