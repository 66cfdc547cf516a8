"""Text in a cell: tidied when it is read, and marked where it must be taken as it stands."""

import json
import re
import unicodedata
from datetime import date

Cell = str | float | date
"""An empty cell is the empty text."""

_PADDING = " \t\r\n\0\xa0\u2007\u200b\u202f\u3000\ufeff"
_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(CALC|DIV/0|NULL|NUM|REF|SPILL|VALUE)!|NAME\?)")
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE)
# What a workbook cannot hold, or takes for one of its own escapes.
_FRAGILE = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|x[0-9A-Fa-f]{4}_")


class CellError(Exception):
    """A cell cannot be read. The message continues a sentence that starts with its content."""


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip(_PADDING).replace("\xa0", " "))


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip(_PADDING)


def looks_like_formula(text: str) -> bool:
    return _FORMULA.match(text) is not None


def says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(tidy(cell)) is not None


def read_text(cell: Cell) -> str:
    if isinstance(cell, date):
        return cell.isoformat()
    if not isinstance(cell, str):
        return str(cell).removesuffix(".0")
    text = tidy(cell)
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError("is a spreadsheet's error; repair the formula")
    if text.startswith("'\"") and text.endswith('"'):
        try:
            return str(json.loads(text[1:])).encode().decode()
        except ValueError:
            return text
    return text[1:] if text.startswith("'") and looks_like_formula(text[1:]) else text


def spell_text(text: str) -> str:
    """What `read_text` reads as exactly this text, from a CSV file or a workbook."""
    try:
        survives = text and read_text(text) == text and not _FRAGILE.search(text)
    except CellError:
        survives = False
    return text if survives else spell_literally(text)


def spell_literally(text: str) -> str:
    return "'" + json.dumps(text).replace("_", "\\u005f")
