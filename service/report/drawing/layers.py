"""Put stages in layers, from suppliers to sellers."""

from basestock.network.model import Network
from basestock.studies.exposure import Neighbours


def layer_numbers(network: Network) -> dict[str, int]:
    """By id, from 0. Each stage stands as near to the sellers as its customers allow."""
    neighbours, steps = Neighbours(network), dict[str, int]()
    for id_ in neighbours.customers_first:
        steps[id_] = max((steps[link.customer] + 1 for link in neighbours.out_of[id_]), default=0)
    deepest = max(steps.values())
    return {stage.id: deepest - steps[stage.id] for stage in network.stages}
