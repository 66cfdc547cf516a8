"""List the levels that change, each with its reasons."""

from collections.abc import Callable, Mapping

from basestock.network.model import Network
from basestock.replanning.differences import Differences
from basestock.replanning.results import Change, Reason
from basestock.results import Result

Levels = Mapping[str, int]


def list_changes(old: Levels, new: Levels, why: Callable[[str], list[Reason]]) -> list[Change]:
    """`why` is asked about each stage that is in the new plan at another level than before."""
    changes = [
        Change(id=id_, old=old.get(id_), new=level, reasons=why(id_))
        for id_, level in new.items()
        if level != old.get(id_)
    ]
    return changes + [
        Change(id=id_, old=level, new=None, reasons=["removed_stage"])
        for id_, level in old.items()
        if id_ not in new
    ]


def explain_changes(
    network: Network, differences: Differences, old: Levels, result: Result
) -> list[Change]:
    stages, new = {stage.id: stage for stage in network.stages}, result.levels
    resupplied = differences.below_only(id_ for id_ in new if new[id_] != old.get(id_))
    crowded = differences.below(differences.causes.get("demand", ()))
    short = differences.above(
        was.id
        for was in (result.today.stages if result.today else [])
        if was.fill_rate and was.fill_rate.value < (stages[was.id].target or 0)
    )

    def why(id_: str) -> list[Reason]:
        if id_ not in old:
            return ["new_stage"]
        stage, rises = stages[id_], new[id_] > old[id_]
        reasons = [reason for reason, ids in differences.causes.items() if id_ in ids]
        if not reasons:
            above_maximum = stage.max_base_stock is not None and old[id_] > stage.max_base_stock
            delay_bound = stage.max_mean_delay is not None or stage.max_delay_std is not None
            if above_maximum or old[id_] < stage.min_base_stock or (rises and delay_bound):
                reasons = ["constraint"]
            elif rises and id_ in crowded:
                # Other sellers now draw more from a supplier that it shares with them.
                reasons = ["demand"]
            else:
                reasons = ["target" if rises and id_ in short else "cost"]
        return [*reasons, "supplier_level"] if id_ in resupplied else reasons

    return list_changes(old, new, why)
