"""Run a replan, or evaluate a planner's override."""

from collections.abc import Callable

from basestock.budget import Budget, open_budget
from basestock.optimization.auto import find_levels
from basestock.replanning.changes import explain_changes, list_changes
from basestock.replanning.differences import Differences
from basestock.replanning.request import OverrideRequest, ReplanRequest
from basestock.replanning.results import Reason, ReplanResult
from basestock.request import JobRequest
from basestock.results import Comparison, Result, StageLevel
from basestock.running import simulated
from basestock.running.calm import CalmReplan
from basestock.running.warm_up import compile_kernels_for
from basestock.time_record import TimeRecord


def run_replan(
    request: ReplanRequest | OverrideRequest,
    *,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
    time_record: TimeRecord | None = None,
) -> ReplanResult:
    compile_kernels_for(request.network)
    limit, in_force = request.options.time_limit, request.levels_in_force
    with open_budget(limit, threads, progress, should_stop, time_record) as budget:
        if isinstance(request, OverrideRequest):
            result = _override(request, budget)
        elif request.afresh or not any(s.id in in_force for s in request.network.stages):
            result = _afresh(request, budget)
        else:
            result = CalmReplan(request, budget).run()
        budget.report(1.0)
    return result


def _afresh(request: ReplanRequest, budget: Budget) -> ReplanResult:
    network, old = request.network, request.levels_in_force
    stages = [
        stage.model_copy(update={"base_stock": old.get(stage.id)}) for stage in network.stages
    ]
    as_today = network.model_copy(update={"stages": stages})
    job = JobRequest(kind="optimize", network=as_today, options=request.options)
    result = simulated.optimize(job, budget, find_levels)
    return ReplanResult(
        **dict(result),
        changes=explain_changes(network, Differences(request.previous, network), old, result),
        threshold=0.0,
        cost_of_calm=0.0,
        override=None,
    )


def _override(request: OverrideRequest, budget: Budget) -> ReplanResult:
    network, old = request.network, request.levels_in_force

    def evaluate(levels: dict[str, int], share: Budget) -> Result:
        own = {s.id: levels.get(s.id, s.min_base_stock) for s in network.stages}
        job = JobRequest(kind="evaluate", network=network, levels=own, options=request.options)
        return simulated.evaluate(job, share)

    def why(id_: str) -> list[Reason]:
        return ["override"] if id_ in request.override.levels else request.reasons.get(id_, [])

    today = None
    if old:
        before = evaluate(old, budget.between(0, 0.5))
        fields = set(StageLevel.model_fields)
        stages = [StageLevel(**stage.model_dump(include=fields)) for stage in before.stages]
        today = Comparison(cost=before.cost, stages=stages)
    result = evaluate(request.proposed | request.override.levels, budget.between(0.5, 1))
    return ReplanResult(
        **dict(result) | {"today": today},
        changes=list_changes(old, result.levels, why),
        threshold=None,
        cost_of_calm=None,
        override=request.override,
    )
