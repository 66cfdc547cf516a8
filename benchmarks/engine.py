"""Time what tests must not: volume against speed, a second core, and how soon a run stops.

    python benchmarks/engine.py [NETWORK.json]

The network, by default the bulldozer example, is used for the last two.
"""

import contextlib
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import basestock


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


def main() -> None:
    for volume in (10, 10**6):
        forms = {"flow": {"mean": volume, "std": volume / 2}, "orders": {"rate": 1, "size": volume}}
        for form, demand in forms.items():
            took = seconds(partial(basestock.evaluate, depot_and_shop(demand, volume)))
            print(f"evaluate, {volume:,} units a day as {form}: {took:.2f} s")

    default = Path(__file__).parents[1] / "examples/bulldozer.json"
    network = basestock.load(sys.argv[1] if len(sys.argv) > 1 else default)
    slowest = max(time_to_stop(network, after) for after in (0.05, 0.3, 1, 2, 4))
    print(f"slowest of five stops: {slowest:.2f} s")
    levels = basestock.optimize(network, time_limit=10).levels
    for threads in (1, 2):
        took = seconds(partial(basestock.evaluate, network, levels, threads=threads), repeats=1)
        print(f"evaluate on {threads} threads: {took:.2f} s")


if __name__ == "__main__":
    main()
