"""Two results, stage by stage. They may be of different networks: stages are matched by id."""

import math

from basestock.errors import Fault, InvalidInputError
from basestock.results import Estimate, Result, SideBySide, StageOutcome, StagePair, StageResult


def compare(before: Result, after: Result) -> SideBySide:
    """What differs between two results.

    Raises `InvalidInputError` if they state different time units or currencies.
    """
    _require_same_units(before, after)
    old, new = ({stage.id: stage for stage in result.stages} for result in (before, after))
    change = after.cost.value - before.cost.value
    # As for independent runs. Two with the same seed tend to err alike, which this overstates.
    reach = math.hypot(*(result.cost.high - result.cost.value for result in (before, after)))
    return SideBySide(
        time_unit=after.time_unit or before.time_unit,
        currency=after.currency or before.currency,
        cost_before=before.cost,
        cost_after=after.cost,
        cost_change=Estimate(value=change, low=change - reach, high=change + reach),
        stages=[
            StagePair(id=id_, before=_outcome(old.get(id_)), after=_outcome(new.get(id_)))
            for id_ in new | old
        ],
    )


def _require_same_units(before: Result, after: Result) -> None:
    faults = []
    for field in ("time_unit", "currency"):
        one, other = getattr(before, field), getattr(after, field)
        if one and other and one.strip().casefold() != other.strip().casefold():
            cause = f"{field} is '{one}' in one result and '{other}' in the other"
            faults.append(Fault(f"/{field}", f"The costs cannot be compared: {cause}."))
    if faults:
        raise InvalidInputError(faults)


def _outcome(stage: StageResult | None) -> StageOutcome | None:
    if stage is None:
        return None
    return StageOutcome(**{field: getattr(stage, field) for field in StageOutcome.model_fields})
