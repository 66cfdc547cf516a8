"""A network as tables that import again as the same network, and the template."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from basestock.network.model import Network
from service.tables.columns import LINKS, NETWORK, ORDERS, RECEIPTS, STAGES, Path, Schema
from service.tables.exporting.metadata import metadata_cells
from service.tables.exporting.writing import Export, Grid, Row, number_text, write_grids
from service.tables.options import FileFormat
from service.tables.text import says_total, spell_literally, spell_text

_EXAMPLE = {
    "name": "lamps",
    "time_unit": "day",
    "review_period": 1,
    "stages": [
        {"id": "bulb", "holding_cost": 0.02, "supply_time": {"mean": 14, "std": 3}},
        {
            "id": "lamp",
            "holding_cost": 0.3,
            "processing_time": 2,
            "demand": {"rate": 2, "size": {"values": [1, 6], "probabilities": [0.8, 0.2]}},
            "service": {"fill_rate": 0.95},
            "metadata": {"item": "00417", "location": "1000"},
        },
    ],
    "links": [{"from": "bulb", "to": "lamp", "quantity": 3}],
}
_PLAIN_KEY = re.compile(r"[^\W_]([\w -]{0,60}[^\W_])?")
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def export_network(network: Network, file_format: FileFormat) -> Export:
    return write_grids("network", [_trimmed(grid) for grid in _grids(network)], file_format)


def export_template(file_format: FileFormat) -> Export:
    """Every column of every table, around a small example."""
    histories = [_grid(schema, []) for schema in (ORDERS, RECEIPTS)]
    grids = [*_grids(Network.model_validate(_EXAMPLE)), *histories]
    return write_grids("template", grids, file_format)


def _grids(network: Network) -> list[Grid]:
    stages = [_row(STAGES, stage, "metadata") for stage in network.stages]
    names, cells = metadata_cells([stage.metadata for stage in network.stages], _is_plain_text)
    for row, own in zip(stages, cells, strict=True):
        row.update({name: spell_text(text) for name, text in own.items()})
    if says_total(last := network.stages[-1].id):
        stages[-1]["id"] = spell_literally(last)
    return [
        _grid(NETWORK, [_row(NETWORK, network, "stages", "links")]),
        _grid(STAGES, stages, names),
        _grid(LINKS, [_row(LINKS, link) for link in network.links]),
    ]


def _is_plain_text(key: str, value: Any) -> bool:
    """A column is read as text, so any other value would come back as another type."""
    return isinstance(value, str) and bool(_PLAIN_KEY.fullmatch(key)) and spell_text(key) == key


def _grid(schema: Schema, rows: Sequence[Row], metadata: Sequence[str] = ()) -> Grid:
    header = dict.fromkeys([*(column.name for column in schema.columns), *metadata])
    texts = [column.name for column in schema.columns if column.content == "text"]
    return Grid(schema.name, list(header), rows, {*texts, *metadata})


def _trimmed(grid: Grid) -> Grid:
    """Without unused columns, but for the first two, by which a table is recognized."""
    used = {*grid.header[:2], *(name for row in grid.rows for name in row)}
    return replace(grid, header=[name for name in grid.header if name in used])


def _row(schema: Schema, entry: BaseModel, *without: str) -> Row:
    stated = entry.model_dump(exclude=set(without), exclude_unset=True)
    # An empty object, such as `"service": {}`, would leave no trace. Write its defaults.
    if empty := {name for name, value in stated.items() if value == {}}:
        stated |= entry.model_dump(include=empty, exclude_none=True)
    return dict(_cells(schema, stated, ()))


def _cells(schema: Schema, value: Any, path: Path) -> Iterator[tuple[str, str | float]]:
    column = schema.column_at(path)
    if column and column.content == "json":
        yield column.name, spell_text(json.dumps(value, ensure_ascii=False))
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _cells(schema, inner, (*path, key))
    elif column and column.content == "numbers":
        yield column.name, " | ".join(map(_listed, value))
    elif column:
        yield column.name, spell_text(value) if isinstance(value, str) else value


def _listed(number: float) -> str:
    text = number_text(number)
    return text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text
