"""The methods whose figures are simulated."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from basestock.analysis.program.states import COARSE
from basestock.analysis.program.tree import one_pass
from basestock.budget import Budget
from basestock.network.graph import active_stages
from basestock.optimization.auto import stage_by_stage_levels
from basestock.optimization.check import check
from basestock.optimization.delay_repair import mend_reported_delays
from basestock.optimization.problem import Problem, effort_of_part
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running.measurement import Measurement
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.part import split_into_parts
from basestock.simulation.simulator import Simulator
from basestock.simulation.statistics import Intervals
from basestock.simulation.stock import Stock
from basestock.simulation.walks import GRID_POINTS
from basestock.validation.scope import applicable_methods
from basestock.validation.warnings import name_stages, network_warnings
from basestock.version import __version__

# Given one part and the fill rates' precision: its levels, and their fill rates on fresh samples.
LevelFinder = Callable[[Problem, float, Budget], tuple[Floats, Intervals]]

# The baseline's fill rates only show that it is a fair comparison.
_BASELINE_LOOSENESS = 4
_FEWEST_HINTED, _MOST_HINTED = 4, 16


class Job(NamedTuple):
    request: JobRequest
    budget: Budget
    warnings: list[str]


def evaluate(request: JobRequest, budget: Budget) -> Result:
    job = Job(request, budget, network_warnings(request.network))
    return result_of(job, _evaluate(job), None, None)


def optimize(request: JobRequest, budget: Budget, find_levels: LevelFinder) -> Result:
    job = Job(request, budget, network_warnings(request.network))
    return result_of(job, *_optimize(job, find_levels))


def result_of(
    job: Job, plan: Measurement, baseline: Measurement | None, today: Measurement | None
) -> Result:
    request, network, options = job.request, job.request.network, job.request.options
    return Result(
        method=request.method,
        seed=options.seed,
        engine_version=__version__,
        name=network.name,
        time_unit=network.time_unit,
        currency=network.currency,
        cost=plan.cost,
        stock_value=plan.stock_value,
        stages=plan.stage_results(),
        stage_by_stage=baseline.comparison() if baseline else None,
        today=today.comparison() if today else None,
        warnings=job.warnings + list(_sampling_warnings(job, plan)),
    )


def _evaluate(job: Job) -> Measurement:
    request, precision = job.request, job.request.options.precision
    levels = [request.levels.get(s.id, s.base_stock or 0) for s in request.network.stages]
    plan = Measurement(request.network, levels, precision.cost)
    for simulator, budget in parts_of(job):
        own = np.array([levels[position] for position in simulator.part.positions], dtype=float)
        _measure(plan, simulator, own, precision.fill_rate, budget)
    return plan


def _optimize(
    job: Job, find_levels: LevelFinder
) -> tuple[Measurement, Measurement, Measurement | None]:
    network, precision = job.request.network, job.request.options.precision
    least = [stage.min_base_stock for stage in network.stages]
    plan = Measurement(network, least, precision.cost)
    baseline = Measurement(network, least, precision.cost)
    today, hint = _measurement_of_today(job), _hint(job)
    active = len(active_stages(network))
    for simulator, budget in parts_of(job):
        part = simulator.part
        effort = effort_of_part(len(part.stages), active)
        problem = Problem(simulator, effort * job.request.options.effort)
        if hint:
            problem.hint = np.array([hint[stage.id] for stage in part.stages], dtype=float)
        levels, fill_rates = find_levels(problem, precision.fill_rate, budget.between(0, 0.75))
        stretch = budget.between(0.75, 0.82)
        levels, fill_rates, stock = add_to_plan(
            plan, problem, (levels, fill_rates), precision.fill_rate, stretch
        )

        rest = budget.between(0.82, 0.93 if today else 1)
        if problem.chosen.any():
            usual = stage_by_stage_levels(problem, precision.fill_rate, rest.between(0, 0.4))
            loose = precision.fill_rate * _BASELINE_LOOSENESS
            _measure(baseline, simulator, usual, loose, rest.between(0.4, 1))
        else:
            baseline.add_part(simulator, levels, fill_rates, stock)
        if today and problem.today is not None:
            _measure(today, simulator, problem.today, precision.fill_rate, budget.between(0.93, 1))
    return plan, baseline, today


def add_to_plan(
    plan: Measurement,
    problem: Problem,
    checked: tuple[Floats, Intervals],
    precision: float,
    budget: Budget,
) -> tuple[Floats, Intervals, Stock]:
    """Measure a part's checked levels. If a delay then breaks its bound, they are raised first."""
    levels, fill_rates = checked
    for attempt in count():
        stock = plan.sample_stock(problem.simulator, levels, budget, attempt)
        mended = mend_reported_delays(problem, levels, stock, budget, attempt + 1)
        if mended is None:
            break
        levels, fill_rates = check(problem, mended, precision, budget)
    plan.add_part(problem.simulator, levels, fill_rates, stock)
    return levels, fill_rates, stock


