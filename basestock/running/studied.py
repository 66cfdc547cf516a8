"""The kinds of job that answer a question about a plan. Each returns the plan with the answer."""

from basestock.budget import Budget
from basestock.network.graph import active_stages
from basestock.optimization import auto
from basestock.optimization.problem import Problem, effort_of_part
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running import simulated
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.statistics import Intervals
from basestock.studies.lead_times import rank_lead_times
from basestock.studies.service_curve import trace_service_curve


def service_curve(request: JobRequest, budget: Budget) -> Result:
    return trace_service_curve(request, budget, _optimize)


def lead_times(request: JobRequest, budget: Budget) -> Result:
    if request.levels:
        options = request.options.model_copy(update={"method": None})
        as_given = request.model_copy(update={"kind": "evaluate", "options": options})
        plan, spent = simulated.evaluate(as_given, budget.between(0, 0.25)), 0.25
    else:
        plan, spent = _optimize(request, budget.between(0, 0.5)), 0.5
    return rank_lead_times(request, plan, budget.between(spent, 1))


def _optimize(request: JobRequest, budget: Budget) -> Result:
    """With the effort of a whole job, although it has only a share of this one's time."""
    active = len(active_stages(request.network))

    def find_levels(problem: Problem, precision: float, share: Budget) -> tuple[Floats, Intervals]:
        size = len(problem.simulator.part.stages)
        effort = effort_of_part(size, size / active, len(request.network.stages))
        unhurried = Problem(problem.simulator, effort * request.options.effort)
        unhurried.hint = problem.hint
        return auto.find_levels(unhurried, precision, share)

    return simulated.optimize(request.model_copy(update={"kind": "optimize"}), budget, find_levels)
