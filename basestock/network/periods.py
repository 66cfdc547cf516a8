"""Review periods as exact fractions, so that 0.3 is three times 0.1."""

import math
from fractions import Fraction
from functools import lru_cache

from basestock.network.model import Network


@lru_cache(maxsize=256)
def exact_period(period: float) -> Fraction:
    simple = Fraction(period).limit_denominator(10**6)
    return simple if abs(simple - period) <= 1e-12 * period else Fraction(str(period))


def are_nested(supplier_period: float, customer_period: float) -> bool:
    """Whether each review of the supplier falls on one of the customer's. 0 is continuous."""
    if not customer_period:
        return True
    if not supplier_period:
        return False
    return exact_period(supplier_period) % exact_period(customer_period) == 0


def common_period(one: Fraction, other: Fraction) -> Fraction:
    """The longest period of which both are multiples."""
    divisor = math.gcd(one.numerator * other.denominator, other.numerator * one.denominator)
    return Fraction(divisor, one.denominator * other.denominator)


def serves_first_come(network: Network) -> bool:
    """Whether the allocation is `first_come`: as stated, or because periods are not nested."""
    if network.allocation:
        return network.allocation == "first_come"
    period = {stage.id: network.review_period_of(stage) for stage in network.stages}
    pairs = {(period[link.supplier], period[link.customer]) for link in network.links}
    return not all(are_nested(*pair) for pair in pairs)
