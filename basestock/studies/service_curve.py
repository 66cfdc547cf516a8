"""What service costs: the optimized cost with every seller at one target, for several targets."""

import math
from collections.abc import Callable, Sequence

from basestock.budget import Budget
from basestock.errors import UnreachableTargetError
from basestock.network.model import Network, Service
from basestock.request import JobRequest
from basestock.results import CurvePoint, Result, ServiceCurve, StageLevel

DEFAULT_TARGETS = (0.8, 0.9, 0.95, 0.98, 0.99)

Optimizer = Callable[[JobRequest, Budget], Result]


def trace_service_curve(request: JobRequest, budget: Budget, optimize: Optimizer) -> Result:
    """The plan for the network's own targets, with the curve."""
    if not any(stage.sells for stage in request.network.stages):
        return optimize(request, budget)
    targets = sorted(set(request.targets or DEFAULT_TARGETS), reverse=True)
    for_curve = budget.between(0, 0.75)
    points, warnings, stricter = [], [], None
    for index, target in enumerate(targets):
        network = _with_target(request.network, target, stricter)
        share = for_curve.between(index / len(targets), (index + 1) / len(targets))
        try:
            plan = optimize(request.model_copy(update={"network": network}), share)
        except UnreachableTargetError as error:
            warnings.append(f"The curve has no point for a target of {target:g}. {error}")
            continue
        # A plan for a stricter target meets this one too, so the curve never falls.
        if stricter and stricter.cost.value < plan.cost.value:
            plan = stricter
        stricter = plan
        points.append(
            CurvePoint(
                fill_rate_target=target,
                fill_rate=_overall_fill_rate(network, plan.stages),
                cost=plan.cost,
                stock_value=plan.stock_value,
            )
        )
    # Last, so that it warns of a time limit that cut any of the runs short.
    own = optimize(request, budget.between(0.75, 1))
    curve = ServiceCurve(
        points=points[::-1],
        fill_rate=_overall_fill_rate(network, own.stages),
        today_fill_rate=_overall_fill_rate(network, own.today.stages) if own.today else None,
    )
    return own.model_copy(update={"service_curve": curve, "warnings": own.warnings + warnings})


def _overall_fill_rate(network: Network, stages: Sequence[StageLevel]) -> float:
    """The share of all units demanded, at any seller, that are shipped in time."""
    sold = [
        (stage.demand.mean, figures.fill_rate.value)
        for stage, figures in zip(network.stages, stages, strict=True)
        if stage.demand and figures.fill_rate
    ]
    total = math.fsum(demand for demand, _ in sold)
    return math.fsum(demand * share for demand, share in sold) / total


def _with_target(network: Network, target: float, start: Result | None) -> Network:
    """The search starts from `base_stock` too, so the neighbouring plan goes there."""
    levels = start.levels if start else {}
    stages = []
    for stage in network.stages:
        within = stage.service.within if stage.service else 0.0
        service = Service(fill_rate=target, within=within) if stage.sells else stage.service
        update = {"service": service, "base_stock": levels.get(stage.id)}
        stages.append(stage.model_copy(update=update))
    return network.model_copy(update={"stages": stages})
