"""Build a network from its tables, and trace each of its faults back to a cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from basestock.errors import Fault, InvalidInputError
from basestock.network.model import Network
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network
from service.tables.columns import (
    LINKS,
    MAX_ENTRIES,
    NETWORK,
    STAGES,
    Column,
    Content,
    Schema,
    folded,
)
from service.tables.options import DecimalMark
from service.tables.reading.numbers import NumberReader
from service.tables.reading.report import Report, shown
from service.tables.reading.table import Table
from service.tables.text import Cell, CellError, is_empty, read_text, says_total


@dataclass
class _Row:
    table: Table
    index: int
    entry: dict[str, Any] = field(default_factory=dict)
    spoilt: set[str] = field(default_factory=set)
    """Fields with a cell that is already reported."""


def read_network(
    tables: Sequence[Table], decimal: DecimalMark | None, report: Report
) -> Network | None:
    """None if the report has the faults."""
    rows: dict[Schema, list[_Row]] = {NETWORK: [], STAGES: [], LINKS: []}
    for table in tables:
        if len(rows[table.schema]) + len(table.row_numbers) > MAX_ENTRIES:
            limit = f"{MAX_ENTRIES:,} rows of {table.schema.name}"
            report.fault(f"{table.sheet.origin}: this is too large; the most is {limit}.")
            return None
        rows[table.schema] += _read_rows(table, decimal, report)
    if not rows[STAGES]:
        # A refusal comes without the findings, and these say what became of each file.
        met = "".join(f" {each.detail}" for each in report.findings[:20] if each.kind == "file")
        report.fault(f"There are no stages; give a table of them, or a network in JSON.{met}")
        return None
    for row in rows[NETWORK][1:2]:
        report.fault(f"{row.table.place(row.index)}: the network has one row; this is a second.")
    document = (rows[NETWORK][0].entry if rows[NETWORK] else {}) | {
        schema.name: [row.entry for row in rows[schema]] for schema in (STAGES, LINKS)
    }
    try:
        return parse_network(document)
    except InvalidInputError as error:
        for fault in error.faults:
            _report_in_place(fault, rows, report)
        return None


def _read_rows(table: Table, decimal: DecimalMark | None, report: Report) -> list[_Row]:
    numbers = NumberReader(table, decimal)
    readers: dict[Content, Callable[[Cell], Any]] = {
        "text": read_text,
        "choice": lambda cell: folded(read_text(cell)),
        "number": numbers.number,
        "numbers": numbers.numbers,
        "json": _read_json,
    }
    rows = [_Row(table, index) for index in range(len(table.row_numbers))]
    # In the model's order, so that a whole comes before its parts.
    ranks = {column: rank for rank, column in enumerate(table.schema.columns)}
    for column in sorted(table.cells, key=lambda column: ranks.get(column, len(ranks))):
        values = table.read(column, readers[column.content], report)
        for row, cell, value in zip(rows, table.cells[column], values, strict=True):
            if value is not None:
                _put(row, column, value, report)
            elif not is_empty(cell):
                row.spoilt.add(column.path[0])
    if table.schema is STAGES and rows:
        _refuse_totals(table, report)
    return rows


def _read_json(cell: Cell) -> Any:
    try:
        return decode_json(read_text(cell).encode())
    except InvalidInputError as error:
        raise CellError(f"must be JSON. {error.faults[0].detail.removesuffix('.')}") from None


def _put(row: _Row, column: Column, value: Any, report: Report) -> None:
    *parents, key = column.path
    holder = row.entry
    for depth, parent in enumerate(parents, start=1):
        whole = row.table.schema.column_at(column.path[:depth])
        inner = holder.get(parent, {})
        if whole and whole.is_also_mean and key in ("std", "shape") and not isinstance(inner, dict):
            inner = {"mean": inner}
        if whole and (not isinstance(inner, dict) or key in inner):
            place = row.table.place(row.index, column)
            report.fault(f"{place}: the column '{whole.name}' gives this too; empty one of them.")
            row.spoilt.add(column.path[0])
            return
        # A copy, since equal cells share one value.
        holder[parent] = dict(inner)
        holder = holder[parent]
    holder[key] = value


def _refuse_totals(table: Table, report: Report) -> None:
    """A row of sums can pass for a valid stage."""
    column = STAGES.by_name["id"]
    if says_total(last := table.cells[column][-1]):
        report.fault(
            f"{table.place(-1, column)}: {shown(last)} looks like a row of totals. Delete it or, "
            "if it is a stage, move it up."
        )


def _report_in_place(fault: Fault, rows: dict[Schema, list[_Row]], report: Report) -> None:
    match fault.pointer.split("/")[1:]:
        case ["stages" | "links" as name, index, *path]:
            row = rows[STAGES if name == "stages" else LINKS][int(index)]
        case path if rows[NETWORK]:
            row = rows[NETWORK][0]
        case _:
            report.fault(fault.detail, fault.pointer)
            return
    spoilt = row.spoilt.union(*(each.spoilt for each in rows[NETWORK][:1]))
    sources = (
        ["holding_cost", "unit_cost", "carrying_rate"] if path == ["holding_cost"] else path[:1]
    )
    if spoilt.isdisjoint(sources):
        place = row.table.place(row.index, row.table.schema.column_at(tuple(path)))
        report.fault(f"{place}: {fault.detail}", fault.pointer)
