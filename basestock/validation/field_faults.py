"""Say Pydantic's errors in a planner's words."""

import json
from bisect import bisect
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from basestock.errors import Fault
from basestock.network.demand import FlowDemand, OrderDemand
from basestock.network.fields import InputModel
from basestock.network.model import Link, Network, Service, Stage
from basestock.network.tables import SizeTable, Table
from basestock.network.times import ErlangTime, GammaTime
from basestock.request import JobRequest, Options, Precision
from basestock.validation.decoding import pointer_to
from basestock.validation.outline import Outline, Path
from basestock.validation.sizes import MAX_FAULTS

# Comparing a name with each of 100,000 others would take seconds.
_MOST_CANDIDATES = 1000

_TIME_FORMS: list[type[InputModel]] = [GammaTime, ErlangTime, Table]
_DEMAND_FORMS: list[type[InputModel]] = [OrderDemand, FlowDemand]

# The models whose fields may stand under each key.
_MODELS_UNDER: dict[str, Iterable[type[InputModel]]] = {
    "network": [Network],
    "stages": [Stage],
    "links": [Link],
    "service": [Service],
    "options": [Options],
    "precision": [Precision],
    "size": [SizeTable],
    "demand": _DEMAND_FORMS,
    "processing_time": _TIME_FORMS,
    "supply_time": _TIME_FORMS,
    "transit_time": _TIME_FORMS,
}

_SEVERAL_FORMS = {"size", "demand", "processing_time", "supply_time", "transit_time"}

_CAUSES = {
    "missing": "is missing",
    "greater_than": "must be above {gt:g}, not {given}",
    "greater_than_equal": "cannot be negative, but is {given}",
    "less_than": "must be below {lt:g}, not {given}",
    "less_than_equal": "must be at most {le:g}, not {given}",
    "finite_number": "must be a finite number, not {given}",
    "float_type": "must be a number, not {given}",
    "float_parsing": "must be a plain number such as 0.95, not {given}",
    "int_type": "must be a whole number, not {given}",
    "int_parsing": "must be a whole number, not {given}",
    "int_from_float": "must be a whole number, not {given}",
    "int_parsing_size": "is too large: {given}",
    "string_type": "must be text, not {given}",
    "string_too_short": "cannot be empty",
    "string_unicode": "is not valid Unicode text",
    "too_short": "cannot be empty",
    "too_long": "has {actual_length} entries, and the limit is {max_length}",
    "literal_error": "must be {expected}, not {given}",
    "list_type": "must be a list, not {given}",
    "sequence_str": "must be a list, not {given}",
    "is_instance_of": "must be a list, not {given}",
    "dict_type": "must be an object, not {given}",
    "model_type": "must be an object, not {given}",
    "value_error": "{error}",
}


def field_faults(error: ValidationError, outline: Outline) -> Iterator[Fault]:
    if error.error_count() > MAX_FAULTS:
        count = f"{error.error_count():,} faults, too many to list"
        yield Fault("", f"The document has {count}. Check a few of its stages by themselves.")
        return
    depth = len(outline.root)
    for problem in error.errors(include_url=False):
        path = _path_in_document(problem["loc"])
        if path[:depth] == outline.root:
            yield outline.fault(path[depth:], _sentence(problem, path[depth:], Network))
        else:
            yield Fault(pointer_to(*path), f"Request: {_sentence(problem, path, JobRequest)}")


def _path_in_document(location: Path) -> Path:
    """Pydantic adds steps that the document does not have: the form of a time, demand or size."""
    steps = zip(("", *location), location, strict=False)
    path = tuple(step for before, step in steps if before not in _SEVERAL_FORMS)
    return path[:2] if path[:1] == ("levels",) else path


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question to end a message with, or a full stop if nothing is close."""
    by_folded = {name.casefold(): name for name in known}
    folded, names = word[:100].strip().casefold(), sorted(by_folded)
    first = max(
        min(bisect(names, folded) + _MOST_CANDIDATES // 2, len(names)) - _MOST_CANDIDATES, 0
    )
    close = get_close_matches(folded, names[first : first + _MOST_CANDIDATES], n=1)
    return f"; did you mean '{by_folded[close[0]]}'?" if close else "."


def _sentence(problem: ErrorDetails, path: Path, top: type[InputModel]) -> str:
    if problem["type"] == "extra_forbidden":
        return _unknown_field(path, top)
    template = _CAUSES.get(problem["type"])
    context = {"given": _shown(problem["input"]), **problem.get("ctx", {})}
    cause = template.format(**context) if template else f"is not valid: {problem['msg']}"
    return f"{_field_name(path)} {cause}" + ("" if cause.endswith("?") else ".")


def _unknown_field(path: Path, top: type[InputModel]) -> str:
    name = str(path[-1])
    parents = [step for step in path[:-1] if isinstance(step, str)]
    models = _MODELS_UNDER[parents[-1]] if parents else [top]
    known = [field for model in models for field in model.field_names()]
    if name in known:
        forms = ", or ".join(" and ".join(model.field_names()) for model in models)
        return f"{_field_name(path[:-1])} mixes two forms; give {forms}."
    return f"there is no field '{_field_name(path)}'{_field_hint(name[:100], tuple(known))}"


@lru_cache(maxsize=256)
def _field_hint(name: str, known: tuple[str, ...]) -> str:
    """Cached, because an export misspells a field at every stage."""
    hint = suggestion(name, known)
    return hint if hint != "." else f"; the fields here are {', '.join(dict.fromkeys(known))}."


def _field_name(path: Path) -> str:
    """The path below its stage or link, which the message has already named."""
    if len(path) > 1 and path[0] in ("stages", "links") and isinstance(path[1], int):
        path = path[2:]
    name = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return name.removeprefix(".") or "it"


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 40 else text[:37] + "..."
