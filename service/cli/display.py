"""Show progress and results on a terminal."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from basestock.results import Comparison, Estimate, LeadTimeSaving, Result, ServiceCurve, SideBySide
from service.report.wording import cost_unit, lead_time, missed_under, number, percent, target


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


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=1, ensure_ascii=False).encode(errors="backslashreplace"))


def print_result(result: Result) -> None:
    """The stages, or the answer of a study, and then the plan in a few lines."""
    if result.service_curve:
        table = _curve_table(result, result.service_curve)
    elif result.lead_time_savings:
        table = _savings_table(result.lead_time_savings)
    else:
        table = _stage_table(result)
    _print(table, _summary(result))


def print_side_by_side(whole: SideBySide) -> None:
    headings = ("Level", "After", "Fill rate", "After", "Cost", "After")
    table = _table("Stage", *headings)
    for stage in whole.stages:
        sides = stage.before, stage.after
        table.add_row(
            printable(stage.id),
            *(f"{side.base_stock:,}" if side else "absent" for side in sides),
            *(percent(side.fill_rate.value) if side and side.fill_rate else "" for side in sides),
            *(number(side.cost.value) if side else "" for side in sides),
        )
    change = whole.cost_change
    doubt = ", which is within sampling error" if change.low < 0 < change.high else ""
    lines = [
        f"Cost before: {_estimate(whole.cost_before)} {cost_unit(whole)}",
        f"Cost after: {_estimate(whole.cost_after)}",
        f"Change: {'+' if change.value > 0 else ''}{_estimate(change)}{doubt}",
    ]
    _print(table, lines)


def _print(table: Table, lines: Iterable[str]) -> None:
    # In a file or a pipe, no line is folded.
    width = None if sys.stdout.isatty() else 10_000
    console = Console(width=width, markup=False, emoji=False, highlight=False)
    console.print(table)
    console.print()
    for line in lines:
        console.print(printable(line))


def _table(text: str, *figures: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(text, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _stage_table(result: Result) -> Table:
    today = ["Today"] if result.today else []
    table = _table("Stage", *today, "Level", "On hand", "Safety", "Cost", "Fill rate", "Target")
    for index, stage in enumerate(result.stages):
        today = [f"{result.today.stages[index].base_stock:,}"] if result.today else []
        table.add_row(
            printable(stage.id),
            *today,
            f"{stage.base_stock:,}",
            number(stage.on_hand.value),
            number(stage.safety_stock.value),
            number(stage.cost.value),
            _fill_rate(stage.fill_rate),
            target(stage.fill_rate_target) if stage.fill_rate_target is not None else "",
        )
    return table


def _curve_table(result: Result, curve: ServiceCurve) -> Table:
    table = _table("Target", "Reached", "Cost")
    rows = [(target(each.fill_rate_target), each.fill_rate, each.cost) for each in curve.points]
    rows.append(("The plan", curve.fill_rate, result.cost))
    if result.today and curve.today_fill_rate is not None:
        rows.append(("Today", curve.today_fill_rate, result.today.cost))
    for label, fill_rate, cost in rows:
        table.add_row(label, percent(fill_rate), _estimate(cost))
    return table


def _savings_table(savings: list[LeadTimeSaving]) -> Table:
    table = _table("Change", "From", "To", "Saving")
    for entry in savings:
        moment = "mean" if entry.improvement == "shorten" else "std"
        table.add_row(
            printable(f"{entry.improvement} {lead_time(entry)}"),
            f"{moment} {number(getattr(entry.before, moment))}",
            number(getattr(entry.after, moment)),
            _estimate(entry.saving),
        )
    return table


def _summary(result: Result) -> Iterator[str]:
    cost = f"Cost: {number(result.cost.value)} {cost_unit(result)}"
    if result.numerical_error is not None:
        yield f"{cost} (exact, numerical error at most {result.numerical_error:.0e})"
    elif result.method == "two_moment":
        yield f"{cost} (two-moment approximation)"
    else:
        yield f"Cost: {_estimate(result.cost)} {cost_unit(result)} (95% interval)"
    if result.approximation:
        yield f"By the two-moment approximation: {number(result.approximation.cost.value)}"
    if result.stock_value:
        yield f"Value of the stock: {number(result.stock_value.value)} {result.currency or ''}"
    for label, other in (("Stage by stage", result.stage_by_stage), ("Today", result.today)):
        if other:
            missed = missed_under(result, other.stages)
            note = f", missing {len(missed)} of the targets" if missed else ""
            yield f"{label}: {number(other.cost.value)}{note}. {_saving(result.cost, other)}"
    if missed := missed_under(result, result.stages):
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


def _saving(cost: Estimate, other: Comparison) -> str:
    saved = other.cost.value - cost.value
    if not saved:
        return "The plan costs the same."
    share = f" ({abs(saved) / other.cost.value:.1%})" if other.cost.value else ""
    amount = f"{number(abs(saved))}{share}"
    return f"The plan saves {amount}." if saved > 0 else f"The plan costs {amount} more."


def _fill_rate(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    if estimate.low == estimate.high:
        return f"{estimate.value:.2%}"
    return f"{percent(estimate.value)} ± {50 * (estimate.high - estimate.low):.1f}"


def _estimate(estimate: Estimate) -> str:
    return f"{number(estimate.value)} ± {number(estimate.high - estimate.value)}"
