"""Turn a JSON file, however it was saved, into plain data."""

import json
from typing import Any

from basestock.errors import Fault, InvalidInputError

MAX_NESTING = 64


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


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) == len(pairs):
        return merged
    marked = RepeatedKeys(merged)
    marked.repeated = list(dict.fromkeys(key for key, value in pairs if merged[key] != value))
    return marked


def _check_containers(document: Any) -> None:
    """Refuse deep nesting, and keys whose first value a JSON reader would silently drop."""
    faults = []
    pending: list[tuple[tuple[str | int, ...], Any]] = [((), document)]
    while pending:
        path, value = pending.pop()
        if len(path) >= MAX_NESTING:
            raise _too_deep()
        if isinstance(value, RepeatedKeys):
            faults += [
                Fault(pointer_to(*path, key), f"'{key}' is given twice, with different values.")
                for key in value.repeated
            ]
        if isinstance(value, dict | list):
            members = value.items() if isinstance(value, dict) else enumerate(value)
            pending += [((*path, k), v) for k, v in members if isinstance(v, dict | list)]
    if faults:
        raise InvalidInputError(reversed(faults))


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
