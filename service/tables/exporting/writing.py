"""Write tables as CSV files or a workbook, so that no text becomes a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from basestock.errors import Fault, InvalidInputError
from service.tables.options import MEDIA_TYPES, FileFormat
from service.tables.text import looks_like_formula

Row = dict[str, str | float | None]

_LONGEST_CELL = 32_767
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class Grid:
    name: str
    header: Sequence[str]
    rows: Sequence[Row]
    text_columns: Collection[str] = ()
    """Formatted as text in a workbook, so that what is typed there keeps its leading zeros."""


@dataclass(frozen=True)
class Export:
    name: str
    """A file name that holds none of the user's text."""
    content: bytes
    left_out: Sequence[str] = ()
    """The stages of a list of changes that have no row."""

    @property
    def media_type(self) -> str:
        return MEDIA_TYPES[self.name.rpartition(".")[2]]


def write_grids(name: str, grids: Sequence[Grid], file_format: FileFormat) -> Export:
    """Several CSV files come in a ZIP archive."""
    if file_format == "xlsx":
        return Export(f"{name}.xlsx", _workbook(grids))
    if len(grids) == 1:
        return Export(f"{name}.csv", _csv(grids[0]))
    packed = io.BytesIO()
    # Not compressed: an import refuses archives that unpack to very many times their size.
    with zipfile.ZipFile(packed, "w") as archive:
        for grid in grids:
            archive.writestr(f"{grid.name}.csv", _csv(grid))
    return Export(f"{name}.zip", packed.getvalue())


def number_text(number: float) -> str:
    """The shortest digits that give the same number back."""
    return repr(number).removesuffix(".0")


def _csv(grid: Grid) -> bytes:
    def spelt(value: str | float | None) -> str:
        if isinstance(value, str):
            return "'" + value if looks_like_formula(value) else value
        return "" if value is None else number_text(value)

    file = io.StringIO()
    minimal, quoting = csv.writer(file), csv.writer(file, quoting=csv.QUOTE_ALL)
    for values in [grid.header, *([row.get(name) for name in grid.header] for row in grid.rows)]:
        cells = [spelt(value) for value in values]
        # A spreadsheet may split at these too, and find a formula in the middle of a text.
        (quoting if any(";" in cell or "\t" in cell for cell in cells) else minimal).writerow(cells)
    text = file.getvalue()
    # Excel needs the byte-order mark to read accents; without any, it only trips up scripts.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _workbook(grids: Sequence[Grid]) -> bytes:
    for grid in grids:
        _check_lengths(grid)
    book = Workbook(write_only=True)
    for grid in grids:
        sheet = book.create_sheet(grid.name)
        sheet.freeze_panes = "B2"
        for number, name in enumerate(grid.header, start=1):
            column = sheet.column_dimensions[get_column_letter(number)]
            lengths = (len(str(row.get(name, ""))) for row in grid.rows[:100])
            column.width = min(max([10, len(name), *lengths]) + 2, 50)
            if name in grid.text_columns:
                column.number_format = "@"
        header = [_cell(sheet, name) for name in grid.header]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in grid.rows:
            values = map(row.get, grid.header)
            sheet.append([None if value is None else _cell(sheet, value) for value in values])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _check_lengths(grid: Grid) -> None:
    for number, row in enumerate(grid.rows, start=2):
        for name, value in row.items():
            if isinstance(value, str) and len(_escaped(value)) > _LONGEST_CELL:
                detail = (
                    f"Sheet '{grid.name}', row {number}, column '{name}': a workbook's cell holds "
                    f"at most {_LONGEST_CELL:,} characters. Export as CSV."
                )
                raise InvalidInputError([Fault("", detail)])


def _escaped(text: str) -> str:
    return _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _cell(sheet: Any, value: str | float) -> Any:
    # Left to itself, openpyxl takes "=1" for a formula and drops a number's 17th digit.
    if not isinstance(value, str):
        cell = WriteOnlyCell(sheet, number_text(value))
        cell.data_type = "n"
        return cell
    cell = WriteOnlyCell(sheet, _escaped(value))
    cell.data_type = "s"
    cell.number_format = "@"
    if looks_like_formula(value):
        # It then stays text when someone edits it, too.
        cell.quotePrefix = True
    return cell