def _hint(job: Job) -> dict[str, int]:
    """On a small tree, a coarse pass of `dp` is a start that a descent is slow to reach."""
    network = job.request.network
    small = _FEWEST_HINTED <= len(network.stages) <= _MOST_HINTED
    if job.request.method == "auto" and small and "dp" in applicable_methods(network):
        return one_pass(network, job.budget.between(0, 0), COARSE)
    return {}


def _measurement_of_today(job: Job) -> Measurement | None:
    network = job.request.network
    if all(stage.base_stock is None for stage in network.stages):
        return None
    active = active_stages(network)
    missing = [s.id for s in network.stages if s.base_stock is None and s.id in active]
    if missing:
        job.warnings.append(
            f"Today's levels were not evaluated: there is no base_stock at {name_stages(missing)}."
        )
        return None
    levels = [stage.base_stock or 0 for stage in network.stages]
    return Measurement(network, levels, job.request.options.precision.cost)


def parts_of(job: Job) -> Iterator[tuple[Simulator, Budget]]:
    """Parts share nothing, so each is simulated alone, with a share of the time by its size."""
    parts = split_into_parts(job.request.network, bundled=job.request.method != "dp")
    total, done = sum(len(part.stages) for part in parts), 0
    gridded: list[str] = []
    for number, part in enumerate(parts):
        budget = job.budget.between(done / total, (done + len(part.stages)) / total)
        done += len(part.stages)
        simulator = Simulator(part, (job.request.options.seed, number), budget)
        on_grid = np.unique(simulator.walks.stage[simulator.walks.grid > 0])
        gridded += [part.stages[stage].id for stage in on_grid]
        yield simulator, budget
    if smoothed := [p.stages[k].id for p in parts for k in np.flatnonzero(p.lots.smoothed)]:
        job.warnings.append(
            f"Lots are so small beside the flow at {name_stages(smoothed)} that suppliers were "
            "taken to see the flow itself. Stock there and upstream may be off by up to one such "
            "lot. The intervals do not include this error."
        )
    if gridded:
        job.warnings.append(
            f"Too many paths lead from a seller to {name_stages(gridded)} to follow each. There, "
            f"times were rounded to a grid of {GRID_POINTS} points, each by at most "
            f"{50 / (GRID_POINTS - 1):.1f}% of the spread between the shortest and the longest "
            "path. The intervals do not include this error."
        )


def _measure(
    into: Measurement, simulator: Simulator, levels: Floats, precision: float, budget: Budget
) -> None:
    walks = simulator.all_walks
    fill_rates = measure_fill_rates(simulator, levels, walks, precision, budget.between(0, 0.6))
    stock = into.sample_stock(simulator, levels, budget.between(0.6, 1))
    into.add_part(simulator, levels, fill_rates, stock)


def _sampling_warnings(job: Job, plan: Measurement) -> Iterator[str]:
    if job.budget.cut_short:
        dearer = ", and the levels dearer" if job.request.kind == "optimize" else ""
        yield (
            f"The time limit of {job.request.options.time_limit:g} s cut the run short. Intervals "
            f"may be wider than asked{dearer}, and the same seed may not repeat this result."
        )
    if any(stock.nearly_empty for stock in plan.stocks):
        yield (
            "Stock is so seldom on hand that its cost, which is near zero, was not measured to the "
            "relative precision asked for."
        )
    if rare := [seller for stock in plan.stocks for seller in stock.rarely_seen]:
        yield (
            f"Demand or lots are so rare at {name_stages(rare)} that backorders, delays and order "
            "rates rest on few events, and may lie outside their intervals. Fill rates are not "
            "affected."
        )
