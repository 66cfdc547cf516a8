"""What a report is about: a result, with the network that it belongs to."""

from functools import cached_property

from basestock.network.model import Network
from basestock.results import Result, StageResult

# A browser copes with this many stages, and a mail server with the file. Totals cover them all.
MOST_LISTED = 3000


class Subject:
    def __init__(self, network: Network, result: Result) -> None:
        self.network, self.result = network, result
        self.stages = {stage.id: stage for stage in network.stages}

    @cached_property
    def listed(self) -> list[StageResult]:
        """The stages that are shown one by one, the dearest first."""
        return sorted(self.result.stages, key=lambda stage: -stage.cost.value)[:MOST_LISTED]

    @cached_property
    def place(self) -> dict[str, int]:
        """By id: a stage's number among the listed. Anchors use it, so that no id gets in one."""
        return {stage.id: index for index, stage in enumerate(self.listed)}

    @cached_property
    def today(self) -> dict[str, int]:
        today = self.result.today
        return {stage.id: stage.base_stock for stage in today.stages} if today else {}

    def share_of_cost(self, cost: float) -> float:
        return cost / self.result.cost.value if self.result.cost.value else 0.0


def holds_stock(stage: StageResult) -> bool:
    """Not so at a level whose goods are all but always spoken for before they arrive."""
    return stage.on_hand.value > max(0.02 * stage.backorders.value, 1e-9)
