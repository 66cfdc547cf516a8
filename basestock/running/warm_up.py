"""Compile the kernels, or load them from the cache, before any clock runs."""

from functools import cache

from basestock.budget import open_budget
from basestock.network.model import Network
from basestock.network.periods import serves_first_come
from basestock.optimization.calibration import calibrate
from basestock.optimization.descent import Descent
from basestock.optimization.problem import Problem
from basestock.simulation.order_rates import OrderRates
from basestock.simulation.part import split_into_parts
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator


def compile_kernels_for(network: Network) -> None:
    compile_kernels()
    if serves_first_come(network) or any(stage.order_quantity for stage in network.stages):
        compile_kernels(for_ledger=True)


@cache
def compile_kernels(for_ledger: bool = False) -> None:
    """These calls reach every kernel, and with the same types as on any network of that form."""
    shop = {"id": "shop", "demand": {"mean": 1, "std": 1}, "service": {"fill_rate": 0.5}}
    network = {
        "stages": [
            {"id": "depot", "demand": {"rate": 1}, "service": {"fill_rate": 0.5}},
            shop | {"order_quantity": 2 if for_ledger else None},
        ],
        "links": [{"from": "depot", "to": "shop"}],
    }
    (part,) = split_into_parts(Network.model_validate(network))
    with open_budget(time_limit=1, threads=1) as budget:
        simulator = Simulator(part, (0, 0), budget)
        problem = Problem(simulator, effort=1)
        scenario = simulator.scenarios.draw(8, Stream.SEARCH, 0)
        Descent(problem, problem.lower).probe(scenario)
        calibrate(problem, problem.lower, simulator.all_walks, 0.5, 1, budget, share_of_work=0)
        OrderRates(part, simulator.scenarios.traffic).sample(scenario, span=1.0)
