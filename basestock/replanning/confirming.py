"""Set the sellers that are to change, and check on fresh samples all that this may affect."""

import numpy as np

from basestock.budget import Budget
from basestock.optimization.check import check, settle
from basestock.optimization.problem import Problem
from basestock.replanning.menu import Choice
from basestock.replanning.standing import Standing
from basestock.simulation.fill_rates import measure_fill_rates
from basestock.simulation.kernels.arrays import Floats
from basestock.simulation.statistics import Intervals

_ROUNDS = 4
# Little work goes into narrowing a seller's margin: it spares changes at tomorrow's noise. But the
# whole-number moves of a full search count on the margins that it calibrated.
_SHARE_OF_EFFORT = 0.03
# Past those of `check`, whose samples may have had a say in the levels of a fresh optimum.
_FIRST_ATTEMPT = 1000


def confirm(
    problem: Problem,
    standing: Standing,
    choice: Choice,
    precision: float,
    budget: Budget,
) -> tuple[Floats, Intervals]:
    """The final levels and their fill rates.

    Of hundreds of sellers on target, some always miss by chance. So one that was to keep its level
    loses it only by missing clearly, or on two samples.
    """
    simulator, sellers = problem.simulator, problem.sellers
    levels, short, lowered, searched = choice
    frugal = problem if searched else Problem(simulator, _SHARE_OF_EFFORT * problem.effort)
    if len(walks := np.union1d(short, lowered)):
        needed, _ = settle(frugal, levels, walks, precision, budget.between(0, 0.3))
        falls = np.isin(np.arange(len(levels)), sellers[lowered])
        levels = np.where(falls, np.minimum(needed, levels), np.maximum(needed, levels))

    fill_rates = np.array(standing.fill_rates)
    affected = simulator.walks_through(np.flatnonzero(levels != standing.levels))
    walks = np.union1d(
        affected, np.flatnonzero(~standing.proven | (fill_rates[2] < problem.target))
    )
    spared = levels[sellers] == standing.levels[sellers]
    spared[short] = False
    for attempt in range(_ROUNDS):
        if not len(walks):
            break
        stretch = budget.between(0.8, 1) if attempt else budget.between(0.3, 0.8)
        fill_rates[:, walks] = fresh = measure_fill_rates(
            simulator, levels, walks, precision, stretch, _FIRST_ATTEMPT + attempt
        )
        spared[walks] &= fresh.high > problem.target[walks] - precision / 2
        walks = walks[fresh.high < problem.target[walks]]
        missed, spared[walks] = walks[~spared[walks]], False
        if len(missed):
            raised, _ = settle(frugal, levels, missed, precision, stretch, attempt + 1)
            raised = np.maximum(raised, levels)
            walks = np.union1d(walks, simulator.walks_through(np.flatnonzero(raised != levels)))
            levels = raised
    if len(walks):
        return check(problem, levels, precision, budget.between(0.8, 1))
    return levels, Intervals(*fill_rates)
