"""Find a table's header below whatever stands above it, and tell from it which table it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from service.tables.columns import (
    LINKS,
    NETWORK,
    ORDERS,
    RECEIPTS,
    SCHEMAS,
    STAGES,
    Column,
    Schema,
    folded,
)
from service.tables.reading.report import MAX_COLUMNS
from service.tables.text import Cell, tidy

SEARCHED_ROWS = 30

_NAMES = {
    "network": NETWORK,
    "stages": STAGES,
    "links": LINKS,
    "orders": ORDERS,
    "order_lines": ORDERS,
    "receipts": RECEIPTS,
}


@dataclass(frozen=True)
class Header:
    schema: Schema
    index: int
    """Of its row."""
    names: list[str]
    """As written."""
    columns: list[Column | None]

    @property
    def known(self) -> int:
        return len(set(self.columns) - {None})

    @property
    def missing(self) -> list[str]:
        present = {column.name for column in self.columns if column}
        return [name for name in self.schema.required if name not in present]


def schema_named(title: str) -> Schema | None:
    """What a file's or a sheet's name says: 'Orders 2026.csv' holds order lines."""
    words = folded(re.split(r"[/\\]", title)[-1])
    named = {schema for name, schema in _NAMES.items() if re.search(f"(^|_){name}(_|$)", words)}
    # Any table may be called after the network, and receipts after their orders.
    named.discard(NETWORK)
    return RECEIPTS if RECEIPTS in named else named.pop() if len(named) == 1 else None


def find_header(rows: Sequence[Sequence[Cell]], expected: Schema | None) -> Header | None:
    """The row that names most columns of one table. It may still lack some that are required."""
    candidates = []
    for index, row in enumerate(rows):
        names = [tidy(cell) if isinstance(cell, str) else str(cell) for cell in row[:MAX_COLUMNS]]
        for schema in SCHEMAS:
            columns = [schema.column_for(name) if name else None for name in names]
            header = Header(schema, index, names, columns)
            if header.known >= (1 if schema is expected else 2) or _is_lone_setting(header):
                candidates.append(header)

    def rank(header: Header) -> tuple[bool, bool, int, bool]:
        # Order lines with an id and a unit_cost would also pass for stages.
        is_plausible = header.schema is expected or header.schema is not STAGES or not expected
        is_complete = not header.missing and (header.schema is not NETWORK or not expected)
        return (
            is_complete and is_plausible,
            header.schema is expected or (is_complete and header.schema in (ORDERS, RECEIPTS)),
            header.known,
            header.schema is not NETWORK,
        )

    return max(candidates, key=rank, default=None)


def _is_lone_setting(header: Header) -> bool:
    """A network table may have a single column."""
    written = [name for name in header.names if name]
    return header.schema is NETWORK and header.index == 0 and header.known == len(written) == 1
