"""Show progress and results on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from basestock.results import Comparison, Estimate, Result, StageResult


def printable(text: str) -> str:
    """Escape control characters, so that a stage's name cannot steer the terminal."""
    return "".join(
        each if each.isprintable() else each.encode("unicode_escape").decode() for each in text
    )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object]]:
    """Shown only on a terminal. It pulses until work begins: kernels may have to compile first."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done: bar.update(task, completed=done, total=1 if done else None)


def print_result(result: Result) -> None:
    # In a file or a pipe, no line is folded.
    width = None if sys.stdout.isatty() else 10_000
    console = Console(width=width, markup=False, emoji=False, highlight=False)
    console.print(_table(result))
    console.print()
    for line in _summary(result):
        console.print(printable(line))


def _table(result: Result) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Stage", overflow="fold")
    today = ["Today"] if result.today else []
    for heading in (*today, "Level", "On hand", "Safety", "Cost", "Fill rate", "Target"):
        table.add_column(heading, justify="right", no_wrap=True)
    for index, stage in enumerate(result.stages):
        today = [f"{result.today.stages[index].base_stock:,}"] if result.today else []
        table.add_row(
            printable(stage.id),
            *today,
            f"{stage.base_stock:,}",
            _number(stage.on_hand.value),
            _number(stage.safety_stock.value),
            _number(stage.cost.value),
            _fill_rate(stage.fill_rate),
            f"{100 * stage.fill_rate_target:.6g}%" if stage.fill_rate_target is not None else "",
        )
    return table


def _summary(result: Result) -> Iterator[str]:
    unit = f"{result.currency or ''} per {result.time_unit or 'time unit'}".strip()
    cost = result.cost
    if result.numerical_error is not None:
        error = f"numerical error at most {result.numerical_error:.0e}"
        yield f"Cost: {_number(cost.value)} {unit} (exact, {error})"
    elif result.method == "two_moment":
        yield f"Cost: {_number(cost.value)} {unit} (two-moment approximation)"
    else:
        reach = _number(cost.high - cost.value)
        yield f"Cost: {_number(cost.value)} ± {reach} {unit} (95% interval)"
    if result.approximation:
        yield f"By the two-moment approximation: {_number(result.approximation.cost.value)}"
    if result.stock_value:
        yield f"Value of the stock: {_number(result.stock_value.value)} {result.currency or ''}"
    for label, other in (("Stage by stage", result.stage_by_stage), ("Today", result.today)):
        if other:
            missed = _missed(result.stages, [stage.fill_rate for stage in other.stages])
            note = f", missing {len(missed)} of the targets" if missed else ""
            yield f"{label}: {_number(other.cost.value)}{note}. {_saving(cost, other)}"
    if missed := _missed(result.stages, [stage.fill_rate for stage in result.stages]):
        yield f"Targets missed: {', '.join(missed)}"
    elif any(stage.fill_rate and stage.fill_rate_target for stage in result.stages):
        yield "No target is missed."
    for stage in result.stages:
        if (units := stage.unit_fill_rates) and len(units) > 1:
            yield (
                f"Fill rate at {stage.id}: {units[0]:.1%} for the first unit of an order, "
                f"{units[-1]:.1%} for unit {len(units)}."
            )
    for warning in result.warnings:
        yield f"Warning: {warning}"


def _missed(stages: list[StageResult], fill_rates: list[Estimate | None]) -> list[str]:
    return [
        stage.id
        for stage, fill_rate in zip(stages, fill_rates, strict=True)
        if fill_rate and fill_rate.high < (stage.fill_rate_target or 0)
    ]


def _saving(cost: Estimate, other: Comparison) -> str:
    saved = other.cost.value - cost.value
    if not saved:
        return "The plan costs the same."
    share = f" ({abs(saved) / other.cost.value:.1%})" if other.cost.value else ""
    amount = f"{_number(abs(saved))}{share}"
    return f"The plan saves {amount}." if saved > 0 else f"The plan costs {amount} more."


def _fill_rate(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    if estimate.low == estimate.high:
        return f"{estimate.value:.2%}"
    return f"{estimate.value:.1%} ± {50 * (estimate.high - estimate.low):.1f}"


def _number(value: float) -> str:
    size = abs(value)
    if size >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}" if size >= 0.1 or size < 1e-9 else f"{value:.2g}"
