"""Which networks the methods of Zhao (2005) take. `simulation` and `auto` take any."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from basestock.errors import Fault
from basestock.network.demand import FlowDemand, OrderDemand
from basestock.network.graph import active_stages, connected_parts, reachable
from basestock.network.model import Link, Network, Stage
from basestock.network.periods import exact_period
from basestock.network.times import ErlangTime, GammaTime, Time
from basestock.request import METHODS, JobRequest
from basestock.validation.outline import Outline, Path

# `exact` follows every unit of an order, and reports on each.
LARGEST_ORDER = 1000


class _Obstacle(NamedTuple):
    path: Path
    cause: str  # continues "method 'x' …"


def scope_faults(request: JobRequest, outline: Outline) -> list[Fault]:
    network, method = request.network, request.method
    obstacles = list(_obstacles(network, method))
    if not obstacles:
        return []
    others = (name for name in METHODS[request.kind] if _applies(network, name))
    advice = "use " + " or ".join(f"'{name}'" for name in others)
    return [
        outline.fault(path, f"method '{method}' {cause}; {advice}.") for path, cause in obstacles
    ]


def applicable_methods(network: Network) -> list[str]:
    names = dict.fromkeys(name for names in METHODS.values() for name in names)
    return [name for name in names if _applies(network, name)]


def is_gamma(time: Time) -> bool:
    """A gamma time with next to no spread is a number."""
    return isinstance(time, GammaTime | ErlangTime) and time.std > 1e-9 * time.mean


def _applies(network: Network, method: str) -> bool:
    return next(_obstacles(network, method), None) is None


def _obstacles(network: Network, method: str) -> Iterator[_Obstacle]:
    for rule in _RULES.get(method, ()):
        yield from rule(network)


def _active(network: Network) -> tuple[list[tuple[int, Stage]], list[tuple[int, Link]]]:
    """Stages and links with their indexes. What no demand reaches is in no method's way."""
    active = active_stages(network)
    return (
        [(index, stage) for index, stage in enumerate(network.stages) if stage.id in active],
        [(index, link) for index, link in enumerate(network.links) if link.customer in active],
    )


def _plain_base_stock(network: Network) -> Iterator[_Obstacle]:
    if network.allocation == "first_come":
        yield _Obstacle(["allocation"], "takes only virtual allocation, not 'first_come'")
    stages, links = _active(network)
    suppliers = defaultdict(list)
    for _, link in links:
        suppliers[link.customer].append(link.supplier)
    flows = [s.id for _, s in stages if s.sells and isinstance(s.demand, FlowDemand)]
    fractions = [link.supplier for _, link in links if not link.quantity.is_integer()]
    divisible = reachable(flows + fractions, suppliers.__getitem__)
    for index, stage in enumerate(network.stages):
        # Among whole units, a lot of 1 is no lot.
        if stage.order_quantity and (stage.order_quantity > 1 or stage.id in divisible):
            yield _Obstacle(["stages", index, "order_quantity"], "takes no order_quantity")


def _one_period(network: Network) -> Iterator[_Obstacle]:
    period = {stage.id: network.review_period_of(stage) for stage in network.stages}

    def reviews(name: str) -> str:
        return f"'{name}' reviews " + (
            f"every {period[name]:g}" if period[name] else "continuously"
        )

    for index, link in _active(network)[1]:
        if exact_period(period[link.supplier]) != exact_period(period[link.customer]):
            both = f"{reviews(link.supplier)} and {reviews(link.customer)}"
            yield _Obstacle(["links", index], f"needs one common review_period, but {both}")


def _tree(network: Network) -> Iterator[_Obstacle]:
    joined = {stage.id: stage.id for stage in network.stages}

    def group(name: str) -> str:
        while joined[name] != name:
            joined[name] = joined[joined[name]]
            name = joined[name]
        return name

    for index, link in _active(network)[1]:
        first, second = group(link.supplier), group(link.customer)
        if first == second:
            cause = "takes only trees, and other links already connect these two stages"
            yield _Obstacle(["links", index], cause)
        joined[first] = second


def _orders_for_single_units(network: Network) -> Iterator[_Obstacle]:
    stages, links = _active(network)
    for index, stage in stages:
        if not stage.sells:
            continue
        path: Path = ["stages", index, "demand"]
        if not isinstance(stage.demand, OrderDemand):
            yield _Obstacle(path, "takes demand as orders (rate and size), not as a flow")
        elif max(stage.demand.sizes.values) > LARGEST_ORDER:
            yield _Obstacle([*path, "size"], f"takes orders of at most {LARGEST_ORDER:,} units")
        if network.review_period_of(stage) and network.demand_timing != "end_of_period":
            cause = "takes a review_period only under the demand_timing 'end_of_period'"
            yield _Obstacle(["stages", index], cause)
    for index, link in links:
        if link.quantity != 1:
            cause = f"takes only a quantity of 1, not {link.quantity:g}"
            yield _Obstacle(["links", index, "quantity"], cause)


def _simple_assembly(network: Network) -> Iterator[_Obstacle]:
    """A part with any assembly must be one product and its components (section 3.3)."""
    stages, links = _active(network)
    part_of = {name: k for k, part in enumerate(connected_parts(network)) for name in part}
    supplied: set[str] = set()
    product: dict[int, str] = {}
    for _, link in links:
        if link.customer in supplied:
            product.setdefault(part_of[link.customer], link.customer)
        supplied.add(link.customer)

    def assembled_at(name: str) -> str:
        return f"takes an assembly, as at '{product[part_of[name]]}', only"

    no_gamma = "where each time is a number or a table"
    for index, link in links:
        if part_of[link.customer] not in product:
            continue
        takes = assembled_at(link.customer)
        if link.customer != product[part_of[link.customer]]:
            cause = f"{takes} as one product made from components, with no other link"
            yield _Obstacle(["links", index], cause)
        elif is_gamma(link.transit_time):
            yield _Obstacle(["links", index, "transit_time"], f"{takes} {no_gamma}")
    for index, stage in stages:
        if part_of[stage.id] not in product:
            continue
        takes = assembled_at(stage.id)
        if stage.sells and stage.id not in supplied:
            yield _Obstacle(["stages", index, "demand"], f"{takes} if no component is sold")
        for field in ("supply_time", "processing_time"):
            if is_gamma(getattr(stage, field)):
                yield _Obstacle(["stages", index, field], f"{takes} {no_gamma}")


_RULES: dict[str, tuple[Callable[[Network], Iterator[_Obstacle]], ...]] = {
    "exact": (_plain_base_stock, _one_period, _orders_for_single_units, _simple_assembly),
    "two_moment": (_plain_base_stock, _one_period),
    "dp": (_plain_base_stock, _one_period, _tree),
}
