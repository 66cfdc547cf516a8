"""Where one part stands: its levels in force, what they now achieve, and which may move."""

from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.problem import Problem
from basestock.replanning.differences import Differences
from basestock.replanning.request import ReplanRequest
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Flags, Floats
from basestock.simulation.statistics import Intervals

# The old levels' fill rates only point to the sellers that are clearly short. Where most sellers
# have the plan's own figure to go by, they are only reported.
_LOOSENESS, _LOOSENESS_OF_A_REPORT, _MOST = 3, 6, 0.75
# Past every attempt of a check, so that no reported fill rate shares these random numbers.
_OWN_ATTEMPT = 10**6


class Standing(NamedTuple):
    """By stage of the part, unless marked."""

    levels: Floats  # in force; at a new stage, its least
    is_new: Flags
    movable: Flags  # whether it may change to save cost
    optimized: bool  # whether the levels were optimized for a known, earlier network
    fill_rates: Intervals  # by walk, of these levels
    proven: Flags  # by walk: nothing that bears on it differs, and its fill rate is the plan's
    earlier: Floats  # by walk: the plan's fill rate if only other sellers' data differ, else NaN


def take_stock(
    problem: Problem, request: ReplanRequest, differences: Differences, budget: Budget
) -> Standing:
    simulator, plan, precision = problem.simulator, request.plan, request.options.precision
    ids, in_force = [stage.id for stage in simulator.part.stages], request.levels_in_force
    is_new = np.array([id_ not in in_force for id_ in ids])
    levels = np.where(is_new, problem.lower, [in_force.get(id_, 0) for id_ in ids])

    def among(wanted: set[str]) -> Flags:
        return np.array([id_ in wanted or id_ not in in_force for id_ in ids])

    def clear_of(wanted: set[str]) -> Flags:
        reached = simulator.walks_through(np.flatnonzero(among(wanted)))
        return np.isin(simulator.all_walks, reached, invert=True)

    known = np.full((3, len(problem.sellers)), np.nan)
    for walk, seller in enumerate(problem.sellers):
        if plan and (rate := plan.fill_rates.get(ids[seller])):
            known[:, walk] = rate.value, rate.low, rate.high
    # An approximate method's figures, or a rougher run's, prove nothing.
    known[:, (known[2] - known[1] > 2.02 * precision.fill_rate) | (known[2] == known[1])] = np.nan
    proven = clear_of(differences.disturbed) & ~np.isnan(known[0])
    earlier = np.where(clear_of(differences.edited), known[0], np.nan)
    if len(walks := np.flatnonzero(~proven)):
        guided = np.isfinite(earlier).mean() > _MOST
        loose = (_LOOSENESS_OF_A_REPORT if guided else _LOOSENESS) * precision.fill_rate
        known[:, walks] = measure_fill_rates(simulator, levels, walks, loose, budget, _OWN_ATTEMPT)

    reached = plan.threshold if plan and request.previous else None
    # What was weighed at this threshold before, and has not changed, is not weighed again.
    settled = reached is not None and reached <= request.threshold
    movable = among(differences.concerned) | (not settled)
    optimized = reached is not None
    return Standing(levels, is_new, movable, optimized, Intervals(*known), proven, earlier)
