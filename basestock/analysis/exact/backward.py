"""The backward method: from a stage's lead time to its backorder delay (sections 3.1 and 4.1).

With level s, unit n of an order is served by unit n − s of the same order if n > s. Otherwise it
is served by unit m of an order that came a time t earlier, with the density

    λ · Σₑ Pr{demand in t = s − n − e} · Pr{D = m + e},

where e counts the units that follow m in that order. This is Eq. 5, summed over the number of
orders in between. The delay is what is left of that unit's lead time (Eqs. 6 and 34).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander
from scipy import fft

from basestock.analysis.arrays import Floats
from basestock.analysis.exact.delays import Delay, group_times, padded_sum
from basestock.analysis.exact.grid import Grid, gauss_rule, require_room
from basestock.analysis.exact.orders import Orders

# Given times t: λ · Pr{demand in t = s − 1 − c}, by time and by c = (n − 1) + e.
_Density = Callable[[Floats], Floats]

_POINTS_IN_A_CELL = 3
_CHUNK = 2**18


def backorder_delay(lead: Delay, orders: Orders, level: int) -> Delay:
    """X(n) = [L(M(n)) − T(J(n))]⁺."""
    grid, units = lead.grid, orders.largest
    if level == 0:
        return lead
    if level > orders.most_units(lead.longest + grid.period):
        return Delay.none(grid)

    shape = (grid.phase_count, units)
    require_room((len(lead.points) + lead.longest / grid.step) * math.prod(shape))
    masses = np.broadcast_to(lead.masses, (len(lead.masses), *shape))
    cells = np.broadcast_to(lead.cells, (len(lead.cells), *shape))
    totals = range(level - 2 * units + 1, level)
    chances, first = orders.totals(totals, lead.longest + grid.period + grid.step, grid.budget)

    def density(times: Floats) -> Floats:
        require_room(times.size * len(totals) / 4)
        return orders.rate * orders.expected(chances[:, ::-1], first, times, grid.budget)

    # Row e holds Pr{D = m + e} for each m.
    following = sliding_window_view(np.pad(orders.sizes, (0, units - 1)), units).T.copy()
    by_following = Delay(grid, lead.points, masses @ following, cells @ following)
    earlier = (_periodic if grid.period else _continuous)(by_following, density)

    points = np.concatenate((lead.points, earlier.points))
    masses = np.concatenate((_later_units(masses, level), earlier.masses))
    cells = padded_sum(_later_units(cells, level), earlier.cells)
    at_once = 1 - masses.sum(axis=0, keepdims=True) - cells.sum(axis=0, keepdims=True)
    return Delay.of(grid, np.append(points, 0.0), np.concatenate((masses, at_once)), cells)


def _later_units(masses: Floats, level: int) -> Floats:
    """Unit n waits for unit n − s of its own order."""
    result = np.zeros(masses.shape)
    result[..., level:] = masses[..., : max(masses.shape[2] - level, 0)]
    return result


def _continuous(lead: Delay, density: _Density) -> Delay:
    """The part of L − t above 0."""
    grid, from_edges = lead.grid, lead.on_edges()[1:]
    count = max(len(lead.cells), len(from_edges))
    fractions, weights = gauss_rule(_POINTS_IN_A_CELL)
    values = grid.step * density(grid.step * np.add.outer(np.arange(count), fractions))
    whole, far = weights @ values, (weights * fractions) @ values
    between_cells = whole - far
    between_cells[1:] += far[:-1]

    cells = lead.cells[:0]
    for masses, kernel in ((lead.cells, between_cells), (from_edges, whole)):
        if masses.any():
            moved = _moved_back(masses[:, None], kernel[: len(masses), None, None], grid)
            cells = padded_sum(cells, moved[:, 0])
    return Delay(grid, lead.points[:0], lead.masses[:0], cells)


def _periodic(lead: Delay, density: _Density) -> Delay:
    """The part of L − jR from 0 up, where j reviews lie between the two orders.

    Under virtual allocation a supplier's delay depends on when in its period the demand arose, so
    the phase of the earlier order is followed as well. This takes the place of ℵ in Eq. 44.
    """
    grid, shape = lead.grid, lead.cells.shape[1:]
    periods = math.floor((lead.longest + grid.tie) / grid.period) + 1
    whole_periods = np.floor((lead.points + grid.tie) / grid.period)
    rests = np.maximum(lead.points - whole_periods * grid.period, 0.0)
    offsets, column = group_times(rests, grid.tie)
    per_period = min(round(grid.period / grid.step), len(lead.cells))

    # Times that differ by whole periods form a column, and no mass leaves its column.
    require_room(periods * (per_period + len(offsets)) * math.prod(shape))
    cells = padded_sum(lead.cells, np.zeros((periods * per_period, *shape)))
    masses = np.zeros((periods, len(offsets), *shape))
    np.add.at(masses, (whole_periods.astype(np.intp), column), lead.masses)
    columns = np.concatenate((masses, cells.reshape(periods, per_period, *shape)), axis=1)

    moved = _moved_back(columns, _periodic_kernel(grid, periods, density), grid)
    points = np.add.outer(grid.period * np.arange(periods), offsets).ravel()
    masses, cells = (each.reshape(-1, *shape) for each in np.split(moved, [len(offsets)], axis=1))
    return Delay(grid, points, masses, cells)


def _periodic_kernel(grid: Grid, periods: int, density: _Density) -> Floats:
    """By periods back, phase of the order, phase of the earlier order, and c."""
    fractions, weights = gauss_rule(grid.phase_count)
    require_room(periods * grid.phase_count**2)
    gaps = np.add.outer(np.arange(periods), np.subtract.outer(fractions, fractions))
    # In its own period, the integral ends at the order's phase, so the rule is shrunk to fit.
    gaps[0] = np.outer(fractions, 1 - fractions)
    kernel = density(grid.period * gaps) * (grid.period * weights[:, None])
    degree = grid.phase_count - 1
    at_shrunk = legvander(2 * np.outer(fractions, fractions) - 1, degree)
    interpolation = at_shrunk @ np.linalg.inv(legvander(2 * fractions - 1, degree))
    kernel[0] = fractions[:, None, None] * (interpolation.transpose(0, 2, 1) @ kernel[0])
    return kernel


def _moved_back(masses: Floats, kernel: Floats, grid: Grid) -> Floats:
    """result[p, column, u, n] = Σ kernel[j, u, v, n + e] · masses[p + j, column, v, e]."""
    length, columns, phases, units = masses.shape
    size = (fft.next_fast_len(2 * units - 1), fft.next_fast_len(2 * length - 1, real=True))
    factors = fft.rfft2(kernel.transpose(3, 0, 1, 2), size, axes=(0, 1))
    reversed_masses = masses[::-1, ..., ::-1].transpose(3, 0, 2, 1)
    result = np.empty(masses.shape)
    chunk = max(_CHUNK // (length * phases * units), 1)
    for start in range(0, columns, chunk):
        grid.budget.raise_if_stopped()
        some = fft.rfft2(reversed_masses[..., start : start + chunk], size, axes=(0, 1))
        product = fft.irfft2(factors @ some if phases > 1 else factors * some, size, axes=(0, 1))
        wanted = product[units - 1 : 2 * units - 1, :length]
        result[::-1, start : start + chunk] = wanted.transpose(1, 3, 2, 0)
    return result
