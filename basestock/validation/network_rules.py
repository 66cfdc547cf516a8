"""Rules of a network that span several fields, stages or links."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from basestock.errors import Fault
from basestock.network.fields import Count, Positive
from basestock.network.periods import are_nested
from basestock.validation.field_faults import suggestion
from basestock.validation.outline import Outline, valid

# Each suggestion and each cycle costs a pass over the network, so a ruined file gets only so many.
_MOST_SUGGESTIONS = 20
_MOST_CYCLES = 20


def network_faults(outline: Outline) -> Iterator[Fault]:
    yield from _repeated_ids(outline)
    yield from _stage_faults(outline)
    yield from _unknown_ends(outline)
    yield from _repeated_links(outline)
    yield from _cycles(outline)
    yield from _periods_not_nested(outline)


def unknown_stage_causes(names: Iterable[str], outline: Outline) -> dict[str, str]:
    """For each name that is no stage's id, the sentence that says so."""
    known = dict.fromkeys(name for name in outline.ids if name)
    unknown = dict.fromkeys(name for name in names if name not in known)
    return {
        name: f"there is no stage '{name}'"
        + (suggestion(name, known) if count < _MOST_SUGGESTIONS else ".")
        for count, name in enumerate(unknown)
    }


def _repeated_ids(outline: Outline) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in enumerate(outline.ids):
        if name and first.setdefault(name, index) != index:
            cause = f"the id is repeated; stage number {first[name] + 1} has it too."
            yield outline.fault(["stages", index, "id"], cause)


def _stage_faults(outline: Outline) -> Iterator[Fault]:
    has_rate = outline.network.get("carrying_rate") is not None
    for index, stage in enumerate(outline.stages):
        priced = has_rate and stage.get("unit_cost") is not None
        if stage and stage.get("holding_cost") is None and not priced:
            yield outline.fault(
                ["stages", index, "holding_cost"],
                "holding_cost is missing; give it, or unit_cost and the network's carrying_rate.",
            )
        least, most = (valid(Count, stage.get(f"{end}_base_stock")) for end in ("min", "max"))
        if least is not None and most is not None and least > most:
            yield outline.fault(
                ["stages", index, "min_base_stock"],
                f"min_base_stock {least} is above max_base_stock {most}.",
            )


def _unknown_ends(outline: Outline) -> Iterator[Fault]:
    causes = unknown_stage_causes((end for ends in outline.ends for end in ends if end), outline)
    for index, ends in enumerate(outline.ends):
        for field, name in zip(("from", "to"), ends, strict=True):
            if name in causes:
                yield outline.fault(["links", index, field], causes[name])


def _repeated_links(outline: Outline) -> Iterator[Fault]:
    first: dict[tuple[str | None, str | None], int] = {}
    for index, ends in enumerate(outline.ends):
        if all(ends) and first.setdefault(ends, index) != index:
            yield outline.fault(
                ["links", index],
                f"it repeats link number {first[ends] + 1}; keep one, with the whole quantity.",
            )


def _cycles(outline: Outline) -> Iterator[Fault]:
    suppliers: dict[str, dict[str, int]] = defaultdict(dict)
    for index, (supplier, customer) in enumerate(outline.ends):
        if supplier and customer:
            suppliers[customer].setdefault(supplier, index)
    for _ in range(_MOST_CYCLES):
        try:
            TopologicalSorter(suppliers).prepare()
        except CycleError as error:
            cycle = error.args[1]
        else:
            return
        # The link listed last is taken to close the cycle. Cutting it uncovers the next one.
        indexes = [suppliers[customer][supplier] for supplier, customer in pairwise(cycle)]
        last = indexes.index(max(indexes))
        index = suppliers[cycle[last + 1]].pop(cycle[last])
        cycle = cycle[last + 1 :] + cycle[1 : last + 2]
        names = " -> ".join(f"'{name}'" for name in cycle)
        yield outline.fault(
            ["links", index], f"it closes a cycle, {names}; no stage can feed itself."
        )


def _periods_not_nested(outline: Outline) -> Iterator[Fault]:
    if outline.network.get("allocation") != "virtual":
        return
    default = outline.network.get("review_period")
    periods = {}
    for name, stage in zip(outline.ids, outline.stages, strict=True):
        stated = default if stage.get("review_period") is None else stage["review_period"]
        periods[name] = 0.0 if stated is None else valid(Positive, stated)
    for index, (supplier, customer) in enumerate(outline.ends):
        above, below = periods.get(supplier), periods.get(customer)
        if above is not None and below is not None and not are_nested(above, below):
            reviews = f"every {above:g}" if above else "continuously"
            yield outline.fault(
                ["links", index],
                f"the review periods are not nested: '{supplier}' reviews {reviews}, which is no "
                f"whole multiple of the {below:g} of '{customer}', so allocation 'virtual' cannot "
                "apply. Use 'first_come', or leave allocation out.",
            )
