"""A calm replan of a whole network, part by part."""

import math
from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.network.graph import active_stages
from basestock.network.model import Network
from basestock.optimization.problem import Problem, effort_of_part
from basestock.replanning.carrying_over import carry_over, loads_of
from basestock.replanning.changes import explain_changes
from basestock.replanning.choosing import choose_changes
from basestock.replanning.confirming import confirm
from basestock.replanning.differences import Differences
from basestock.replanning.idle import IdleStages
from basestock.replanning.menu import Menu, draw_up_menu
from basestock.replanning.old_levels import extra_cost
from basestock.replanning.request import ReplanRequest
from basestock.replanning.results import ReplanResult
from basestock.replanning.standing import Standing, take_stock
from basestock.request import JobRequest
from basestock.results import Comparison, Estimate, Result, StageLevel
from basestock.running import simulated
from basestock.running.measurement import Measurement
from basestock.simulation.statistics import Intervals
from basestock.validation.warnings import network_warnings

_SURVEY = 0.55  # its share of the run


class _Survey(NamedTuple):
    problem: Problem
    standing: Standing
    menu: Menu
    share: float  # of the network's stages


class CalmReplan:
    """Survey every part, choose the changes for the whole network, then make and check them."""

    def __init__(self, request: ReplanRequest, budget: Budget) -> None:
        self._request, self._budget = request, budget
        self._precision = request.options.precision
        self._earlier = request.previous
        self._differences = Differences(self._earlier, request.network)
        self._old_fill_rates: dict[str, Estimate] = {}
        self._old_extra_costs: list[tuple[float, float]] = []

    def run(self) -> ReplanResult:
        request, network, old = self._request, self._request.network, self._request.levels_in_force
        as_job = JobRequest(kind="optimize", network=network, options=request.options)
        job = simulated.Job(as_job, self._budget.between(0, _SURVEY), network_warnings(network))
        surveys, idle = self._survey(job), IdleStages(network, old)
        menus = [survey.menu.costs for survey in surveys]
        *counts, emptied = choose_changes([*menus, idle.costs], request.threshold)

        plan = Measurement(network, idle.levels(emptied), self._precision.cost)
        self._old_extra_costs.append((idle.old_cost - idle.costs[emptied], 0.0))
        rest, done = self._budget.between(_SURVEY, 1), 0.0
        for survey, changes in zip(surveys, counts, strict=True):
            self._carry_out(survey, changes, plan, rest.between(done, done + survey.share))
            done += survey.share

        result = simulated.result_of(job, plan, None, None)
        result = result.model_copy(update={"today": self._today(network, result)})
        above_optimum = idle.costs[emptied] - idle.costs[-1]
        above_optimum += sum(
            s.menu.costs[n] - s.menu.optimum for s, n in zip(surveys, counts, strict=True)
        )
        return ReplanResult(
            **dict(result),
            changes=explain_changes(network, self._differences, old, result),
            threshold=request.threshold,
            cost_of_calm=max(above_optimum, 0.0),
            override=None,
        )

    def _survey(self, job: simulated.Job) -> list[_Survey]:
        request, precision = self._request, self._precision.fill_rate
        differs = self._earlier and self._differences.disturbed
        loads = loads_of(self._earlier, self._budget) if self._earlier and differs else {}
        surveys, stages = [], len(active_stages(request.network))
        for simulator, budget in simulated.parts_of(job):
            share = len(simulator.part.stages) / stages
            effort = effort_of_part(len(simulator.part.stages), stages)
            problem = Problem(simulator, effort * request.options.effort)
            standing = take_stock(problem, request, self._differences, budget.between(0, 0.1))
            carried, rest = carry_over(problem, standing, loads), budget.between(0.1, 1)
            menu = draw_up_menu(problem, standing, carried, request.threshold, precision, rest)
            surveys.append(_Survey(problem, standing, menu, share))
        return surveys

    def _carry_out(self, survey: _Survey, changes: int, plan: Measurement, budget: Budget) -> None:
        problem, standing, precision = survey.problem, survey.standing, self._precision
        simulator, chosen = problem.simulator, survey.menu.plan(changes)
        checked = confirm(problem, standing, chosen, precision.fill_rate, budget.between(0, 0.7))
        levels, fill_rates, stock = simulated.add_to_plan(
            plan, problem, checked, precision.fill_rate, budget.between(0.7, 0.9)
        )

        cost, rest = stock.totals.value[0], budget.between(0.9, 1)
        extra = extra_cost(simulator, standing.levels, levels, cost, precision.cost, rest)
        self._old_extra_costs.append(extra)
        affected = simulator.walks_through(np.flatnonzero(levels != standing.levels))
        before = np.where(np.isin(simulator.all_walks, affected), standing.fill_rates, fill_rates)
        for seller, value, low, high in zip(problem.sellers, *Intervals(*before), strict=True):
            estimate = Estimate(value=value, low=low, high=high)
            self._old_fill_rates[simulator.part.stages[seller].id] = estimate

    def _today(self, network: Network, result: Result) -> Comparison:
        extras, half_widths = zip(*self._old_extra_costs, strict=True)
        value = max(result.cost.value + math.fsum(extras), 0.0)
        reach = math.hypot(result.cost.high - result.cost.value, *half_widths)
        old = self._request.levels_in_force
        stages = [
            StageLevel(
                id=stage.id,
                base_stock=old.get(stage.id, stage.min_base_stock),
                fill_rate=self._old_fill_rates.get(stage.id),
            )
            for stage in network.stages
        ]
        cost = Estimate(value=value, low=max(value - reach, 0.0), high=value + reach)
        return Comparison(cost=cost, stages=stages)
