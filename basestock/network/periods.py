"""Review periods as exact fractions, so that 0.3 is three times 0.1."""

from fractions import Fraction
from functools import lru_cache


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
