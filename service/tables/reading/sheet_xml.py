"""The cells of a workbook's sheet, streamed from its XML (ECMA-376, part 1, §18.3 and §18.4).

openpyxl's own reader takes over half a minute for a million order lines. Calamine is quick, but
reads #N/A as an empty cell, which would turn a failed look-up into a lead time of 0.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from typing import cast
from xml.parsers import expat

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel

from service.tables.reading.report import Report, UnreadableError
from service.tables.text import Cell

_CHUNK_BYTES = 2**14
_BYTES_OF_A_CELL = 40
_LAST_ROW, _LAST_COLUMN, _LAST_DATE = 2**20, 2**14, 2_900_000
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_")


@dataclass(frozen=True)
class NumberFormat:
    is_date: bool = False
    digits: int = 0
    """Of a format such as 00000, in which the number 42 is the id 00042."""

    @classmethod
    def of(cls, code: str) -> "NumberFormat":
        is_padded = re.fullmatch("0{2,40}", code)
        return cls(is_date_format(code[:255]), len(code) if is_padded else 0)


@dataclass(frozen=True)
class Lookups:
    """What the cells of a workbook refer to."""

    texts: Sequence[str]
    formats: dict[str | None, NumberFormat]
    """By a cell's style number."""
    epoch: datetime


class _TextReader:
    """Gathers the text of one cell or shared text, which formatting may have cut into runs."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.runs: list[str] = []
        self._is_pronunciation = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "v" or (tag == "t" and not self._is_pronunciation):
            self.parser.CharacterDataHandler = self.runs.append
        elif tag == "rPh":
            self._is_pronunciation = True
        elif ":" in tag:
            self.start(tag.rpartition(":")[2], attributes)

    def end(self, tag: str) -> None:
        if tag in {"v", "t"}:
            self.parser.CharacterDataHandler = None
        elif tag == "rPh":
            self._is_pronunciation = False
        elif ":" in tag:
            self.end(tag.rpartition(":")[2])

    def take_text(self) -> str:
        text = "".join(self.runs)
        self.runs.clear()
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text

    def parse(self, xml: bytes) -> Iterator[None]:
        """Pauses after each chunk."""
        for start in range(0, len(xml), _CHUNK_BYTES):
            self.parser.Parse(xml[start : start + _CHUNK_BYTES], start + _CHUNK_BYTES >= len(xml))
            yield


class _SharedTextReader(_TextReader):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def end(self, tag: str) -> None:
        if tag == "si":
            self.texts.append(self.take_text())
        else:
            _TextReader.end(self, tag)


class _RowReader(_TextReader):
    def __init__(self, origin: str, lookups: Lookups, report: Report) -> None:
        super().__init__()
        self.finished: list[tuple[int, list[Cell]]] = []
        self._origin, self._lookups, self._report = origin, lookups, report
        self._value = lru_cache(maxsize=2**16)(partial(_value, lookups))
        self._row: list[Cell] = []
        self._cell: dict[str, str] = {}
        self._number = self._column = 0
        self._has_formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self._cell, self._has_formula = attributes, False
        elif tag == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._row, self._column = [], 0
        elif tag == "f":
            self._has_formula = True
        else:
            _TextReader.start(self, tag, attributes)

    def end(self, tag: str) -> None:
        if tag == "c":
            self._end_cell()
        elif tag == "row":
            self.finished.append((self._number, self._row))
        elif tag == "sheetData":
            # What follows has other elements called row.
            self.parser.StartElementHandler = self.parser.EndElementHandler = None
        else:
            _TextReader.end(self, tag)

    def _end_cell(self) -> None:
        letters = self._cell.get("r", "").rstrip("0123456789")
        self._column = column_index_from_string(letters) if letters else self._column + 1
        if not len(self._row) < self._column <= _LAST_COLUMN:
            raise ValueError("a cell is out of place")
        kind = self._cell.get("t", "n")
        if text := self.take_text():
            if gap := self._column - 1 - len(self._row):
                self._row += [""] * gap
            self._row.append(
                self._shared(text) if kind == "s" else self._value(kind, self._cell.get("s"), text)
            )
        elif self._has_formula and kind != "str":
            raise UnreadableError(
                f"{self._origin}, row {self._number}, column {letters or self._column}: the "
                "formula has no saved result. Open the workbook in a spreadsheet and save it."
            )

    def _shared(self, number: str) -> str:
        text = self._lookups.texts[int(number)]
        # One long text in a million cells is another way to unpack to a huge size.
        if len(text) > _BYTES_OF_A_CELL:
            self._report.count_files(self._origin, 0, len(text))
        return text


def _value(lookups: Lookups, kind: str, style: str | None, text: str) -> Cell:
    if kind == "b":
        return "TRUE" if text == "1" else "FALSE"
    if kind != "n":
        return text
    number = int(text) if text.isdecimal() and len(text) < 30 else float(text)
    shown_as = lookups.formats.get(style) or NumberFormat()
    if shown_as.is_date and 1 <= number < _LAST_DATE:
        return cast(datetime, from_excel(int(number), lookups.epoch)).date()
    if shown_as.digits and isinstance(number, int):
        return f"{number:0{shown_as.digits}}"
    return number


def shared_texts(xml: bytes) -> list[str]:
    reader = _SharedTextReader()
    for _ in reader.parse(xml):
        pass
    return reader.texts


def sheet_rows(origin: str, xml: bytes, lookups: Lookups, report: Report) -> Iterator[list[Cell]]:
    """From row 1 on, empty rows included."""
    reader, last = _RowReader(origin, lookups, report), 0
    try:
        for _ in reader.parse(xml):
            for number, row in reader.finished:
                if not last < number <= _LAST_ROW:
                    raise ValueError("a row is out of place")
                for _ in range(number - last - 1):
                    yield []
                yield row
                last = number
            reader.finished.clear()
    except (expat.ExpatError, LookupError, ValueError):
        raise UnreadableError(f"{origin}: the sheet is damaged; save it again as XLSX.") from None
