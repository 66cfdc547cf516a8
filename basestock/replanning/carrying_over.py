"""Translate suppliers' levels to new demand and lead times, so that they serve as before."""

from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.network.model import Network
from basestock.optimization.problem import Problem
from basestock.replanning.standing import Standing
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.part import split_into_parts
from basestock.simulation.simulator import Simulator

# Customers feel the tail of a supplier's delay, so more scatter is covered at least this well.
_LEAST_SAFETY_FACTOR = 1.5


class Load(NamedTuple):
    throughput: float
    lead_demand: float
    lead_demand_std: float


def loads_of(network: Network, budget: Budget) -> dict[str, Load]:
    loads: dict[str, Load] = {}
    for part in split_into_parts(network):
        figures = _figures(Problem(Simulator(part, (0, 0), budget), effort=1))
        loads |= {stage.id: Load(*row) for stage, row in zip(part.stages, figures, strict=True)}
    return loads


def carry_over(problem: Problem, standing: Standing, earlier: dict[str, Load]) -> Floats:
    """S′ = k·S + (m′ − k·m) + z·(s′ − k·s), at the suppliers that hold stock.

    k is the growth of throughput, m and s are the mean and standard deviation of lead-time demand,
    and z = (S − m)/s. So the level covers the same time, with the same safety factor.
    """
    now, levels = _figures(problem), standing.levels
    stages = problem.simulator.part.stages
    before = np.array([earlier.get(s.id, row) for s, row in zip(stages, now, strict=True)])
    growth = now[:, 0] / before[:, 0]
    more_demand, more_scatter = (now[:, 1:] - growth[:, None] * before[:, 1:]).T
    factor = np.zeros(len(levels))
    np.divide(levels - before[:, 1], before[:, 2], out=factor, where=before[:, 2] > 0)
    factor = np.clip(factor, np.where(more_scatter > 0, _LEAST_SAFETY_FACTOR, 0.0), 4.0)
    wanted = growth * levels + more_demand + factor * more_scatter
    wanted = np.where(standing.is_new, problem.usual + problem.spread, wanted)
    moves = problem.supplies & (standing.is_new | ((levels > 0) & (abs(wanted - levels) > 0.25)))
    whole = np.ceil(wanted / problem.grain - 0.25) * problem.grain
    return problem.within_bounds(np.where(moves, whole, levels))


def _figures(problem: Problem) -> Floats:
    throughput = problem.simulator.part.layout.throughput
    return np.column_stack((throughput, problem.lead_demand, problem.lead_demand_std))
