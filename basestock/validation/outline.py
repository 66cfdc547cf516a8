"""A forgiving view of a network document.

Rules that span stages read this instead of the model, so that a cycle is reported in the same
answer as a misspelt field.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import StageId
from basestock.validation.decoding import pointer_to
from basestock.validation.sizes import oversized_lists

Entry = dict[str, Any]
Path = Sequence[str | int]

_LONGEST_NAME = 200


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def valid(kind: Any, value: Any) -> Any:
    """The value as the given type, or None if it is absent or has a fault of its own."""
    if value is None:
        return None
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError:
        return None


def _entries(value: Any) -> list[Entry]:
    if not isinstance(value, list | tuple):
        return []
    return [entry if isinstance(entry, dict) else {} for entry in value]


def _quoted(name: str) -> str:
    """Shortened if absurd, since every fault of a stage repeats its name."""
    return f"'{name}'" if len(name) <= _LONGEST_NAME else f"'{name[:_LONGEST_NAME]}...'"


class Outline:
    def __init__(self, document: Any, root: Path = ()) -> None:
        """`root` is where the network lies in the document that the caller sent.

        A network past the size limits is refused here, before any work is spent on it.
        """
        self.root = tuple(root)
        self.network: Entry = document if isinstance(document, dict) else {}
        if too_long := oversized_lists(self.network):
            raise InvalidInputError(
                Fault(pointer_to(*root, field), f"Network: {cause}")
                for field, cause in too_long.items()
            )
        self.stages = _entries(self.network.get("stages"))
        self.links = _entries(self.network.get("links"))
        self.ids: list[str | None] = [valid(StageId, stage.get("id")) for stage in self.stages]
        self.ends: list[tuple[str | None, str | None]] = [
            (valid(StageId, link.get("from")), valid(StageId, link.get("to")))
            for link in self.links
        ]

    def fault(self, path: Path, cause: str) -> Fault:
        """A fault at `path` within the network, led by the name of its stage or link."""
        return Fault(pointer_to(*self.root, *path), f"{self._owner(path)}: {cause}")

    def _owner(self, path: Path) -> str:
        match path:
            case ["stages", int(index), *_] if index < len(self.ids):
                name = self.ids[index]
                return f"Stage {_quoted(name)}" if name else f"Stage number {index + 1}"
            case ["links", int(index), *_] if index < len(self.ends):
                supplier, customer = self.ends[index]
                if supplier and customer:
                    return f"Link {_quoted(supplier)} -> {_quoted(customer)}"
                return f"Link number {index + 1}"
        return "Network"
