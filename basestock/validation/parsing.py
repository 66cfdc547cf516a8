"""Check a document against the model and all the rules, and report every fault at once."""

from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import ValidationError

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import InputModel
from basestock.network.model import Network
from basestock.request import JobRequest
from basestock.validation.field_faults import field_faults
from basestock.validation.network_rules import network_faults
from basestock.validation.outline import Outline
from basestock.validation.request_rules import request_faults
from basestock.validation.scope import scope_faults

Model = TypeVar("Model", bound=InputModel)


def parse_network(document: Any) -> Network:
    return _parse(Network, document, Outline(document))


def parse_request(document: Any) -> JobRequest:
    request = document if isinstance(document, dict) else {}
    outline = Outline(request.get("network"), root=["network"])
    parsed = _parse(JobRequest, document, outline, request_faults(request, outline))
    # A method's scope is a question about a sound network, so it is asked last.
    if faults := scope_faults(parsed, outline):
        raise InvalidInputError(faults)
    return parsed


def _parse(
    model: type[Model], document: Any, outline: Outline, more: Iterable[Fault] = ()
) -> Model:
    faults = [*network_faults(outline), *more]
    try:
        parsed = model.model_validate(document)
    except ValidationError as error:
        raise InvalidInputError([*field_faults(error, outline), *faults]) from None
    if faults:
        raise InvalidInputError(faults)
    return parsed
