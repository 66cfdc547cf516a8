"""Find the level that each seller needs, given the levels upstream: a quantile of its shortfall."""

from typing import NamedTuple

import numpy as np

from basestock.budget import Budget
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import scenario_size
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.rounds import FIRST_ROUND, sample_rounds
from basestock.simulation.scenarios import Stream
from basestock.simulation.statistics import Tally

_PILOT_SCENARIOS = 8
_CANDIDATES = 48
# Where samples are cheap, more of them shrink the margin that the plan must pay for.
_SPARE_WORK = 4e6
_MOST_SPARE_SCENARIOS = 384


class Calibration(NamedTuple):
    needed: Floats  # by chosen walk: the least whole level that reaches the aim, bounds aside
    aim: Floats  # by chosen walk: the target plus its margin
    scenarios: int  # how many were used, from index 0 of the stream


def calibrate(
    problem: Problem,
    levels: Floats,
    walks: Ints,
    precision: float,
    margin: float,
    budget: Budget,
    attempt: int = 0,
) -> Calibration:
    """Aim `margin` standard errors above each target, or some sellers would fail by chance.

    Samples are not kept. A pilot places candidate levels around each quantile, and later scenarios
    only count the units that each candidate covers.
    """
    simulator, target = problem.simulator, problem.target[walks]
    size = scenario_size(simulator)

    def shortfalls(index: int) -> Floats:
        scenario = simulator.scenarios.draw(size, Stream.CALIBRATION, attempt, index)
        return simulator.shortfalls(scenario, levels, walks)

    pilot = list(sample_rounds(shortfalls, lambda: 0, budget.between(0, 0.2), _PILOT_SCENARIOS))
    candidates = _candidates(np.stack(pilot, axis=1), target)
    tally = Tally(*candidates.shape)

    def coverage(index: int) -> Floats:
        ordered = np.sort(pilot[index] if index < len(pilot) else shortfalls(index))
        rows = zip(ordered, candidates, strict=True)
        return np.array([row.searchsorted(own, "right") for row, own in rows]) / size

    def standard_error() -> Floats:
        """At the target, also where whole levels step far over it."""
        near = np.abs(tally.mean - target[:, None]).argmin(axis=1, keepdims=True)
        fill, error = (
            np.take_along_axis(x, near, 1)[:, 0] for x in (tally.mean, tally.standard_error)
        )
        independent = np.sqrt(target * (1 - target) / (tally.count[:, 0] * size))
        return np.where((fill > 0) & (fill < 1), error, independent)

    # A target of 0.999 is not met by knowing the fill rate to within 0.002.
    wanted_error = np.minimum(precision, np.maximum((1 - target) / 4, 2e-5)) / 1.96
    spare = min(_SPARE_WORK / (size * simulator.steps.sum()), _MOST_SPARE_SCENARIOS)
    first_round = max(int(spare * problem.effort), FIRST_ROUND)

    def shortfall() -> float:
        # A few sellers above the wanted error only get a wider margin.
        return float(np.quantile(standard_error() / wanted_error, 0.8))

    for covered in sample_rounds(coverage, shortfall, budget.between(0.2, 1), first_round):
        tally.add(covered)

    error = standard_error() * np.clip(standard_error() / wanted_error, 1, 2)
    aim = target + np.minimum(margin * error, 0.9 * (1 - target))
    needed = [_least_level(*each) for each in zip(candidates, tally.mean, aim, strict=True)]
    return Calibration(np.where(target > 0, needed, 0.0), aim, int(tally.count[0, 0]))


def _candidates(pilot: Floats, target: Floats) -> Floats:
    """Whole levels, dense where the quantile is likely. `pilot` is by walk, scenario and unit."""
    ordered = np.sort(pilot.reshape(len(pilot), -1))
    count = ordered.shape[1]

    def quantiles(shares: Floats) -> Floats:
        ranks = np.clip(shares * count, 0, count - 1).astype(np.int64)
        return np.take_along_axis(ordered, ranks, axis=1)

    share = target[:, None]
    by_scenario = (pilot <= quantiles(share)[:, :, None]).mean(axis=2)
    scatter = by_scenario.std(axis=1, ddof=1, keepdims=True) / np.sqrt(pilot.shape[1])
    error = np.maximum(scatter, np.sqrt(share * (1 - share) / count)) + 1 / count
    likely = quantiles(share + error * np.linspace(-5, 7, _CANDIDATES))
    # The pilot may have missed the tail altogether.
    width = ordered.std(axis=1, keepdims=True) + 1
    beyond = likely[:, -1:] + width * np.geomspace(0.05, 30, _CANDIDATES // 2)
    return np.hstack((np.zeros_like(share), np.ceil(likely), np.ceil(beyond)))


def _least_level(candidates: Floats, fill_rates: Floats, aim: float) -> float:
    enough = int(np.searchsorted(fill_rates, aim))
    pair = slice(max(enough - 1, 0), enough + 1)
    return float(np.ceil(np.interp(aim, fill_rates[pair], candidates[pair])))
