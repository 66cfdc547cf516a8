"""Things in a valid network that are probably not what its author meant."""

from collections.abc import Sequence

from basestock.network.graph import active_stages
from basestock.network.model import Network

_MOST_NAMES = 10


def network_warnings(network: Network) -> list[str]:
    active = active_stages(network)
    stages = network.stages
    findings = {
        "Demand is zero, so there is no fill rate, at": [
            stage.id for stage in stages if stage.demand and not stage.sells
        ],
        "No stock is needed, because no seller with demand is fed by": [
            stage.id for stage in stages if stage.id not in active and not stage.demand
        ],
        "A service target has no effect without demand, at": [
            stage.id for stage in stages if stage.service and not stage.demand
        ],
    }
    return [f"{finding} {name_stages(ids)}." for finding, ids in findings.items() if ids]


def name_stages(ids: Sequence[str]) -> str:
    names = ", ".join(f"'{name}'" for name in ids[:_MOST_NAMES])
    more = f" and {len(ids) - _MOST_NAMES} more" if len(ids) > _MOST_NAMES else ""
    return f"{'stage' if len(ids) == 1 else 'stages'} {names}{more}"
