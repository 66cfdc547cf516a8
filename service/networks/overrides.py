"""Make the request that evaluates a planner's own levels."""

import json
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, select

from basestock.errors import Fault, InvalidInputError
from basestock.network.model import Network
from basestock.replanning.parsing import parse_as
from basestock.replanning.request import OverrideRequest, PlanInForce
from basestock.replanning.results import Override
from basestock.request import Options
from basestock.validation.decoding import decode_json, pointer_to
from basestock.validation.network_rules import unknown_stage_causes
from basestock.validation.outline import Outline
from service.jobs.model import Submission
from service.jobs.submitting import stored_options
from service.networks.replans import plan_in_force
from service.networks.versions import find_network, read_document
from service.problems import RefusedError
from service.storage.tables import job_results, jobs


class OverrideSettings(Override):
    job: UUID | None = None
    """The job whose plan gives the other levels. Default: the plan in force."""
    options: Options = Options()


class Stored(NamedTuple):
    name: str
    version: int
    document: bytes
    plan_number: int | None
    plan: bytes | None
    proposal: str | None  # the result of the job that the override names

    @property
    def size(self) -> int:
        return len(self.document) + len(self.proposal or "")


def parse_override(body: bytes) -> OverrideSettings:
    settings = parse_as(OverrideSettings, decode_json(body))
    if settings.options.method not in (None, "simulation"):
        detail = "Request: an override has only the method 'simulation'."
        raise InvalidInputError([Fault("/options/method", detail)])
    if not settings.reason.strip():
        raise InvalidInputError([Fault("/reason", "Request: say why the levels are overridden.")])
    return settings


def read_stored(connection: Connection, tenant: str, name: str, job_id: UUID | None) -> Stored:
    """An override of a job is for that job's version, so that it too can become outdated."""
    network = find_network(connection, tenant, name)
    version, proposal = network.version, None
    if job_id:
        query = select(jobs.c.version, job_results.c.document).join(job_results)
        own = jobs.c.id == job_id, jobs.c.tenant == tenant, jobs.c.network == name
        if (found := connection.execute(query.where(*own)).first()) is None:
            raise RefusedError.plain(404, f"Network '{name}' has no job {job_id} with a result.")
        version, proposal = found
    document, plan = read_document(connection, network, version), plan_in_force(connection, network)
    return Stored(name, version, document, network.plan, plan, proposal)


def prepare_override(stored: Stored, settings: OverrideSettings) -> tuple[Submission, bytes]:
    """It can run in a helper process."""
    request = OverrideRequest(
        network=Network.model_validate_json(stored.document),
        plan=PlanInForce.model_validate_json(stored.plan) if stored.plan else None,
        proposed={},
        override=Override(levels=settings.levels, reason=settings.reason),
        options=settings.options,
    )
    proposed, reasons = request.levels_in_force, {}
    if stored.proposal:
        result = json.loads(stored.proposal)
        proposed = PlanInForce.of(result).levels
        reasons = {change["id"]: change["reasons"] for change in result["changes"]}
    if faults := _faults(request.network, stored.document, settings.levels, proposed):
        raise InvalidInputError(faults)
    request = request.model_copy(update={"proposed": proposed, "reasons": reasons})
    options = stored_options(settings.options, request.method)
    submission = Submission("override", options, stored.name, stored.version, stored.plan_number)
    return submission, request.model_dump_json(exclude_none=True).encode()


def _faults(
    network: Network, document: bytes, levels: dict[str, int], proposed: dict[str, int]
) -> list[Fault]:
    causes = unknown_stage_causes(levels, Outline(json.loads(document)))
    for stage in network.stages:
        level, most = levels.get(stage.id, proposed.get(stage.id)), stage.max_base_stock
        if level is None:
            causes[stage.id] = f"stage '{stage.id}' has no level yet; give it one, or replan first."
        elif level < stage.min_base_stock:
            bound = f"below its min_base_stock of {stage.min_base_stock}"
            causes[stage.id] = f"stage '{stage.id}' would be at {level}, {bound}."
        elif most is not None and level > most:
            bound = f"above its max_base_stock of {most}"
            causes[stage.id] = f"stage '{stage.id}' would be at {level}, {bound}."
    return [Fault(pointer_to("levels", id_), f"Levels: {cause}") for id_, cause in causes.items()]
