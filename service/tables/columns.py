"""The five tables. The columns of a network's three are derived from the model."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from basestock.network.model import Link, Network, Stage

Content = Literal["text", "choice", "number", "numbers", "date", "json"]
Path = tuple[str, ...]

MAX_ENTRIES = 100_000
"""Stages or links, in or out."""
METADATA_PREFIX = "metadata."
_METADATA_HEADER = re.compile(r"(metadata)\s*[._: ]\s*(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    path: Path
    """Where its value stands in the JSON of a stage, a link or the network."""
    content: Content
    is_also_mean: bool = False
    """Whether it is a time: fixed by itself, but the mean beside a `std` or a `shape`."""

    @property
    def name(self) -> str:
        return ("." if self.path[0] == "metadata" else "_").join(self.path)


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    columns: Sequence[Column]
    required: Sequence[str]
    other_names: dict[str, str]

    @cached_property
    def by_name(self) -> dict[str, Column]:
        named = {column.name: column for column in self.columns}
        means = {f"{name}_mean": column for name, column in named.items() if column.is_also_mean}
        return named | means | {other: named[name] for other, name in self.other_names.items()}

    def column_for(self, header: str) -> Column | None:
        if "metadata" in self.by_name and (match := _METADATA_HEADER.fullmatch(header)):
            # METADATA.ITEM says nothing about the case of the key; metadata.MATNR does.
            return Column(
                ("metadata", match[2] if match[1].islower() else match[2].lower()), "text"
            )
        return self.by_name.get(folded(header))

    def column_at(self, path: Path) -> Column | None:
        """The column that holds the value at this path, or a part of it."""
        holders = [column for column in self.columns if path[: len(column.path)] == column.path]
        return max(holders, key=lambda column: len(column.path), default=None)


def folded(name: str) -> str:
    """'Holding Cost ' and 'holding-cost' are both holding_cost."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name[:200]).casefold()).strip("_")


def _columns_of(model: type[BaseModel]) -> list[Column]:
    contents = dict(_leaves(model, ()))
    return [
        Column(path, content, is_also_mean=(*path, "mean") in contents)
        for path, content in contents.items()
        if not (path[-1] == "mean" and path[:-1] in contents)
    ]


def _leaves(kind: Any, path: Path) -> Iterator[tuple[Path, Content]]:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        yield from _leaves(arguments[0], path)
    elif origin in (Union, UnionType):
        for form in arguments:
            yield from _leaves(form, path)
    elif origin in (list, Sequence):
        if arguments[0] not in (Stage, Link):
            yield path, "numbers"
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield from _leaves(field.annotation, (*path, field.alias or name))
    elif kind is not NoneType:
        plain: dict[Any, Content] = {str: "text", int: "number", float: "number", Literal: "choice"}
        yield path, plain.get(origin or kind, "json")


def _flat(contents: dict[str, Content]) -> list[Column]:
    return [Column((name,), content) for name, content in contents.items()]


NETWORK = Schema("network", _columns_of(Network), [], {})
STAGES = Schema(
    "stages",
    _columns_of(Stage),
    ["id"],
    {"stage": "id", "fill_rate": "service_fill_rate", "within": "service_within"},
)
LINKS = Schema("links", _columns_of(Link), ["from", "to"], {})
ORDERS = Schema(
    "orders",
    _flat({"stage": "text", "date": "date", "quantity": "number"}),
    ["stage", "date", "quantity"],
    {},
)
RECEIPTS = Schema(
    "receipts",
    _flat({"stage": "text", "ordered": "date", "received": "date", "from": "text"}),
    ["stage", "ordered", "received"],
    {},
)
SCHEMAS = [NETWORK, STAGES, LINKS, ORDERS, RECEIPTS]
