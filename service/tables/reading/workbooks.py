"""XLSX workbooks: which sheets they have, and what their cells refer to."""

import warnings
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import fromstring

from openpyxl.packaging.relationship import get_dependents
from openpyxl.reader.workbook import WorkbookParser
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.xml.constants import ARC_STYLE, ARC_WORKBOOK, ARC_WORKBOOK_RELS

from basestock.fitting.findings import Finding
from service.tables.reading.archives import members
from service.tables.reading.header import schema_named
from service.tables.reading.report import Report, UnreadableError
from service.tables.reading.sheet_xml import Lookups, NumberFormat, shared_texts, sheet_rows
from service.tables.reading.table import Sheet

_MAX_ELEMENTS = 20_000_000
# Of the styles and the list of sheets, which are read whole.
_MAX_OUTLINE_ELEMENTS = 300_000
_DOCUMENT_TYPE = [b"<!DOCTYPE", "<!DOCTYPE".encode("utf-16-le")]

# It warns of features that it would lose on saving, and nothing is saved.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def workbook_sheets(name: str, archive: zipfile.ZipFile, report: Report) -> Iterator[Sheet]:
    parts = {part: xml for part, xml in members(name, archive) if part.endswith((".xml", ".rels"))}
    _check_parts(name, parts)
    try:
        outline = WorkbookParser(archive, ARC_WORKBOOK, keep_links=False)
        outline.parse()
        # Each part is taken once, so that a thousand sheets cannot share a large one.
        sheets = [(sheet, parts.pop(link.target)) for sheet, link in outline.find_sheets()]
        links = get_dependents(archive, ARC_WORKBOOK_RELS)
        texts = [link.target for link in links if link.Type.endswith("/sharedStrings")]
        lookups = Lookups(
            shared_texts(parts.get(texts[0], b"")) if texts else [],
            _number_formats(parts[ARC_STYLE]) if ARC_STYLE in parts else {},
            outline.wb.epoch,
        )
    except Exception:  # For a damaged part, openpyxl can raise nearly anything.
        raise UnreadableError(
            f"{name}: this is damaged, or no ordinary workbook; save it again as XLSX."
        ) from None
    for sheet, xml in sheets:
        origin = f"{name}, sheet '{sheet.name}'"
        if sheet.state in ("hidden", "veryHidden"):
            report.findings.append(Finding.warning("file", f"{origin} is hidden and was not read."))
        else:
            yield Sheet(origin, schema_named(sheet.name), sheet_rows(origin, xml, lookups, report))


def _check_parts(name: str, parts: dict[str, bytes]) -> None:
    if any(mark in xml for xml in parts.values() for mark in _DOCUMENT_TYPE):
        raise UnreadableError(f"{name}: it defines XML entities, which no spreadsheet does.")
    elements = {part: xml.count(b"<") - xml.count(b"</") for part, xml in parts.items()}
    in_outline = sum(count for part, count in elements.items() if part.endswith(".rels"))
    in_outline += elements.get(ARC_STYLE, 0) + elements.get(ARC_WORKBOOK, 0)
    if sum(elements.values()) > _MAX_ELEMENTS or in_outline > _MAX_OUTLINE_ELEMENTS:
        raise UnreadableError(f"{name}: it has too many cells or styles; save its tables as CSV.")


def _number_formats(xml: bytes) -> dict[str | None, NumberFormat]:
    styles = fromstring(xml)
    codes = BUILTIN_FORMATS | {
        int(each.attrib["numFmtId"]): each.attrib["formatCode"]
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = {number: NumberFormat.of(code) for number, code in codes.items()}
    # The dates of East Asian locales, which have numbers but no codes.
    formats = dict.fromkeys([*range(27, 37), *range(50, 59)], NumberFormat(is_date=True)) | formats
    return {
        str(index): formats.get(int(style.get("numFmtId", 0)), NumberFormat())
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }
