"""Time what tests must not: how work grows with volume, size and cores, and how soon a run stops.

    python benchmarks/engine.py NETWORK.json

The network is used for the last three. It must have a stage without suppliers.
"""

import contextlib
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import isolated

import basestock
from basestock.running.warm_up import compile_kernels


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def depot_and_shop(demand: dict[str, float], volume: int) -> dict[str, Any]:
    depot = {"id": "depot", "supply_time": {"mean": 10, "std": 2}, "base_stock": 12 * volume}
    shop = {"id": "shop", "demand": demand, "base_stock": 5 * volume}
    return {
        "stages": [depot | {"holding_cost": 1}, shop | {"holding_cost": 2}],
        "links": [{"from": "depot", "to": "shop", "transit_time": 2}],
    }


def time_to_stop(network: basestock.Network, after: float) -> float:
    asked = time.perf_counter() + after
    with contextlib.suppress(basestock.StoppedError):
        basestock.optimize(network, should_stop=lambda: time.perf_counter() > asked)
    return time.perf_counter() - asked


def stacked_diamonds(count: int) -> dict[str, Any]:
    """2ⁿ paths, each with a random length of its own."""
    stages, links = [{"id": "0", "holding_cost": 1, "processing_time": 1}], []
    for n in range(count):
        for side in (f"left {n}", f"right {n}"):
            stages.append(
                {"id": side, "holding_cost": 1, "processing_time": {"mean": 1, "std": 0.3}}
            )
            links += [
                {"from": str(n), "to": side, "quantity": 0.5},
                {"from": side, "to": str(n + 1)},
            ]
        stages.append({"id": str(n + 1), "holding_cost": 1})
    stages[-1] |= {"demand": {"mean": 10, "std": 4}, "service": {"fill_rate": 0.95}}
    return {"stages": stages, "links": links}


def copies(network: dict[str, Any], count: int, *, joined: bool) -> dict[str, Any]:
    """If `joined`, they all share the first three stages that have no suppliers."""
    supplied = {link["to"] for link in network["links"]}
    shared = [s["id"] for s in network["stages"] if s["id"] not in supplied][: 3 * joined]

    def name(id_: str, copy: int) -> str:
        return id_ if id_ in shared else f"{id_} {copy}"

    stages = {name(s["id"], n): s for n in range(count) for s in network["stages"]}
    links = [
        link | {"from": name(link["from"], n), "to": name(link["to"], n)}
        for n in range(count)
        for link in network["links"]
    ]
    return network | {"stages": [s | {"id": id_} for id_, s in stages.items()], "links": links}


def show_optimizing(what: str, network: dict[str, Any]) -> basestock.Result:
    result, took, megabytes = isolated.optimize(network)
    print(f"optimize {what}: {took:.1f} s, {megabytes:,.0f} MB", flush=True)
    return result


def main() -> None:
    compile_kernels()
    for volume in (10, 10**6):
        forms = {"flow": {"mean": volume, "std": volume / 2}, "orders": {"rate": 1, "size": volume}}
        for form, demand in forms.items():
            took = seconds(partial(basestock.evaluate, depot_and_shop(demand, volume)))
            print(f"evaluate, {volume:,} units a day as {form}: {took:.2f} s")

    for form, demand in {"flow": {"mean": 10, "std": 5}, "orders": {"rate": 1}}.items():
        pair = depot_and_shop(demand, 10)
        pair["stages"][1] |= {"service": {"fill_rate": 0.95}, "base_stock": None}
        show_optimizing(f"1,000 unconnected pairs with {form}", copies(pair, 1000, joined=False))
    diamonds = stacked_diamonds(40)
    levels = show_optimizing("40 diamonds", diamonds).levels
    print(f"evaluate them: {seconds(partial(basestock.evaluate, diamonds, levels), 1):.1f} s")

    network = json.loads(Path(sys.argv[1]).read_bytes())
    levels = show_optimizing("the network", network).levels
    show_optimizing("ten of it, joined", copies(network, 10, joined=True))
    for threads in (1, 2):
        took = seconds(partial(basestock.evaluate, network, levels, threads=threads))
        print(f"evaluate it on {threads} threads: {took:.2f} s")
    slowest = max(time_to_stop(basestock.load(network), after) for after in (0.05, 0.3, 1, 2, 4))
    print(f"slowest of five stops: {slowest:.2f} s")


if __name__ == "__main__":
    main()
