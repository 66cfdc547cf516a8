"""From the bytes of a CSV file to its text."""

import json
import re

from basestock.fitting.findings import Finding
from service.tables.reading.report import Report, UnreadableError, shown

# Western words have an accented letter here and there; other scripts have nothing else.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def decode(name: str, content: bytes, code_page: str | None, report: Report) -> str:
    # The json module tells the Unicode encodings apart, by a byte-order mark or by their zeros.
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        # The error counts from after a UTF-8 mark.
        first_stray = error.start + len(content) - len(error.object)
    if encoding != "utf-8":
        raise _not_valid(name, content, first_stray, encoding.removesuffix("-sig"))
    if code_page:
        try:
            return content.decode(code_page)
        except UnicodeDecodeError as error:
            raise _not_valid(name, content, error.start, code_page) from None
    line = content.count(b"\n", 0, first_stray) + 1
    if _NOT_WESTERN.search(content):
        raise UnreadableError(
            f"{name}, row {line}: the text is neither UTF-8 throughout nor Windows-1252. Save the "
            "file as UTF-8, or set encoding to its code page, such as cp1251 or gbk."
        )
    text = content.decode("cp1252")
    sample = text[max(first_stray - 20, text.rfind("\n", 0, first_stray) + 1) : first_stray + 20]
    detail = (
        f"{name} is not Unicode and was read as Windows-1252, so row {line} has "
        f"{shown(sample.splitlines()[0])}. If that is wrong, set encoding."
    )
    report.findings.append(Finding.warning("encoding", detail))
    return text


def _not_valid(name: str, content: bytes, position: int, encoding: str) -> UnreadableError:
    line = content.count(b"\n", 0, position) + 1
    return UnreadableError(
        f"{name}, row {line}: this is not valid {encoding.upper()} text. Save the file as UTF-8."
    )
