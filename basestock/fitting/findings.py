"""What an import or a fit has to tell a planner, short of refusing the input."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict


class Finding(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    level: Literal["note", "warning"]
    """A note says what was done. A warning says what to check."""
    kind: str
    """A name to program against, such as `returns` or `trend`."""
    stage: str | None
    detail: str

    @classmethod
    def note(cls, kind: str, detail: str, stage: str | None = None) -> Self:
        return cls(level="note", kind=kind, stage=stage, detail=_about(stage, detail))

    @classmethod
    def warning(cls, kind: str, detail: str, stage: str | None = None) -> Self:
        return cls(level="warning", kind=kind, stage=stage, detail=_about(stage, detail))


def _about(stage: str | None, detail: str) -> str:
    return detail if stage is None else f"Stage '{stage}': {detail}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def rounded(figure: float) -> float:
    """To six digits, which is more than any history supports."""
    return float(f"{figure:.6g}")
