"""Check a network without running or storing it."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

from basestock.network.graph import connected_parts
from basestock.network.model import Network
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network
from basestock.validation.scope import applicable_methods
from basestock.validation.warnings import network_warnings
from service.api.backend import RawBody
from service.api.openapi import EXAMPLE_NETWORK, json_body, problems

router = APIRouter(prefix="/v1/networks", tags=["Networks"])


class NetworkSummary(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str | None
    stages: int
    links: int
    sellers: int
    """Stages with demand above zero."""
    parts: int
    """Groups of stages that demand reaches and that share nothing."""
    methods: list[str]
    """The methods, of evaluate and of optimize, whose scope the network is in."""
    warnings: list[str]


@router.post(
    "/validate",
    openapi_extra=json_body(Network, {"lamps": EXAMPLE_NETWORK}),
    responses=problems({422: "The network is invalid. `errors` lists every fault."}),
)
def validate_network(body: RawBody) -> NetworkSummary:
    """What is wrong with a network, or a summary of it. Nothing is stored."""
    network = parse_network(decode_json(body))
    return NetworkSummary(
        name=network.name,
        stages=len(network.stages),
        links=len(network.links),
        sellers=sum(stage.sells for stage in network.stages),
        parts=len(connected_parts(network)),
        methods=applicable_methods(network),
        warnings=network_warnings(network),
    )
