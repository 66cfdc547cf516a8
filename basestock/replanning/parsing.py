"""Check the input of a replan."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from basestock.errors import Fault, InvalidInputError
from basestock.network.model import Network
from basestock.replanning.request import PlanInForce, ReplanRequest
from basestock.validation.decoding import pointer_to
from basestock.validation.parsing import parse_network, parse_request

Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 100
# Pydantic adds steps that the document does not have, such as the form of a time or a demand.
_NO_STEP = re.compile(r"<\w+>|\[key\]")


def parse_replan(
    network: Any, plan: Any, previous: Any, threshold: Any, options: Any
) -> ReplanRequest:
    """`plan` is a result or levels by stage id, and `previous` the network that it was made for."""
    job = parse_request({"kind": "optimize", "network": network, "options": options})
    earlier = None if previous is None else _previous_network(previous)
    if plan is None and earlier:
        raise InvalidInputError([Fault("/plan", "Give the plan with the network that it is for.")])
    fields = {"network": job.network, "options": job.options, "threshold": threshold}
    if plan is not None:
        fields |= {"plan": _plan(plan, earlier), "previous": earlier}
    return parse_as(ReplanRequest, fields)


def parse_as(model: type[Model], document: Any, subject: str = "Request") -> Model:
    """For documents that hold no network, or one that has been checked."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = []
        for each in error.errors(include_url=False)[:_MOST_FAULTS]:
            path = [str(step)[:200] for step in each["loc"] if not _NO_STEP.fullmatch(str(step))]
            cause = each["msg"].removeprefix("Value error, ").rstrip(".")
            if each["type"] == "extra_forbidden":
                cause = "there is no such field"
            elif each["type"] == "model_type":
                cause = "it must be an object"
            place = f"{'.'.join(path)}: " if path else ""
            stop = "" if cause.endswith("?") else "."
            faults.append(Fault(pointer_to(*path), f"{subject}: {place}{cause}{stop}"))
        raise InvalidInputError(faults) from None


def _previous_network(document: Any) -> Network:
    try:
        return parse_network(document)
    except InvalidInputError as error:
        raise InvalidInputError(
            Fault(f"/previous{fault.pointer}", f"Previous network: {fault.detail}")
            for fault in error.faults
        ) from None


def _plan(document: Any, network: Network | None) -> PlanInForce:
    if not (isinstance(document, dict) and isinstance(document.get("stages"), list)):
        plan = parse_as(PlanInForce, {"levels": document}, "Plan")
    else:
        try:
            plan = PlanInForce.of(document)
        except (KeyError, TypeError, ValidationError):
            detail = "Plan: it must be a result, whose stages each have an id and a base_stock."
            raise InvalidInputError([Fault("/plan", detail)]) from None
    if network and plan.levels.keys() != {stage.id for stage in network.stages}:
        detail = "Plan: its stages are not those of the previous network."
        raise InvalidInputError([Fault("/plan", detail)])
    return plan
