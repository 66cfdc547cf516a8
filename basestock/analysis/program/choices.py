"""The levels that one stage may choose for a lead time, and the constraints of program P."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basestock.analysis.arrays import Floats, Ints
from basestock.analysis.two_moment.fill_rate import Exposure
from basestock.analysis.two_moment.moments import Moments
from basestock.analysis.two_moment.stage import StageModel
from basestock.network.fields import LARGEST_NUMBER
from basestock.network.model import Stage

_FEWEST_LEVELS, _MOST_LEVELS = 16, 400


class Limits(NamedTuple):
    """β, Q and σ of program P."""

    fill_rate: float | None
    mean_delay: float | None
    delay_std: float | None

    @classmethod
    def of(cls, stage: Stage) -> "Limits":
        return cls(stage.target if stage.sells else None, stage.max_mean_delay, stage.max_delay_std)


class Choices(NamedTuple):
    """Ordered by lead time, and each lead time has at least one."""

    lead: Ints
    level: Floats
    cost: Floats
    delay: Moments  # that customers meet

    def take(self, index: Ints) -> "Choices":
        return Choices(
            self.lead[index], self.level[index], self.cost[index], self.delay.take(index)
        )


class Chooser(NamedTuple):
    model: StageModel
    limits: Limits
    tie_break: float  # a cost for each unit of the level, so that ties go to less stock
    penalty: float  # more than any plan costs

    def choices(self, lead: Moments, most_choices: int) -> Choices:
        """A lead time at which no level keeps the limits gets the highest one, and the penalty.

        It is not ruled out, since only the simulation can tell that a limit is out of reach.
        """
        model, stage = self.model, self.model.node.stage
        demand = model.lead_time_demand(lead)
        std, lump = np.sqrt(demand.variance), demand.variance / np.maximum(demand.mean, 1e-300)
        top = LARGEST_NUMBER if stage.max_base_stock is None else stage.max_base_stock

        def bounded(level: Floats) -> Floats:
            return np.clip(np.ceil(level / model.grain) * model.grain, stage.min_base_stock, top)

        least, breach = self._least(lead, demand, bounded)
        index, level = np.arange(len(least)), least
        if model.node.customers:
            count = int(np.clip(most_choices // len(least), _FEWEST_LEVELS, _MOST_LEVELS))
            most = np.maximum(bounded(demand.mean + 4.5 * std + 4 * lump), least)
            levels = _spread(least, demand.mean - 2.5 * std, most, count, model.grain)
            index, column = np.nonzero(np.diff(levels, prepend=-1.0))
            level = levels[index, column]
        stock = model.stock(lead.take(index), level)
        cost = model.node.holding_cost * stock.on_hand + self.tie_break * level
        cost += self.penalty * (np.sign(breach) + breach)[index]
        return Choices(index, level, cost, stock.passed_on)

    def _least(
        self, lead: Moments, demand: Moments, bounded: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """The least level that keeps the limits, and by how much even that one breaks them."""
        lowest, breach = bounded(np.zeros(len(lead.mean))), np.zeros(len(lead.mean))
        if self.limits == (None, None, None):
            return lowest, breach
        seller, std = self.model.seller, np.sqrt(demand.variance)
        exposure, guess = None, demand.mean
        if seller and self.limits.fill_rate:
            exposure = seller.exposure(lead)
            guess = seller.rough_level(exposure, self.limits.fill_rate)
        lump = demand.variance / np.maximum(demand.mean, 1e-300)
        highest = bounded(2 * np.maximum(guess, demand.mean) + 20 * std + 60 * lump + 1)

        def breach_at(index: Ints, level: Floats) -> Floats:
            return self._breach(lead.take(index), exposure and exposure.take(index), level)

        least = _first_kept(breach_at, np.ceil(guess), np.ceil(std / 50 + 1e-9), lowest, highest)
        if len(failed := np.flatnonzero(least > highest)):
            breach[failed] = breach_at(failed, highest[failed])
        return np.minimum(least, highest), breach

    def _breach(self, lead: Moments, exposure: Exposure | None, level: Floats) -> Floats:
        """0 where the limits are kept, and up to 1 for each that is not."""
        seller, limits = self.model.seller, self.limits
        breach = np.zeros(len(level))
        if seller and exposure and limits.fill_rate:
            breach += np.maximum(limits.fill_rate - seller.fill_rate(exposure, level), 0.0)
        if limits.mean_delay is not None or limits.delay_std is not None:
            delay = self.model.stock(lead, level).delay
            # No finite level makes the fitted tail vanish, though a bound may be 0.
            slack = 1e-9 * (lead.mean + self.model.node.period) + 1e-300
            pairs = (delay.mean, limits.mean_delay), (np.sqrt(delay.variance), limits.delay_std)
            for value, bound in pairs:
                if bound is not None:
                    breach += np.maximum(value - bound - slack, 0.0) / (value + slack)
        return breach


def _spread(least: Floats, knee: Floats, most: Floats, count: int, grain: int) -> Floats:
    """Ascending levels for each lead time: all of them if they are few.

    Below the knee a stage is always out of stock, and a level only shortens its delay.
    """
    least, most = least[:, None], most[:, None]
    knee = np.clip(knee[:, None], least, most)
    below = least + (knee - least) * np.linspace(0, 1, count // 3, endpoint=False)
    above = knee + (most - knee) * np.linspace(0, 1, count - count // 3)
    even = least + (most - least) * np.linspace(0, 1, count)
    levels = np.where(knee - least > (most - least) / 3, np.hstack((below, above)), even)
    levels = np.where(most - least < count * grain, even, levels)
    rounded: Floats = np.clip(np.round(levels / grain) * grain, least, most)
    rounded[:, :1] = least
    return rounded


def _first_kept(
    breach_at: Callable[[Ints, Floats], Floats],
    guess: Floats,
    stride: Floats,
    lowest: Floats,
    highest: Floats,
) -> Floats:
    """The least level without a breach, or `highest` + 1: stride out from a guess, then halve."""
    broken, kept = lowest - 1, highest + 1
    probe, index = np.clip(guess, lowest, highest), np.arange(len(guess))
    while len(index):
        fails = breach_at(index, probe[index]) > 0
        broken[index[fails]], kept[index[~fails]] = probe[index[fails]], probe[index[~fails]]
        probe = np.where(broken < lowest, kept - stride, np.floor((broken + kept) / 2))
        probe = np.clip(np.where(kept > highest, broken + stride, probe), broken + 1, kept - 1)
        index, stride = np.flatnonzero(kept - broken > 1), 2 * stride
    return kept
