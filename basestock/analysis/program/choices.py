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
        """A level that breaks a limit is offered, at the penalty, where no other is left.

        It is not ruled out, since only the simulation can tell that a limit is out of reach.
        """
        model, limits = self.model, self.limits
        demand = model.lead_time_demand(lead)
        std, lump = np.sqrt(demand.variance), demand.variance / np.maximum(demand.mean, 1e-300)
        exposure, guess = None, demand.mean
        if model.seller and limits.fill_rate:
            exposure = model.seller.exposure(lead)
            guess = model.seller.rough_level(exposure, limits.fill_rate)
        highest = self._bounded(2 * np.maximum(guess, demand.mean) + 20 * std + 60 * lump + 1)
        stride = np.ceil(std / 50 + 1e-9)

        def falling_breach(index: Ints, level: Floats) -> Floats:
            return self._breach(lead.take(index), exposure and exposure.take(index), level)

        def spread_breach(index: Ints, level: Floats) -> Floats:
            delay = model.stock(lead.take(index), level).delay
            return self._overshoot(np.sqrt(delay.variance), limits.delay_std, lead.take(index))

        least, breach = self._bounded(0 * guess), 0 * guess
        if exposure or limits.mean_delay is not None:
            least = _first_kept(falling_breach, np.ceil(guess), stride, least, highest)
            if len(at_top := np.flatnonzero(least == highest)):
                breach[at_top] = falling_breach(at_top, least[at_top])
        # A delay's spread first grows with the level and then falls, so low levels may keep it too.
        steady = least
        if limits.delay_std is not None:
            steady = _first_kept(spread_breach, least, stride, least, highest)

        index, level = np.arange(len(least)), steady
        if model.node.customers:
            count = int(np.clip(most_choices // len(least), _FEWEST_LEVELS, _MOST_LEVELS))
            most = np.maximum(self._bounded(demand.mean + 4.5 * std + 4 * lump), steady)
            levels = _spread(least, demand.mean - 2.5 * std, most, count, model.grain)
            levels = np.sort(np.column_stack((levels, least, steady)))
            index, column = np.nonzero(np.diff(levels, prepend=-1.0))
            level = levels[index, column]
        stock = model.stock(lead.take(index), level)
        breach = breach[index]
        if limits.delay_std is not None:
            breach += spread_breach(index, level)
        cost = model.node.holding_cost * stock.on_hand + self.tie_break * level
        return Choices(
            index, level, cost + self.penalty * (np.sign(breach) + breach), stock.passed_on
        )

    def _bounded(self, level: Floats) -> Floats:
        stage, grain = self.model.node.stage, self.model.grain
        top = LARGEST_NUMBER if stage.max_base_stock is None else stage.max_base_stock
        return np.asarray(np.clip(np.ceil(level / grain) * grain, stage.min_base_stock, top))

    def _breach(self, lead: Moments, exposure: Exposure | None, level: Floats) -> Floats:
        """Of the limits that a higher level always helps: 0 if kept, else up to 1 for each."""
        seller, limits = self.model.seller, self.limits
        breach = np.zeros(len(level))
        if seller and exposure and limits.fill_rate:
            breach += np.maximum(limits.fill_rate - seller.fill_rate(exposure, level), 0.0)
        if limits.mean_delay is not None:
            delay = self.model.stock(lead, level).delay
            breach += self._overshoot(delay.mean, limits.mean_delay, lead)
        return breach

    def _overshoot(self, value: Floats, bound: float | None, lead: Moments) -> Floats:
        # No finite level makes the fitted tail vanish, though a bound may be 0.
        slack = 1e-9 * (lead.mean + self.model.node.period) + 1e-300
        return np.maximum(value - (bound or 0.0) - slack, 0.0) / (value + slack)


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
    return np.asarray(np.clip(np.round(levels / grain) * grain, least, most))


def _first_kept(
    breach_at: Callable[[Ints, Floats], Floats],
    guess: Floats,
    stride: Floats,
    lowest: Floats,
    highest: Floats,
) -> Floats:
    """The least level without a breach, or else `highest`: stride out from a guess, then halve."""
    broken, kept = lowest - 1, highest + 1
    probe, index = np.clip(guess, lowest, highest), np.arange(len(guess))
    while len(index):
        fails = breach_at(index, probe[index]) > 0
        broken[index[fails]], kept[index[~fails]] = probe[index[fails]], probe[index[~fails]]
        probe = np.where(broken < lowest, kept - stride, np.floor((broken + kept) / 2))
        probe = np.clip(np.where(kept > highest, broken + stride, probe), broken + 1, kept - 1)
        index, stride = np.flatnonzero(kept - broken > 1), 2 * stride
    return np.minimum(kept, highest)
