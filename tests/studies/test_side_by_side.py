import pytest

import basestock
from tests.support.networks import shop


def holding(time_unit=None, **levels):
    """Without demand, a stage costs exactly its level times its holding cost of 2."""
    stages = [shop(id=id_, demand=None, service=None) for id_ in levels]
    return basestock.evaluate({"stages": stages, "time_unit": time_unit}, levels)


def test_stages_are_matched_by_id():
    whole = basestock.compare(holding(old=1, kept=5), holding("day", new=3, kept=2))
    sides = [[side and side.base_stock for side in (s.before, s.after)] for s in whole.stages]
    assert [stage.id for stage in whole.stages] == ["new", "kept", "old"]
    assert sides == [[None, 3], [5, 2], [1, None]]
    assert whole.cost_change == basestock.Estimate(value=-2, low=-2, high=-2)
    assert whole.time_unit == "day"


def test_the_intervals_of_the_two_costs_add_as_squares():
    before, after = (
        holding(a=1).model_copy(update={"cost": basestock.Estimate(value=v, low=v - h, high=v + h)})
        for v, h in ((100, 3), (90, 4))
    )
    change = basestock.compare(before, after).cost_change
    assert (change.low, change.value, change.high) == (-15, -10, -5)


def test_costs_in_different_units_are_not_compared():
    assert basestock.compare(holding("Day", a=1), holding("day", a=1)).cost_change.value == 0
    with pytest.raises(basestock.InvalidInputError, match="'day' in one result and 'week'"):
        basestock.compare(holding("day", a=1), holding("week", a=1))
