"""Make the request of a replan from what is stored."""

import json
from typing import Any, Self

from pydantic import StrictBool, model_validator
from sqlalchemy import Connection, select

from basestock.errors import Fault, InvalidInputError
from basestock.network.fields import InputModel
from basestock.replanning.request import DEFAULT_THRESHOLD, Threshold
from basestock.request import Options
from service.jobs.model import Submission
from service.jobs.submitting import stored_options
from service.networks.auto_accept import AcceptLimits
from service.networks.versions import NetworkRow, find_network, latest_version, read_document
from service.storage.tables import job_results


class ReplanSettings(InputModel):
    threshold: Threshold = DEFAULT_THRESHOLD
    """The share of the cost that changes must save, unless they restore a target."""
    afresh: StrictBool = False
    """Optimize without regard to how many levels change."""
    auto_accept: AcceptLimits | None = None
    """Accept the result if it is within these limits. `{}` accepts any."""
    options: Options = Options()

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if self.options.method not in (None, "auto"):
            detail = "Request: a replan has only the method 'auto'."
            raise InvalidInputError([Fault("/options/method", detail)])
        stored_options(self.options, "auto")
        return self


def prepare_replan(
    connection: Connection, tenant: str, name: str, settings: ReplanSettings
) -> tuple[Submission, bytes]:
    network = find_network(connection, tenant, name)
    version = latest_version(connection, network)
    if version and version.faults:
        raise InvalidInputError(Fault(**fault) for fault in version.faults)
    options = stored_options(settings.options, "auto")
    parts = {"network": read_document(connection, network, network.version)}
    if plan := plan_in_force(connection, network):
        previous = read_document(connection, network, network.plan_version)
        parts |= {"plan": plan, "previous": previous}
    fields = {"kind": "replan", "options": options}
    fields |= settings.model_dump(include={"threshold", "afresh"})
    limits = settings.auto_accept.model_dump() if settings.auto_accept else None
    submission = Submission("replan", options, name, network.version, network.plan, limits)
    return submission, _joined(fields, parts)


def plan_in_force(connection: Connection, network: NetworkRow) -> bytes | None:
    """A `PlanInForce`, as JSON."""
    if network.plan_job is None:
        return None
    query = select(job_results.c.plan).filter_by(job_id=network.plan_job)
    return str(connection.execute(query).scalar_one()).encode()


def _joined(fields: dict[str, Any], parts: dict[str, bytes]) -> bytes:
    """One JSON object. The parts are JSON already, and too large to parse in this process."""
    members = {name: json.dumps(value).encode() for name, value in fields.items()} | parts
    return b"{%s}" % b",".join(b'"%s":%s' % (name.encode(), v) for name, v in members.items())
