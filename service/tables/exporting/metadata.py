"""Spread the stages' metadata over columns."""

import json
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from service.tables.columns import METADATA_PREFIX

_MOST_COLUMNS = 100


def metadata_cells(
    stages: Sequence[dict[str, Any] | None], fits_a_cell: Callable[[str, Any], bool]
) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns, and each stage's cells. What gets no column goes into `metadata`, as JSON."""
    fitting = (
        key for own in stages for key, value in (own or {}).items() if fits_a_cell(key, value)
    )
    keys = dict.fromkeys(islice(dict.fromkeys(fitting), _MOST_COLUMNS))
    rows = []
    for own in stages:
        rest = dict(own or {})
        spread = [key for key, value in rest.items() if key in keys and fits_a_cell(key, value)]
        row = {METADATA_PREFIX + key: rest.pop(key) for key in spread}
        if rest or own == {}:
            row["metadata"] = json.dumps(rest, ensure_ascii=False)
        rows.append(row)
    remainder = ["metadata"] if any("metadata" in row for row in rows) else []
    return [METADATA_PREFIX + key for key in keys] + remainder, rows
