"""Tell files apart by their content, whatever they are called, and read the tables in them."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from basestock.fitting.findings import Finding, counted
from service.tables.columns import SCHEMAS
from service.tables.reading.archives import is_archive, members, open_archive
from service.tables.reading.delimited import delimited_sheet
from service.tables.reading.encodings import decode
from service.tables.reading.header import SEARCHED_ROWS
from service.tables.reading.report import MAX_BYTES, Report, UnreadableError
from service.tables.reading.table import Sheet, Table, read_table
from service.tables.reading.workbooks import workbook_sheets

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes


@dataclass
class Contents:
    tables: list[Table] = field(default_factory=list)
    documents: list[Upload] = field(default_factory=list)
    """The files that hold JSON."""


def uploads_at(paths: Iterable[Path]) -> Iterator[Upload]:
    """The files, and the tables in the folders."""
    for path in paths:
        is_folder = path.is_dir()
        for each in sorted(path.iterdir()) if is_folder else [path]:
            if not is_folder or _is_table_file(each.name):
                with each.open("rb") as file:
                    # Enough to be refused as too large.
                    yield Upload(str(each), file.read(MAX_BYTES + 1))


def _is_table_file(name: str) -> bool:
    """Which files of a folder or an archive are read: not a system's own, or Excel's locks."""
    base = PurePosixPath(name).name
    return base.lower().endswith(_TABLE_ENDINGS) and not base.startswith((".", "~$"))


def read_uploads(uploads: Iterable[Upload], code_page: str | None, report: Report) -> Contents:
    contents = Contents()
    seen: dict[bytes, str] = {}
    for upload in uploads:
        name, content = upload.name.encode(errors="replace").decode(), upload.content
        report.count_files(name, 1, 0 if is_archive(content) else len(content))
        try:
            if content and content in seen:
                raise UnreadableError(f"{name}: it is the same file as {seen[content]}; keep one.")
            seen[content] = name
            if _is_json(content):
                contents.documents.append(Upload(name, content))
            else:
                contents.tables += _tables(name, content, code_page, report)
        except UnreadableError as error:
            report.fault(str(error))
    return contents


def _is_json(content: bytes) -> bool:
    start = content[:200].decode(json.detect_encoding(content), errors="ignore")
    return start.lstrip("\ufeff \t\r\n").startswith("{")


def _tables(
    name: str, content: bytes, code_page: str | None, report: Report, *, is_packed: bool = False
) -> Iterator[Table]:
    if content.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise UnreadableError(f"{name}: save this workbook as XLSX, without a password.")
    if not is_archive(content):
        text = decode(name, content, code_page, report)
        if not text or text.isspace():
            raise UnreadableError(f"{name}: the file is empty.")
        yield from _table(delimited_sheet(name, text, report), report, must_be_one=not is_packed)
        return
    archive = open_archive(name, content, report)
    if "[Content_Types].xml" in archive.namelist():
        for sheet in workbook_sheets(name, archive, report):
            yield from _table(sheet, report, must_be_one=False)
    elif is_packed or not any(map(_is_table_file, archive.namelist())):
        raise UnreadableError(f"{name}: this is no XLSX workbook, and no ZIP archive of tables.")
    else:
        for part, packed in members(name, archive):
            if _is_table_file(part):
                yield from _tables(f"{name}/{part}", packed, code_page, report, is_packed=True)
            elif packed:
                report.findings.append(Finding.note("file", f"{name}/{part} was not read."))


def _table(sheet: Sheet, report: Report, *, must_be_one: bool) -> Iterator[Table]:
    try:
        table = read_table(sheet, report)
    except UnreadableError as error:
        report.fault(str(error))
        return
    if table:
        rows = counted(len(table.row_numbers), "row")
        detail = f"{sheet.origin}: read {rows} as the table '{table.schema.name}'."
        report.findings.append(Finding.note("file", detail))
        yield table
        return
    schemas = [sheet.expected] if sheet.expected else SCHEMAS
    needs = "; ".join(
        f"{schema.name}: {', '.join(schema.required) or 'settings such as time_unit, side by side'}"
        for schema in schemas
    )
    cause = f"none of its first {SEARCHED_ROWS} rows is a header with the columns needed ({needs})"
    if must_be_one or sheet.expected:
        report.fault(f"{sheet.origin}: {cause}.")
    else:
        report.findings.append(Finding.warning("file", f"{sheet.origin} was not read: {cause}."))
