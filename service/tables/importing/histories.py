"""Order lines and receipts from their tables. Several tables of one kind add up."""

import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from basestock.fitting.findings import Finding
from basestock.fitting.history import Days, OrderLines, Receipts
from basestock.network.fields import LARGEST_NUMBER
from service.tables.columns import Column, Content
from service.tables.options import ImportOptions
from service.tables.reading.dates import DateReader
from service.tables.reading.numbers import NumberReader
from service.tables.reading.report import Report, shown
from service.tables.reading.table import Table
from service.tables.text import Cell, CellError, is_empty, read_text, says_total, tidy

_MAY_BE_EMPTY = ("received", "from")


class HistoryReader:
    def __init__(self, ids: Sequence[str], options: ImportOptions, report: Report) -> None:
        self._ids = {tidy(name): name for name in ids} | {name: name for name in ids}
        self._look_alikes = {_loosely(name): name for name in ids}
        self._options = options
        self._report = report

    def order_lines(self, tables: Sequence[Table]) -> OrderLines:
        values = self._read(tables)
        quantities = np.array(values["quantity"], dtype=np.float64)
        lines = OrderLines(values["stage"], _days(values["date"]), quantities, _places(tables))
        if not self._report.faults:
            self._warn_of_overlap(tables, lines)
        return lines

    def receipts(self, tables: Sequence[Table]) -> Receipts:
        values = self._read(tables)
        ordered, received = _days(values["ordered"]), _days(values["received"])
        return Receipts(values["stage"], values["from"], ordered, received, _places(tables))

    def _read(self, tables: Sequence[Table]) -> dict[str, list[Any]]:
        columns = tables[0].schema.columns
        values: dict[str, list[Any]] = {column.name: [] for column in columns}
        for table in tables:
            self._drop_totals(table)
            readers: dict[Content, Callable[[Cell], Any]] = {
                "text": self._stage,
                "date": DateReader(table, self._options.date_order).day,
                "number": partial(_quantity, NumberReader(table, self._options.decimal)),
            }
            for column in columns:
                values[column.name] += self._column(table, column, readers[column.content])
        stages = values["stage"]
        if self._ids and stages and not self._report.faults and self._ids.keys().isdisjoint(stages):
            self._report.fault(
                f"{_places(tables)(0)}, column 'stage': there is no stage {shown(stages[0])}, and "
                "no other row names a stage of the network."
            )
        return values

    def _column(self, table: Table, column: Column, read: Callable[[Cell], Any]) -> list[Any]:
        if column not in table.cells:
            return [None] * len(table.row_numbers)
        values = table.read(column, read, self._report)
        if column.name not in _MAY_BE_EMPTY and None in values:
            cells = enumerate(table.cells[column])
            empty = ((index, "the cell is empty") for index, cell in cells if is_empty(cell))
            table.report_cells(column, empty, self._report)
        return values

    def _stage(self, cell: Cell) -> str:
        name = read_text(cell)
        if name not in self._ids and (alike := self._look_alikes.get(_loosely(name))):
            raise CellError(
                f"is no stage, but '{alike}' is. Spell them alike; a spreadsheet keeps leading "
                "zeros only in a column formatted as text"
            )
        return self._ids.get(name, name)

    def _drop_totals(self, table: Table) -> None:
        """A last row that says Total and has no date."""
        if not table.row_numbers:
            return
        last = {column: cells[-1] for column, cells in table.cells.items()}
        dates = [cell for column, cell in last.items() if column.content == "date"]
        if any(map(says_total, last.values())) and all(is_empty(d) or says_total(d) for d in dates):
            detail = f"{table.place(-1)}: left out the row of totals."
            self._report.findings.append(Finding.note("left_out", detail))
            for cells in table.cells.values():
                cells.pop()
            table.row_numbers.pop()

    def _warn_of_overlap(self, tables: Sequence[Table], lines: OrderLines) -> None:
        """Exports for 'this year' and 'last month' would count that month twice."""
        if len(tables) < 2:
            return
        seen: set[tuple[str, date]] = set()
        start = 0
        for table in tables:
            end = start + len(table.row_numbers)
            own = list(zip(lines.stage[start:end], lines.day[start:end].tolist(), strict=True))
            again = next((index for index, pair in enumerate(own) if pair in seen), None)
            if again is not None:
                detail = (
                    f"{table.place(again)}: an earlier table also has order lines for this stage "
                    "and day. All are counted; check that the tables do not overlap."
                )
                self._report.findings.append(Finding.warning("overlap", detail))
            seen.update(own)
            start = end


def _loosely(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return " ".join(words).lstrip("0").rstrip(".")


def _quantity(numbers: NumberReader, cell: Cell) -> float:
    number = numbers.number(cell)
    if abs(number) > LARGEST_NUMBER:
        raise CellError(f"is above {LARGEST_NUMBER:g}")
    return number


def _days(dates: list[date | None]) -> Days:
    # NumPy converts date objects slowly, and a history has few different ones.
    codes = {day: code for code, day in enumerate(set(dates))}
    return np.array(list(codes), dtype="datetime64[D]")[[codes[day] for day in dates]]


def _places(tables: Sequence[Table]) -> Callable[[int], str]:
    starts = [0, *accumulate(len(table.row_numbers) for table in tables)]

    def place(line: int) -> str:
        which = bisect_right(starts, line) - 1
        return tables[which].place(line - starts[which])

    return place
