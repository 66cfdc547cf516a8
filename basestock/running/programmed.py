"""The method `dp`: levels from the dynamic program, figures from the simulation."""

from basestock.analysis.nodes import split_into_nodes
from basestock.budget import Budget
from basestock.optimization import confirmation
from basestock.optimization.problem import Problem
from basestock.request import JobRequest
from basestock.results import ApproximateStage, Approximation, Result
from basestock.running import analytic, simulated
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.statistics import Intervals


def optimize(request: JobRequest, budget: Budget) -> Result:
    part_of = {
        node.stage.id: nodes for nodes in split_into_nodes(request.network) for node in nodes
    }

    def find_levels(problem: Problem, precision: float, share: Budget) -> tuple[Floats, Intervals]:
        nodes = part_of[problem.simulator.part.stages[0].id]
        return confirmation.find_levels(nodes, problem, precision, share)

    result = simulated.optimize(request, budget, find_levels)
    own = analytic.two_moment(request.model_copy(update={"levels": result.levels}), budget)
    fields = set(ApproximateStage.model_fields)
    stages = [ApproximateStage(**stage.model_dump(include=fields)) for stage in own.stages]
    return result.model_copy(update={"approximation": Approximation(cost=own.cost, stages=stages)})
