"""What an ERP has recorded, column by column: a history can have millions of lines."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]
Key = TypeVar("Key", bound=Hashable)


def _by_number(index: int) -> str:
    return f"line {index + 1}"


@dataclass(frozen=True)
class OrderLines:
    stage: Sequence[str]
    day: Days
    """Of type datetime64[D], like all days here."""
    quantity: Floats
    """Negative for a return."""
    place: Callable[[int], str] = _by_number
    """Where a planner finds the line with this index."""


@dataclass(frozen=True)
class Receipts:
    stage: Sequence[str]
    supplier: Sequence[str | None]
    """The stage that shipped, where it is known. The stage itself stands for its own processing."""
    ordered: Days
    received: Days
    """NaT for an order that is still open."""
    place: Callable[[int], str] = _by_number


def grouped(keys: Iterable[Key]) -> dict[Key, Indexes]:
    """The indexes at which each key stands."""
    groups = defaultdict(list)
    for index, key in enumerate(keys):
        groups[key].append(index)
    return {key: np.array(indexes) for key, indexes in groups.items()}


def first_of(history: OrderLines | Receipts, lines: Indexes) -> str:
    """For a finding about these lines: where to start looking."""
    return f"({'first at ' if len(lines) > 1 else ''}{history.place(int(lines.min()))})"
