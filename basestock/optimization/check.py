"""Put sellers on target, and check them on random numbers that chose no level."""

from functools import partial
from itertools import count

import numpy as np

from basestock.budget import Budget
from basestock.optimization.bounds import fail_if_missed, raise_suppliers
from basestock.optimization.calibration import Calibration, calibrate
from basestock.optimization.problem import Problem
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats, Ints
from basestock.simulation.statistics import Intervals

# A seller with a smaller share of all sellers' stock is not worth much extra work.
_WEIGHTY_SHARE = 0.03


def settle(
    problem: Problem,
    levels: Floats,
    walks: Ints,
    precision: float,
    budget: Budget,
    attempt: int = 0,
    share_of_work: float = 1.0,
) -> tuple[Floats, Calibration]:
    """Put these sellers on target. Each further attempt leaves a wider margin."""
    margin, thorough = 1.0 + attempt, not attempt or _are_weighty(problem, walks)
    measure = partial(calibrate, problem, attempt=attempt, share_of_work=share_of_work * thorough)
    found = measure(levels, walks, precision, margin, budget.between(0, 0.8))
    short = found.needed > problem.upper[problem.sellers[walks]]
    if short.any():
        rest = budget.between(0.8, 1)
        levels = raise_suppliers(problem, levels, walks[short], found.aim[short], precision, rest)
        found = measure(levels, walks, precision, margin, rest)
    return problem.with_sellers(levels, walks, found.needed), found


def check(
    problem: Problem, levels: Floats, precision: float, budget: Budget
) -> tuple[Floats, Intervals]:
    """Measure on fresh samples. Raise whoever misses, and measure all that this affects anew."""
    simulator = problem.simulator
    walks = simulator.all_walks
    fill_rates = np.empty((3, len(walks)))
    for attempt in count():
        stretch = budget.between(0.7, 1) if attempt else budget.between(0, 0.7)
        fresh = measure_fill_rates(simulator, levels, walks, precision, stretch, attempt)
        fill_rates[:, walks] = fresh
        missed = walks[fresh.high < problem.target[walks]]
        if len(missed) and not attempt and _are_weighty(problem, missed):
            # A seller just on target misses once in forty. The same samples and three times as
            # many more tell it from one that is short, and spare it a unit that it does not need.
            closer = measure_fill_rates(simulator, levels, missed, precision / 2, stretch, attempt)
            fill_rates[:, missed] = closer
            missed = missed[closer.high < problem.target[missed]]
        if not len(missed):
            break
        raised, _ = settle(problem, levels, missed, precision, budget, attempt + 1)
        raised = np.maximum(raised, levels)
        # Something must rise, or the same levels would be tried until they pass by luck.
        for walk in missed:
            raised = _raised_for(problem, walk, levels, raised, Intervals(*fill_rates[:, [walk]]))
        walks = simulator.walks_through(np.flatnonzero(raised != levels))
        levels = raised
    return levels, Intervals(*fill_rates)


def _are_weighty(problem: Problem, walks: Ints) -> bool:
    """Whether one of these sellers is, by what a stride of its level costs."""
    weights = (problem.unit_price * problem.stride)[problem.sellers]
    return bool(weights[walks].max() >= _WEIGHTY_SHARE * weights.sum())


def _raised_for(
    problem: Problem, walk: int, before: Floats, after: Floats, fill_rate: Intervals
) -> Floats:
    """`after`, with the seller or else its suppliers a unit above `before` if none is yet."""
    walks = np.array([walk])
    seller, above = problem.sellers[walks], problem.simulator.stages_above(walks)
    if (after != before)[np.concatenate((seller, above))].any():
        return after
    for stages, most in ((seller, problem.upper), (above, problem.ample)):
        room = stages[after[stages] < most[stages]]
        if len(room):
            raised = after.copy()
            raised[room] += problem.grain[room]
            return problem.within_bounds(raised)
    fail_if_missed(problem, walks, fill_rate)
    return after
