"""Questions about the shape of a network. Nothing recurses: chains can be thousands deep."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from graphlib import TopologicalSorter
from typing import TypeVar

from basestock.network.model import Network

Node = TypeVar("Node", bound=Hashable)


def reachable(starts: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The starts, and every node that following `neighbours` from them leads to."""
    found = set(starts)
    frontier = list(found)
    while frontier:
        for neighbour in neighbours(frontier.pop()):
            if neighbour not in found:
                found.add(neighbour)
                frontier.append(neighbour)
    return found


def _suppliers(network: Network) -> dict[str, list[str]]:
    suppliers: dict[str, list[str]] = {stage.id: [] for stage in network.stages}
    for link in network.links:
        suppliers[link.customer].append(link.supplier)
    return suppliers


def active_stages(network: Network) -> set[str]:
    """The ids of the stages that any demand reaches."""
    sellers = (stage.id for stage in network.stages if stage.sells)
    return reachable(sellers, _suppliers(network).__getitem__)


def connected_parts(network: Network) -> list[list[str]]:
    """The active stages, grouped into parts that share nothing, each with suppliers first."""
    active = active_stages(network)
    neighbours = defaultdict(list)
    for link in network.links:
        if link.customer in active:
            neighbours[link.customer].append(link.supplier)
            neighbours[link.supplier].append(link.customer)

    parts: list[list[str]] = []
    part_of: dict[str, list[str]] = {}
    for stage in TopologicalSorter(_suppliers(network)).static_order():
        if stage not in active:
            continue
        if stage not in part_of:
            parts.append([])
            part_of.update(dict.fromkeys(reachable([stage], neighbours.__getitem__), parts[-1]))
        part_of[stage].append(stage)
    return parts
