"""Turn a JSON file, however it was saved, into plain data."""

import json
import re
from collections.abc import Iterator
from typing import Any

from basestock.errors import Fault, InvalidInputError
from basestock.validation.sizes import MAX_KEYS, MAX_NESTING, MAX_VALUES

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
# Each of these faults spells out its whole path, which may be megabytes long.
_MOST_POINTER_CHARACTERS = 10**6


class RepeatedKeys(dict[str, Any]):
    """A JSON object that gave some keys twice, with different values."""

    repeated: list[str]


def decode_json(content: bytes) -> Any:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        text = content.decode(json.detect_encoding(content)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise _unreadable(
            f"Line {line} is not valid {error.encoding.upper()}. A legacy code page cannot be told "
            "from the bytes: save the file as UTF-8."
        ) from None
    if not text.strip():
        raise _unreadable("The document is empty.")
    if _count_values(text) > MAX_VALUES and _count_values(_STRING.sub("", text)) > MAX_VALUES:
        raise _unreadable(f"The document holds more than {MAX_VALUES:,} values.")
    try:
        document = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise _unreadable(
            f"This is not valid JSON at line {error.lineno}, column {error.colno}: {_cause(error)}."
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise _unreadable("The document holds a number with thousands of digits.") from None
    _check_containers(document)
    return document


def pointer_to(*path: str | int) -> str:
    """RFC 6901."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


def _count_values(text: str) -> int:
    """An upper bound, found before parsing: a value takes many times its text in memory."""
    return sum(map(text.count, ",[{"))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_KEYS:
        raise _unreadable(f"An object in the document has more than {MAX_KEYS:,} keys.")
    merged = dict(pairs)
    if len(merged) == len(pairs):
        return merged
    marked = RepeatedKeys(merged)
    marked.repeated = list(dict.fromkeys(key for key, value in pairs if merged[key] != value))
    return marked


def _check_containers(document: Any) -> None:
    """Refuse deep nesting, and keys whose first value a JSON reader would silently drop."""
    faults, characters = [], 0
    for fault in _repeated_keys(document, ()):
        faults.append(fault)
        characters += len(fault.pointer)
        if characters > _MOST_POINTER_CHARACTERS:
            break
    if faults:
        raise InvalidInputError(faults)


def _repeated_keys(value: Any, path: tuple[str | int, ...]) -> Iterator[Fault]:
    if len(path) >= MAX_NESTING:
        raise _too_deep()
    if isinstance(value, RepeatedKeys):
        for key in value.repeated:
            yield Fault(pointer_to(*path, key), f"'{key}' is given twice, with different values.")
    if isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(member, dict | list):
                yield from _repeated_keys(member, (*path, step))


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if rest.startswith(("'", "\u201c", "\u201d", "\u201e")):
        return 'text needs straight double quotes (")'
    if before.endswith(",") and rest.startswith(("}", "]")):
        return "the comma after the last entry must go"
    if not rest.strip():
        return "the document ends too early"
    return f"{error.msg[0].lower()}{error.msg[1:]} {rest[:12]!r}".replace(" at '", " '")


def _too_deep() -> InvalidInputError:
    return _unreadable(f"The document is nested more than {MAX_NESTING} levels deep.")


def _unreadable(detail: str) -> InvalidInputError:
    return InvalidInputError([Fault("", detail)])
