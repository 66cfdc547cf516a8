"""What one import has met so far: faults, findings, and how much it has read."""

from dataclasses import dataclass, field

from basestock.errors import Fault, InvalidInputError
from basestock.fitting.findings import Finding
from service.tables.text import Cell

MAX_FILES = 1000
MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 40_000_000
MAX_COLUMNS = 1000
_MOST_FAULTS = 100


class UnreadableError(Exception):
    """A file or sheet cannot be read any further. The message names it."""


@dataclass
class Report:
    faults: list[Fault] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    _files: int = 0
    _bytes: int = 0
    _rows: int = 0
    _cells: int = 0

    def fault(self, detail: str, pointer: str = "") -> None:
        if len(self.faults) == _MOST_FAULTS:
            self._stop(f"Reading stopped after {_MOST_FAULTS} faults.")
        self.faults.append(Fault(pointer, detail))

    def raise_faults(self) -> None:
        if self.faults:
            raise InvalidInputError(self.faults)

    def count_files(self, name: str, files: int, size: int) -> None:
        self._files += files
        self._bytes += size
        if self._files > MAX_FILES:
            self._too_much(name, f"{MAX_FILES:,} files, with those packed in others")
        if self._bytes > MAX_BYTES:
            self._too_much(name, f"{MAX_BYTES // 2**20} MiB, once unpacked")

    def count_rows(self, origin: str, rows: int, cells: int) -> None:
        self._rows += rows
        self._cells += cells
        if self._rows > MAX_ROWS:
            self._too_much(origin, f"{MAX_ROWS:,} rows")
        if self._cells > MAX_CELLS:
            self._too_much(origin, f"{MAX_CELLS:,} cells")

    def _too_much(self, origin: str, limit: str) -> None:
        self._stop(f"{origin}: this is too large; one import takes at most {limit}.")

    def _stop(self, detail: str) -> None:
        raise InvalidInputError([*self.faults, Fault("", detail)])


def shown(cell: Cell) -> str:
    text = str(cell).strip()
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"
