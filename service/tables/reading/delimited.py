"""CSV files, with commas, semicolons, tabs or bars."""

import contextlib
import csv
import io
from collections.abc import Iterator

from service.tables.columns import Schema
from service.tables.reading.header import SEARCHED_ROWS, find_header, schema_named
from service.tables.reading.report import MAX_BYTES, MAX_CELLS, MAX_ROWS, Report, UnreadableError
from service.tables.reading.table import Sheet

_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 200_000

# A table of values can be longer than the default of 131,072 characters.
csv.field_size_limit(MAX_BYTES)


def delimited_sheet(name: str, text: str, report: Report) -> Sheet:
    expected = schema_named(name)
    sample = text[:_SAMPLE_CHARACTERS]
    # csv.Sniffer is misled by titles and decimal commas. The header's names are known, though.
    separator = max(_SEPARATORS, key=lambda each: _names_found(sample, each, expected))
    lines, cells = max(text.count("\n"), text.count("\r")), text.count(separator)
    if lines > MAX_ROWS or cells > MAX_CELLS:
        report.count_rows(name, lines, cells)
    return Sheet(name, expected, _rows(name, text, separator), separator == ",")


def _names_found(sample: str, separator: str, expected: Schema | None) -> int:
    rows: list[list[str]] = []
    with contextlib.suppress(UnreadableError):
        for row in _rows("", sample, separator):
            rows.append(row)
            if len(rows) == SEARCHED_ROWS:
                break
    header = find_header(rows, expected)
    return header.known if header else 0


def _rows(name: str, text: str, separator: str) -> Iterator[list[str]]:
    # Strict, or a quote that is never closed would swallow the rows after it.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for row in reader:
            yield row
            number += 1
    except csv.Error:
        raise UnreadableError(
            f"{name}, row {number}: a quote is not closed, or text follows it. A quoted cell ends "
            'with its quote, and a quote inside it is doubled ("").'
        ) from None
