"""Numbers as people write them: 1.234,5 and 1,234.5, 95%, € 12, (3) and 3-."""

import math
import re
from collections.abc import Iterator
from datetime import date

from service.tables.options import DecimalMark
from service.tables.reading.table import Table
from service.tables.text import Cell, CellError, read_text

_SIGNS = {"point": ".", "comma": ","}
_LOOK_ALIKES = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: "-", 0x2019: "'"}
_DRESSED = re.compile(
    r"([-+]?)[€$£¥]?\s?(-?)([\d.,][\d.,'\s]*?)([eE][-+]?\d{1,3})?\s?([%€$£¥]?)(-?)"
)
_DIGITS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,'\s])(\d{2,3}\2)*\d{3})(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.'\s])(\d{3}\2)*\d{3})(,\d*)?"),
}
_LIST_SEPARATOR = re.compile(r"[|;]")
_LONGEST = 60


class NumberReader:
    """1,234 is read by what the table's other numbers show, else by the option, else refused."""

    def __init__(self, table: Table, decimal: DecimalMark | None) -> None:
        self._mark = _decimal_mark(table, decimal)

    def number(self, cell: Cell) -> float:
        if isinstance(cell, date):
            raise CellError("is a date, not a number; the spreadsheet may have converted it")
        readings = _readings(read_text(cell) if isinstance(cell, str) else repr(cell))
        if not readings:
            raise CellError("is not a number")
        if not isinstance(cell, str):
            return cell
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._mark is None:
            raise CellError(
                f"is {readings['point']:.15g} with a decimal point and {readings['comma']:.15g} "
                "with a decimal comma; set decimal to point or comma"
            )
        return readings[self._mark]

    def numbers(self, cell: Cell) -> list[float]:
        if not isinstance(cell, str):
            return [self.number(cell)]
        numbers = []
        for part in _LIST_SEPARATOR.split(cell):
            try:
                numbers.append(self.number(part))
            except CellError as error:
                raise CellError(
                    f"must be a list such as 2 | 5 | 20, but '{part.strip()[:_LONGEST]}' {error}"
                ) from None
        return numbers


def _readings(text: str) -> dict[DecimalMark, float]:
    """What the text means under each decimal mark that it fits."""
    if len(text) > _LONGEST:
        return {}
    text = text.translate(_LOOK_ALIKES)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _DRESSED.fullmatch(text)
    if not match or not re.search(r"\d", match[3]):
        return {}
    sign, digits = match[1] + match[2] + match[6], match[3]
    # Shifting the exponent keeps 99.9% the same number as 0.999.
    exponent = int((match[4] or "e0")[1:]) - (2 if match[5] == "%" else 0)
    readings: dict[DecimalMark, float] = {}
    for mark, pattern in _DIGITS.items():
        if len(sign) < 2 and pattern.fullmatch(digits):
            whole, _, fraction = digits.partition(_SIGNS[mark])
            whole = re.sub(r"\D", "", whole)
            value = float(f"{sign}{whole}.{fraction}e{exponent}")
            if math.isfinite(value):
                readings[mark] = int(value) if value.is_integer() and abs(value) < 2**53 else value
    # No one groups thousands before an exponent.
    if match[4] and len(readings) == 2:
        del readings["point" if "," in digits else "comma"]
    return readings


def _decimal_mark(table: Table, option: DecimalMark | None) -> DecimalMark | None:
    marks = {mark for text in _texts(table) if len(fits := _readings(text)) == 1 for mark in fits}
    if not marks and not option and table.sheet.is_comma_separated:
        # Commas between cells go with points in numbers. A quoted "1,234" could still be either.
        return None if any("," in text for text in _texts(table)) else "point"
    # The option is for the whole import, and may be meant for another of its files.
    return marks.pop() if len(marks) == 1 else option


def _texts(table: Table) -> Iterator[str]:
    for column, cells in table.cells.items():
        if column.content in ("number", "numbers"):
            for cell in set(cells):
                if isinstance(cell, str) and ("," in cell or "." in cell):
                    yield from (part.strip() for part in _LIST_SEPARATOR.split(cell))
