"""A table's cells by column, each of which can say where it came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain, islice
from typing import TypeVar

from basestock.fitting.findings import Finding, counted
from service.tables.columns import Column, Schema, folded
from service.tables.reading.header import SEARCHED_ROWS, Header, find_header
from service.tables.reading.report import MAX_COLUMNS, Report, UnreadableError, shown
from service.tables.text import Cell, CellError, is_empty

Value = TypeVar("Value")

_MOST_FAULTS_A_COLUMN = 5
_TYPO_LIKENESS = 0.88


@dataclass(frozen=True)
class Sheet:
    """A CSV file or a sheet of a workbook, not yet read."""

    origin: str
    expected: Schema | None
    rows: Iterator[Sequence[Cell]]
    is_comma_separated: bool = False


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    schema: Schema
    headers: dict[Column, str]
    cells: dict[Column, list[Cell]]
    row_numbers: list[int]

    def place(self, index: int, column: Column | None = None) -> str:
        row = f"{self.sheet.origin}, row {self.row_numbers[index]}"
        return f"{row}, column {shown(self.headers.get(column, column.name))}" if column else row

    def read(
        self, column: Column, read_cell: Callable[[Cell], Value], report: Report
    ) -> list[Value | None]:
        """None for a cell that is empty or at fault. Equal cells are read once."""
        cells = self.cells[column]
        values: dict[Cell, Value | None] = dict.fromkeys(cells)
        causes = {}
        for cell in values:
            try:
                values[cell] = None if is_empty(cell) else read_cell(cell)
            except CellError as error:
                causes[cell] = f"{shown(cell)} {error}"
        if causes:
            faults = ((index, causes[cell]) for index, cell in enumerate(cells) if cell in causes)
            self.report_cells(column, faults, report)
        return [values[cell] for cell in cells]

    def report_cells(
        self, column: Column, faults: Iterable[tuple[int, str]], report: Report
    ) -> None:
        """One habit can spoil a million cells, so only the first few are named."""
        faults = iter(faults)
        first, others = list(islice(faults, _MOST_FAULTS_A_COLUMN)), sum(1 for _ in faults)
        for index, cause in first:
            is_last = others and index == first[-1][0]
            more = f" The column has {counted(others, 'more such fault')}." if is_last else ""
            report.fault(f"{self.place(index, column)}: {cause}.{more}")


def read_table(sheet: Sheet, report: Report) -> Table | None:
    """None if no row looks like one of the headers."""
    top = list(islice(sheet.rows, SEARCHED_ROWS))
    header = find_header(top, sheet.expected)
    if header is None:
        return None
    place = f"{sheet.origin}, row {header.index + 1}"
    if header.missing:
        raise UnreadableError(
            f"{place}: the header has no column '{header.missing[0]}'. A table of "
            f"{header.schema.name} needs {', '.join(header.schema.required)}."
        )
    if not all(map(is_empty, top[header.index][MAX_COLUMNS:])):
        raise UnreadableError(f"{place}: a table has at most {MAX_COLUMNS:,} columns.")
    if not all(is_empty(cell) for row in top[: header.index] for cell in row):
        detail = f"{place} is the header; what stands above it was not read."
        report.findings.append(Finding.note("file", detail))
    positions = _positions(header, place, report)
    headers = {column: header.names[at] for column, at in positions.items()}
    table = Table(sheet, header.schema, headers, {column: [] for column in positions}, [])
    _fill(table, header, positions, chain(top[header.index + 1 :], sheet.rows), report)
    return table


def _positions(header: Header, place: str, report: Report) -> dict[Column, int]:
    positions: dict[Column, int] = {}
    for at, column in enumerate(header.columns):
        if column and positions.setdefault(column, at) != at:
            both = f"{shown(header.names[positions[column]])} and {shown(header.names[at])}"
            raise UnreadableError(f"{place}: {both} are the same column; keep one.")
    absent = [name for name, column in header.schema.by_name.items() if column not in positions]
    unknown = [
        n for n, column in zip(header.names, header.columns, strict=True) if n and not column
    ]
    for name in unknown:
        if close := get_close_matches(folded(name), absent, n=1, cutoff=_TYPO_LIKENESS):
            report.fault(f"{place}: there is no column {shown(name)}; did you mean '{close[0]}'?")
    if unknown:
        keep = " To keep one, name it metadata.NAME." if "metadata" in header.schema.by_name else ""
        detail = f"{place}: left out unknown columns: {', '.join(map(shown, unknown))}.{keep}"
        report.findings.append(Finding.warning("unknown_column", detail))
    return positions


def _fill(
    table: Table,
    header: Header,
    positions: dict[Column, int],
    rows: Iterable[Sequence[Cell]],
    report: Report,
) -> None:
    origin = table.sheet.origin
    width = max(at for at, name in enumerate(header.names) if name) + 1
    nameless = {at for at in range(width) if not header.names[at]}
    appends = [(at, table.cells[column].append) for column, at in positions.items()]
    for number, row in enumerate(rows, start=header.index + 2):
        report.count_rows(origin, 1, max(len(row), width))
        if all(map(is_empty, row)):
            continue
        if len(row) > width and not all(map(is_empty, set(row[width:]))):
            raise UnreadableError(
                f"{origin}, row {number}: it has more cells than the header has names. Name the "
                "column, or put quotes around a text or number that holds the separator."
            )
        cells = row if len(row) >= width else [*row, *[""] * (width - len(row))]
        for at in [at for at in nameless if not is_empty(cells[at])] if nameless else ():
            nameless.remove(at)
            detail = f"{origin}, row {number}: left out column {at + 1}, which has no name."
            report.findings.append(Finding.warning("unknown_column", detail))
        table.row_numbers.append(number)
        for at, append in appends:
            append(cells[at])
