"""Dates as people write them. A time of day is passed over: the day is the one written."""

import contextlib
import re
from datetime import date, timedelta
from functools import lru_cache

from service.tables.options import FIRST_DAY, LAST_DAY, DateOrder
from service.tables.reading.table import Table
from service.tables.text import Cell, CellError, read_text

Readings = dict[DateOrder, date]

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d\d")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d_]{3,})")
_SERIAL = re.compile(r"(\d{5})([.,]\d*)?")
_SERIAL_ZERO = date(1899, 12, 30)
_MONTHS = [
    "january januar",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
]
_LONGEST = 60


class DateReader:
    """03/04/2026 is read by the option, else by what the table's other dates show, else refused."""

    def __init__(self, table: Table, order: DateOrder | None) -> None:
        self._order = order
        self._possible = set(_ORDERS)
        self._witness = ""
        texts = {
            _without_time(cell): None
            for column, cells in table.cells.items()
            if column.content == "date"
            for cell in cells
            if isinstance(cell, str)
        }
        for text in texts:
            fitting = self._possible & _readings(text).keys()
            if fitting and fitting != self._possible:
                self._possible, self._witness = fitting, text

    def day(self, cell: Cell) -> date:
        if isinstance(cell, date):
            return _in_range(cell)
        text = _without_time(read_text(cell))
        readings = _readings(text)
        if not readings:
            raise CellError("is not a date; write it like 2026-01-31")
        if self._order:
            # The option also opens up readings that are too unusual to be guessed at.
            day = _readings(text, self._order).get(self._order)
            if day is None:
                raise CellError(f"is not a date in the order {self._order}")
            return _in_range(day)
        days = {readings[order] for order in self._possible if order in readings}
        if not days:
            raise CellError(f"has day and month in another order than '{self._witness}'")
        # 03.04.2026 is day first wherever dots are used.
        if len(days) > 1 and "." in text and "dmy" in self._possible & readings.keys():
            return _in_range(readings["dmy"])
        if len(days) > 1:
            choices = " and ".join(f"{day} as {order}" for order, day in readings.items())
            raise CellError(f"is {choices}, and no other date tells which; set date_order")
        return _in_range(days.pop())


def _in_range(day: date) -> date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise CellError(f"lies outside the years {FIRST_DAY.year} to {LAST_DAY.year}")
    return day


def _without_time(text: str) -> str:
    match = _TIME_OF_DAY.search(text, 0, _LONGEST)
    return (text[: match.start()] if match else text[:_LONGEST]).strip()


@lru_cache(maxsize=2**14)
def _readings(text: str, asked: DateOrder | None = None) -> Readings:
    """What the text means under each order that it fits. A plain date fits all of them."""
    if serial := _SERIAL.fullmatch(text):
        return dict.fromkeys(_ORDERS, _SERIAL_ZERO + timedelta(int(serial[1])))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    text = _WEEKDAY.sub("", text.casefold())
    parts = [number or word for number, word in _PART.findall(text)]
    if len(parts) != 3 or _PART.sub("", text).strip(" ,./-"):
        return {}
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return _whatever_the_order(_date(parts, "ymd"))
    if not parts[0].isdecimal():
        return _whatever_the_order(_date(parts, "mdy"))
    if not parts[1].isdecimal():
        is_year_first = asked == "ymd" and len(parts[2]) < 4
        return _whatever_the_order(_date(parts, "ymd" if is_year_first else "dmy"))
    orders = _ORDERS if "-" in text or asked == "ymd" else _ORDERS[:2]
    return {order: day for order in orders if (day := _date(parts, order))}


def _whatever_the_order(day: date | None) -> Readings:
    return dict.fromkeys(_ORDERS, day) if day else {}


def _date(parts: list[str], order: DateOrder) -> date | None:
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    for number, names in enumerate(_MONTHS, start=1):
        if any(name.startswith(month) for name in names.split()):
            month = str(number)
    with contextlib.suppress(ValueError, OverflowError):
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}.get(len(year))
        if century is not None:
            return date(century + int(year), int(month), int(day))
    return None
