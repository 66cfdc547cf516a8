"""Work out which curves a part needs, and how each is made."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from basestock.network.model import Stage
from basestock.network.periods import common_period, exact_period
from basestock.simulation.kernels.arrays import BATCH, LOTS, NONE, SALES, SUM, Recipes
from basestock.simulation.lots import Customers, Lots
from basestock.simulation.reviews import Reviews


@dataclass(frozen=True)
class StageCurves:
    """By stage, under the names of `Layout`."""

    curve: list[int]
    order_curve: list[int]
    sales_curve: list[int]
    scale: list[float]


def plan_curves(
    stages: list[Stage], customers: Customers, lots: Lots, reviews: Reviews
) -> tuple[Recipes, StageCurves]:
    """Stages with proportional demand get one curve: between them, no search is needed."""
    book, count = _Book(reviews), len(stages)
    own = StageCurves([NONE] * count, [NONE] * count, [NONE] * count, [1.0] * count)
    supplied = {customer for each in customers for customer, _ in each}
    for k in reversed(range(count)):
        terms: dict[int, float] = defaultdict(float)
        if stages[k].sells:
            own.sales_curve[k] = book.held(book.sales(k), reviews.sales_period[k])
            terms[own.sales_curve[k]] = 1.0
        for customer, quantity in customers[k]:
            terms[own.order_curve[customer]] += quantity * own.scale[customer]
        curve, own.scale[k] = book.total(sorted(terms.items()))
        own.curve[k] = curve
        if lots.shown[k]:
            curve = book.in_lots(curve, k, lots.size[k] / own.scale[k])
        own.order_curve[k] = book.held(curve, reviews.period[k]) if k in supplied else curve
    return book.recipes(), own


class _Book:
    """Numbers the recipes. Equal ones get one number."""

    def __init__(self, reviews: Reviews) -> None:
        self._reviews = reviews
        self._numbers: dict[tuple[int, int, int, float], int] = {}
        # By curve: a period on whose multiples all its requests fall, or 0.
        self._beat: list[Fraction] = []

    def sales(self, stage: int) -> int:
        return self._number((SALES, stage, NONE, 1.0), Fraction(0))

    def total(self, terms: list[tuple[int, float]]) -> tuple[int, float]:
        """A curve and its factor. Sums go in pairs, so that a change to one term redoes few."""
        if len(terms) == 1:
            return terms[0][0], terms[0][1] or 1.0
        half = len(terms) // 2
        (one, factor), (other, their_factor) = self.total(terms[:half]), self.total(terms[half:])
        beats = self._beat[one], self._beat[other]
        beat = common_period(*beats) if all(beats) else Fraction(0)
        return self._number((SUM, one, other, their_factor / factor), beat), factor

    def in_lots(self, curve: int, stage: int, lot: float) -> int:
        return self._number((LOTS, curve, stage, lot), self._beat[curve])

    def held(self, curve: int, period: float) -> int:
        """Under virtual allocation a request keeps its place however long it is held."""
        if not (self._reviews.first_come and period):
            return curve
        beat = exact_period(period)
        if self._beat[curve] and self._beat[curve] % beat == 0:
            return curve
        return self._number((BATCH, curve, self._reviews.clock[period], 1.0), beat)

    def recipes(self) -> Recipes:
        kind, source, second, amount = zip(*self._numbers, strict=True)
        kind_, source_, second_ = np.array([kind, source, second], dtype=np.int64)
        return Recipes(kind_, source_, second_, np.array(amount, dtype=np.float64))

    def _number(self, recipe: tuple[int, int, int, float], beat: Fraction) -> int:
        if recipe not in self._numbers:
            self._numbers[recipe] = len(self._beat)
            self._beat.append(beat)
        return self._numbers[recipe]
