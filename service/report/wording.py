"""Figures and verdicts in words, for the report and the terminal alike."""

from collections.abc import Sequence

from basestock.results import Estimate, LeadTimeSaving, Result, SideBySide, StageLevel

_LONGEST_NAME = 120
_UNITS_WITH_PLURAL = ("minute", "hour", "shift", "day", "week", "month", "quarter", "year", "unit")


def number(value: float) -> str:
    size = abs(value)
    if size >= 999.995:
        return f"{value:,.0f}"
    if size < 1e-9:
        return "0.00"
    return f"{value:.2f}" if size >= 0.1 else f"{value:.2g}"


def quantity(value: float) -> str:
    """Of stock or time, where traces far below a unit are noise."""
    size = abs(value)
    if size < 0.005:
        return "0"
    text = f"{value:,.{0 if size >= 99.95 else 1 if size >= 1 else 2}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def signed(text: str) -> str:
    return text if text.startswith("-") or not text.strip("0.%") else f"+{text}"


def percent(share: float) -> str:
    """Never rounded up to 100%, which no planner should be promised."""
    if 0.9995 <= share < 1:
        return f"{min(share, 0.9999):.2%}"
    return f"{share:.1%}"


def target(share: float) -> str:
    return f"{100 * share:.6g}%"


def count(many: int, noun: str) -> str:
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


def name(text: str) -> str:
    """Cut in the middle, since long ids often differ only at their end."""
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[-half:]}"


def time_unit(result: Result | SideBySide) -> str:
    return name(result.time_unit or "time unit").replace("_", " ")


def duration(value: float, unit: str) -> str:
    amount = quantity(value)
    return f"{amount} {unit}{'s' if amount != '1' and unit.endswith(_UNITS_WITH_PLURAL) else ''}"


def cost_unit(result: Result | SideBySide) -> str:
    return f"{name(result.currency or '')} per {time_unit(result)}".strip()


def misses(fill_rate: Estimate | None, wanted: float | None) -> bool:
    return fill_rate is not None and fill_rate.high < (wanted or 0)


def missed_under(result: Result, levels: Sequence[StageLevel]) -> list[str]:
    """The sellers that miss the result's targets under its own levels, or those of a baseline."""
    return [
        stage.id
        for stage, other in zip(result.stages, levels, strict=True)
        if misses(other.fill_rate, stage.fill_rate_target)
    ]


def lead_time(entry: LeadTimeSaving) -> str:
    if entry.supplier is not None:
        return f"the transit time from '{name(entry.supplier)}' to '{name(entry.id)}'"
    return f"the {entry.field.replace('_', ' ')} of '{name(entry.id)}'"
