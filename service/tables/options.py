"""What a caller can choose, for the API and the command line alike."""

import codecs
import re
from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

FileFormat = Literal["xlsx", "csv"]
Layout = Literal["plain", "odoo", "sap"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}

FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2099, 12, 31)
Day = Annotated[date, Field(ge=FIRST_DAY, le=LAST_DAY)]

# Python also has codecs that are no character sets, such as zlib and punycode.
_CHARACTER_SET = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|gb|big5|shift_jis|euc_|koi8|tis-")


class ImportOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    time_unit: Literal["day", "working_day", "week"] | None = None
    """What one time unit is. Needed with order lines or receipts, unless the network says."""
    start: Day | None = None
    """The first day that the order lines cover. Default: that of the first line."""
    end: Day | None = None
    """The last day that the order lines cover. Default: that of the last line."""
    decimal: DecimalMark | None = None
    """The decimal mark, for numbers such as 1,234 that could be read both ways."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for dates such as 03/04/2026."""
    encoding: str | None = None
    """The code page of files that are not Unicode, such as cp1251. Default: cp1252."""

    @field_validator("encoding")
    @classmethod
    def _is_a_character_set(cls, encoding: str | None) -> str | None:
        try:
            if encoding is None or _CHARACTER_SET.match(codecs.lookup(encoding).name):
                return encoding
        except (LookupError, ValueError):
            pass
        raise ValueError("name a code page, such as cp1250, cp1251, gbk or shift_jis")
