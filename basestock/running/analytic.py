"""The methods whose figures are computed without sampling. Nothing here needs Numba."""

import math
from collections.abc import Iterator

from basestock.analysis.exact import evaluation as exact_analysis
from basestock.analysis.figures import Figures
from basestock.analysis.nodes import Node, split_into_nodes
from basestock.analysis.two_moment.cautions import cautions
from basestock.analysis.two_moment.evaluation import Approximation
from basestock.budget import Budget
from basestock.network.model import Network, Stage
from basestock.network.times import mean_of
from basestock.request import JobRequest
from basestock.results import Estimate, ReorderPoint, Result, StageResult
from basestock.validation.warnings import network_warnings
from basestock.version import __version__

_Evaluated = list[tuple[list[Node], list[Figures]]]


def exact(request: JobRequest, budget: Budget) -> Result:
    levels = _levels(request)
    evaluated, error = [], 0.0
    for nodes, share in _parts(request.network, budget):
        found = exact_analysis.evaluate(nodes, [levels[node.position] for node in nodes], share)
        evaluated.append((nodes, found.figures))
        error = max(error, found.error)
    warnings = []
    if error > exact_analysis.MOST_ERROR:
        warnings.append(
            f"The time limit of {request.options.time_limit:g} s cut the run short. The numerical "
            f"error may be {error:.1g}, not {exact_analysis.MOST_ERROR:g}."
        )
    result = _result(request, levels, evaluated, warnings)
    # Rounded up to one digit, which is all that an estimate of an error has.
    digit = 10 ** math.floor(math.log10(error or 1))
    stated = float(f"{math.ceil(error / digit - 1e-9) * digit:.0e}")
    return result.model_copy(update={"numerical_error": stated})


def two_moment(request: JobRequest, budget: Budget) -> Result:
    levels = _levels(request)
    parts = []
    for nodes, share in _parts(request.network, budget):
        approximation = Approximation(nodes, share)
        parts.append((approximation, approximation.evaluate([levels[n.position] for n in nodes])))
    evaluated = [(approximation.nodes, figures) for approximation, figures in parts]
    return _result(request, levels, evaluated, cautions(parts))


def _levels(request: JobRequest) -> list[int]:
    return [request.levels.get(stage.id, stage.base_stock or 0) for stage in request.network.stages]


def _parts(network: Network, budget: Budget) -> Iterator[tuple[list[Node], Budget]]:
    parts = split_into_nodes(network)
    total, done = sum(map(len, parts)), 0
    for nodes in parts:
        yield nodes, budget.between(done / total, (done + len(nodes)) / total)
        done += len(nodes)
        budget.report(done / total)


def _result(
    request: JobRequest, levels: list[int], evaluated: _Evaluated, warnings: list[str]
) -> Result:
    network = request.network
    found = {}
    for nodes, figures in evaluated:
        costs = [node.holding_cost for node in nodes]
        values = [node.stage.unit_cost or 0.0 for node in nodes]
        for index, (node, own) in enumerate(zip(nodes, figures, strict=True)):
            cycle = min(node.throughput * node.bridged_period / 2, own.on_hand)
            amounts = {
                "cost": own.priced(index, nodes, costs),
                "stock_value": own.priced(index, nodes, values),
                "cycle_stock": cycle,
                "pipeline": _pipeline(node),
            }
            found[node.position] = own, amounts

    unpriced = {stage.id for stage in network.stages if stage.unit_cost is None}
    unpriced |= {link.customer for link in network.links if link.supplier in unpriced}
    stages = []
    for position, (stage, level) in enumerate(zip(network.stages, levels, strict=True)):
        own, amounts = found.get(position) or _idle(network, stage, level)
        stages.append(_stage_result(stage, level, own, amounts, stage.id not in unpriced))
    value = math.fsum(stage.stock_value.value for stage in stages if stage.stock_value)
    return Result(
        method=request.method,
        seed=request.options.seed,
        engine_version=__version__,
        name=network.name,
        time_unit=network.time_unit,
        currency=network.currency,
        cost=_certain(math.fsum(stage.cost.value for stage in stages)),
        stock_value=None if unpriced else _certain(value),
        stages=stages,
        stage_by_stage=None,
        today=None,
        warnings=network_warnings(network) + warnings,
    )


def _pipeline(node: Node) -> float:
    transit = sum(link.quantity * mean_of(link.transit_time) for _, link in node.suppliers)
    return node.throughput * (mean_of(node.stage.processing_time) + transit)


def _idle(network: Network, stage: Stage, level: int) -> tuple[Figures, dict[str, float]]:
    """No demand reaches the stage, so it just holds its level."""
    figures = Figures(level, 0.0, [], 0.0, 0.0, 0.0, order_frequency=0.0, fill_rate=None)
    return figures, {
        "cost": level * network.holding_cost_of(stage),
        "stock_value": level * (stage.unit_cost or 0.0),
        "cycle_stock": 0.0,
        "pipeline": 0.0,
    }


def _stage_result(
    stage: Stage, level: int, own: Figures, amounts: dict[str, float], priced: bool
) -> StageResult:
    frequency = own.order_frequency
    return StageResult(
        id=stage.id,
        base_stock=level,
        fill_rate=None if own.fill_rate is None else _certain(own.fill_rate),
        fill_rate_target=stage.target,
        unit_fill_rates=own.unit_fill_rates,
        reorder_point=ReorderPoint.of(level),
        order_quantity=stage.order_quantity,
        orders_per_time_unit=None if frequency is None else _certain(frequency),
        on_hand=_certain(own.on_hand),
        backorders=_certain(own.backorders),
        components_waiting=_certain(sum(own.waiting)),
        pipeline=_certain(amounts["pipeline"]),
        cycle_stock=_certain(amounts["cycle_stock"]),
        safety_stock=_certain(own.on_hand - own.backorders - amounts["cycle_stock"]),
        cost=_certain(amounts["cost"]),
        stock_value=_certain(amounts["stock_value"]) if priced else None,
        mean_delay=_certain(own.mean_delay),
        delay_std=_certain(own.delay_std),
        metadata=stage.metadata,
    )


def _certain(value: float) -> Estimate:
    return Estimate(value=value, low=value, high=value)
