"""The base class and the kinds of number that every input model is built from."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

# Below 2**53, so that every whole number is exact in the kernels' floats.
LARGEST_NUMBER = 10**15
# For what is divided by, such as a review period, so that no quotient overflows.
_SMALLEST_POSITIVE = 1e-15


def _refuse_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _refuse_tiny(value: float) -> float:
    if value < _SMALLEST_POSITIVE:
        raise ValueError(f"must be at least {_SMALLEST_POSITIVE:g}, not {value:g}")
    return value


def as_text(value: Any) -> Any:
    """Spell a numeric id as text, so that 7, 7.0 and "7" name the same stage."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return value


NotBoolean = BeforeValidator(_refuse_booleans)
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER, allow_inf_nan=False), NotBoolean]
Positive = Annotated[
    float,
    Field(gt=0, le=LARGEST_NUMBER, allow_inf_nan=False),
    NotBoolean,
    AfterValidator(_refuse_tiny),
]
Count = Annotated[int, Field(ge=0, le=LARGEST_NUMBER), NotBoolean]
# Any length limit makes Pydantic refuse broken Unicode, which could not be written back as JSON.
Label = Annotated[str, Field(min_length=0), BeforeValidator(as_text)]
StageId = Annotated[
    str,
    Field(min_length=1),
    BeforeValidator(as_text, json_schema_input_type=str | float),
]


class InputModel(BaseModel):
    """Immutable, with no unknown fields. A null counts as a field left out."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def field_names(cls) -> list[str]:
        """The fields as they are spelt in JSON."""
        return [field.alias or name for name, field in cls.model_fields.items()]
