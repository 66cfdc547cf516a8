"""What the stock is for. Units of different items do not add up, so all are priced."""

import math
from typing import NamedTuple

from basestock.network.times import mean_of
from basestock.studies.exposure import Exposure
from service.report.subject import Subject


class Purposes(NamedTuple):
    """Holding cost per time unit. The first three make up the result's cost."""

    safety: float
    cycle: float
    waiting: float
    pipeline: float


def purposes(subject: Subject, exposure: dict[str, Exposure]) -> Purposes:
    network, stages = subject.network, subject.result.stages
    price = {stage.id: network.holding_cost_of(stage) for stage in network.stages}
    on_hand = math.fsum(price[stage.id] * stage.on_hand.value for stage in stages)
    cycle = math.fsum(price[stage.id] * stage.cycle_stock.value for stage in stages)
    waiting = math.fsum(
        stage.cost.value - price[stage.id] * stage.on_hand.value
        for stage in stages
        if stage.components_waiting.value > 1e-9
    )
    in_process = math.fsum(
        price[stage.id] * exposure[stage.id].demand * mean_of(stage.processing_time)
        for stage in network.stages
    )
    in_transit = math.fsum(
        price[k.supplier] * k.quantity * exposure[k.customer].demand * mean_of(k.transit_time)
        for k in network.links
    )
    return Purposes(max(on_hand - cycle, 0.0), cycle, max(waiting, 0.0), in_process + in_transit)
