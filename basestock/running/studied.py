"""The kinds of job that answer a question about a plan. Each returns the plan with the answer."""

from basestock.budget import Budget
from basestock.optimization import auto
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running import simulated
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
    as_optimize = request.model_copy(update={"kind": "optimize"})
    return simulated.optimize(as_optimize, budget, auto.find_levels)
