"""Compile the kernels, or load them from the cache, before any clock runs."""

from functools import cache

from basestock.budget import open_budget
from basestock.network.model import Network
from basestock.optimization.descent import Descent
from basestock.optimization.problem import Problem
from basestock.simulation.part import split_into_parts
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator

_ONE_STAGE = {"id": "shop", "demand": {"rate": 1}, "service": {"fill_rate": 0.5}}


@cache
def compile_kernels() -> None:
    """One probe of a descent calls every kernel, and with the same types as on any network."""
    (part,) = split_into_parts(Network.model_validate({"stages": [_ONE_STAGE]}))
    with open_budget(time_limit=1, threads=1) as budget:
        simulator = Simulator(part, (0, 0), budget)
        problem = Problem(simulator, effort=1)
        Descent(problem, problem.lower).probe(simulator.scenarios.draw(8, Stream.SEARCH, 0))
