"""XLSX workbooks.

openpyxl streams the rows and tells an error cell from an empty one. Calamine is six times as fast,
but reads #N/A as an empty cell, which would turn a failed look-up into a lead time of 0.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import openpyxl

from basestock.fitting.findings import Finding
from service.tables.reading.archives import members
from service.tables.reading.header import schema_named
from service.tables.reading.report import MAX_ROWS, Report, UnreadableError
from service.tables.reading.table import Sheet
from service.tables.text import Cell

# openpyxl makes an object of every element outside the sheets, such as styles and shared texts.
_MAX_OTHER_ELEMENTS = 2_000_000
_MAX_SHEET_ELEMENTS = 12_000_000
_DOCUMENT_TYPE = [b"<!DOCTYPE", "<!DOCTYPE".encode("utf-16-le")]
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-F])_")

# It warns of features that it would lose on saving, and nothing is saved.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def workbook_sheets(
    name: str, content: bytes, archive: zipfile.ZipFile, report: Report
) -> Iterator[Sheet]:
    _check_parts(name, archive)
    try:
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
    except Exception:  # A damaged part can raise nearly anything.
        raise UnreadableError(f"{name}: the workbook is damaged; save it again as XLSX.") from None
    for sheet in book.worksheets:
        origin = f"{name}, sheet '{sheet.title}'"
        if sheet.sheet_state == "visible":
            yield Sheet(origin, schema_named(sheet.title), _rows(origin, sheet))
        else:
            report.findings.append(Finding.warning("file", f"{origin} is hidden and was not read."))


def _check_parts(name: str, archive: zipfile.ZipFile) -> None:
    in_sheets = elsewhere = 0
    for part, content in members(name, archive):
        if not content[:100].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            continue
        if any(mark in content for mark in _DOCUMENT_TYPE) and not part.endswith(".svg"):
            raise UnreadableError(f"{name}: it defines XML entities, which no spreadsheet does.")
        elements = content.count(b"<") - content.count(b"</")
        if part.startswith("xl/worksheets/"):
            in_sheets += elements
            _check_formulas(name, content)
        elif not part.startswith(("xl/pivotCache/", "xl/calcChain")):
            elsewhere += elements
        is_long = content.count(b"<row") > MAX_ROWS
        if is_long or in_sheets > _MAX_SHEET_ELEMENTS or elsewhere > _MAX_OTHER_ELEMENTS:
            raise UnreadableError(
                f"{name}: the workbook has too many cells. Save its tables as CSV files."
            )


def _check_formulas(name: str, sheet: bytes) -> None:
    """A script can write a formula without its result, which would be read as an empty cell."""
    for match in _NO_RESULT.finditer(sheet):
        start = sheet.rfind(b"<c ", max(match.start() - 10_000, 0), match.start())
        tag = sheet[start : start + 200].partition(b">")[0].decode(errors="replace")
        if 't="str"' not in tag:
            address = re.search(r'r="(\w+)"', tag)
            raise UnreadableError(
                f"{name}: the formula in {address[1] if address else 'a cell'} has no saved "
                "result. Open the workbook in a spreadsheet program and save it."
            )


def _rows(origin: str, sheet: Any) -> Iterator[list[Cell]]:
    # Some programs state a wrong size, at which openpyxl would stop.
    sheet.reset_dimensions()
    try:
        for row in sheet.iter_rows():
            yield ["" if cell.value is None else _content(cell) for cell in row]
    except Exception:
        raise UnreadableError(f"{origin}: the sheet is damaged; save it again as XLSX.") from None


def _content(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, str):
        return _ESCAPED_CONTROL.sub(lambda m: chr(int(m[1], 16)), value) if "_x" in value else value
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if type(value) is int and (zeros := cell.number_format).startswith("00"):
        # An id such as 00042, kept as the number 42 in the format 00000.
        return value if zeros.strip("0") else f"{value:0{len(zeros)}}"
    return value if type(value) in (int, float) else str(value).upper()
