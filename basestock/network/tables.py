"""Discrete distributions, written as values with probabilities or as plain observations."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from basestock.network.fields import Amount, Count, InputModel

MAX_TABLE_LENGTH = 100_000

_SUM_TOLERANCE = 0.001


class Table(InputModel):
    """Without probabilities, the values are equally likely observations."""

    values: Annotated[Sequence[Amount], Field(min_length=1)]
    probabilities: list[Amount] | None = None
    """One for each value. A sum within 0.001 of 1 is rescaled."""

    @field_validator("values", "probabilities", mode="before")
    @classmethod
    def _not_too_long(cls, entries: Any) -> Any:
        if isinstance(entries, list | tuple) and len(entries) > MAX_TABLE_LENGTH:
            raise ValueError(
                f"has {len(entries):,} entries, and the limit is {MAX_TABLE_LENGTH:,}; give each "
                "distinct value once, with its probability"
            )
        return entries

    @field_validator("probabilities")
    @classmethod
    def _sum_to_one(cls, probabilities: list[float], info: ValidationInfo) -> list[float]:
        values = info.data.get("values")
        if values is not None and len(values) != len(probabilities):
            raise ValueError(f"has {len(probabilities)} entries for {len(values)} values")
        total = math.fsum(probabilities)
        if round(abs(total - 1), 12) > _SUM_TOLERANCE:
            hint = "; write percentages as fractions" if abs(total - 100) < 1 else ""
            raise ValueError(f"sum to {total:.6g}, not to 1{hint}")
        return probabilities

    @property
    def weights(self) -> list[float]:
        """The probabilities, summing to 1."""
        stated = self.probabilities or [1.0] * len(self.values)
        total = math.fsum(stated)
        return [weight / total for weight in stated]

    @property
    def mean(self) -> float:
        return math.fsum(w * v for w, v in zip(self.weights, self.values, strict=True))

    @property
    def std(self) -> float:
        mean = self.mean
        pairs = zip(self.weights, self.values, strict=True)
        return math.sqrt(math.fsum(w * (v - mean) ** 2 for w, v in pairs))


class SizeTable(Table):
    """Order sizes, in whole units."""

    values: Annotated[Sequence[Count], Field(min_length=1)]
