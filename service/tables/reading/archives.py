"""ZIP archives, which workbooks are too. Their size is checked before anything is unpacked."""

import io
import zipfile
import zlib
from collections.abc import Iterator

from service.tables.reading.report import MAX_FILES, Report, UnreadableError

# Tables pack to between a fifth and a thirtieth.
_MAX_RATIO = 100
_HARMLESS_BYTES = 8 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def is_archive(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def open_archive(name: str, content: bytes, report: Report) -> zipfile.ZipFile:
    # Opening reads the whole directory, so count its entries by their signature first.
    if (entries := content.count(b"PK\x01\x02")) > MAX_FILES:
        report.count_files(name, entries, 0)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE:
        raise _damaged(name) from None
    size = sum(member.file_size for member in archive.infolist())
    report.count_files(name, entries, size)
    if size > max(_HARMLESS_BYTES, _MAX_RATIO * len(content)):
        raise UnreadableError(
            f"{name}: it unpacks to {size // 2**20} MiB, over {_MAX_RATIO} times its size."
        )
    return archive


def members(name: str, archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for member in archive.infolist():
        # Other methods unpack without regard to the size asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableError(f"{name}: only ZIP's usual method, deflate, is read.")
        try:
            with archive.open(member) as file:
                # A member that is longer than it claims fails its checksum here.
                content = file.read(member.file_size + 1)
        except _DAMAGE:
            raise _damaged(name) from None
        yield member.filename, content


def _damaged(name: str) -> UnreadableError:
    return UnreadableError(f"{name}: the file is damaged, cut short or locked with a password.")
