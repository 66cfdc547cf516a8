"""Lead times: a number, a gamma distribution or a table."""

import math
from typing import Annotated, Any

from pydantic import BaseModel, Discriminator, Tag, ValidationInfo, field_validator

from basestock.network.fields import Amount, InputModel, Positive
from basestock.network.tables import Table


class GammaTime(InputModel):
    """A gamma-distributed time, by its mean and standard deviation."""

    mean: Amount
    std: Amount

    @field_validator("std")
    @classmethod
    def _needs_a_mean(cls, std: float, info: ValidationInfo) -> float:
        if std > 0 and info.data.get("mean") == 0:
            raise ValueError("must be 0 when the mean is 0, since a time cannot be negative")
        return std


class ErlangTime(InputModel):
    """An Erlang time, or a gamma time if the shape is fractional."""

    mean: Amount
    shape: Positive

    @property
    def std(self) -> float:
        return self.mean / math.sqrt(self.shape)


def _form_of_time(value: Any) -> str:
    if isinstance(value, BaseModel):
        return f"<{type(value).__name__}>"
    if not isinstance(value, dict):
        return "<number>"
    if value.get("values") is not None or value.get("probabilities") is not None:
        return "<Table>"
    return "<ErlangTime>" if value.get("shape") is not None else "<GammaTime>"


Time = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[GammaTime, Tag("<GammaTime>")]
    | Annotated[ErlangTime, Tag("<ErlangTime>")]
    | Annotated[Table, Tag("<Table>")],
    Discriminator(_form_of_time),
]


def mean_of(time: Time) -> float:
    return time if isinstance(time, int | float) else time.mean


def std_of(time: Time) -> float:
    return 0.0 if isinstance(time, int | float) else time.std
