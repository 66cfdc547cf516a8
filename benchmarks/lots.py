"""What order quantities do to `auto`, and what it costs to ignore them.

python benchmarks/lots.py chains FOLDER   # a week's lot at every stage of the company chains
python benchmarks/lots.py enumeration     # small networks, against every combination of levels
python benchmarks/lots.py ignoring        # a plan made without the lots, run with them
"""

import argparse
import itertools
import random
import time
from pathlib import Path
from typing import Any

import numpy as np
from shared_networks import margins, willems_chains

import basestock
from basestock.budget import open_budget
from basestock.running.warm_up import compile_kernels
from basestock.simulation.part import split_into_parts
from basestock.simulation.scenarios import Stream
from basestock.simulation.simulator import Simulator

Document = dict[str, Any]


def with_weekly_lots(network: Document) -> Document:
    stages = [dict(stage) for stage in network["stages"]]
    for part in split_into_parts(basestock.load(network)):
        for position, rate in zip(part.positions, part.layout.throughput, strict=True):
            stages[position]["order_quantity"] = max(round(7 * rate), 1)
    return network | {"stages": stages}


def timed_plan(network: Document) -> tuple[basestock.Result, float]:
    began = time.perf_counter()
    return basestock.optimize(network), time.perf_counter() - began


def chains(folder: Path, only: list[str] | None) -> None:
    print("| Chain | Stages | Seconds without | Seconds with | Ratio | Missed | Short |")
    for case in willems_chains(folder):
        if len(case.network["stages"]) > 200 or (only and case.name not in only):
            continue
        _, without = timed_plan(case.network)
        network = with_weekly_lots(case.network)
        plan, seconds = timed_plan(network)
        check = basestock.evaluate(network, plan.levels, seed=1, precision={"cost": 0.05})
        missed = sum(s.fill_rate.high < s.fill_rate_target for s in plan.stages if s.fill_rate)
        short = sum(gap < -0.002 - 1.8 * half_width for gap, half_width in margins(check))
        times = f"{without:.0f} | {seconds:.0f} | {seconds / without:.1f}"
        print(f"| {case.name} | {len(plan.stages)} | {times} | {missed} | {short} |", flush=True)


def small_network(seed: int) -> Document:
    """A depot with two shops, two components of one product, or a chain of three."""
    rng = random.Random(seed)
    pairs = [[(0, 1), (0, 2)], [(0, 2), (1, 2)], [(0, 1), (1, 2)]][seed % 3]
    stages = []
    for k in range(3):
        stage = {
            "id": str(k),
            "holding_cost": rng.uniform(0.3, 1) * (k + 1),
            "processing_time": {"mean": rng.uniform(1, 5), "shape": 6},
            "order_quantity": rng.choice([2, 3, 5, 7, 10, 24][: 6 - k]),
            "review_period": rng.choice([1, 2, 3]) if seed % 2 else None,
        }
        if all(k != supplier for supplier, _ in pairs):
            stage["demand"] = {"rate": rng.uniform(0.3, 1), "size": {"values": [1, 1, 2, 3]}}
            stage["service"] = {"fill_rate": rng.choice([0.9, 0.95, 0.98])}
        stages.append(stage)
    return {"stages": stages, "links": [{"from": str(a), "to": str(b)} for a, b in pairs]}


def enumerate_levels(network: Document) -> dict[str, int]:
    """Try all suppliers' levels up to 30, each with the least sellers' levels that hold."""
    (part,) = split_into_parts(basestock.load(network))
    with open_budget(time_limit=3600) as budget:
        simulator = Simulator(part, (99, 0), budget)
        sellers, walks = simulator.sellers, simulator.all_walks
        suppliers = np.setdiff1d(range(3), sellers)
        targets = [part.stages[seller].target for seller in sellers]
        pool = [simulator.scenarios.draw(1024, Stream.SEARCH, index) for index in range(600)]

        def plan(upstream: tuple[int, ...], scenarios: int) -> tuple[float, list[float]]:
            levels = np.zeros(3)
            levels[suppliers] = upstream
            rows = np.hstack([simulator.shortfalls(one, levels, walks) for one in pool[:scenarios]])
            # A first look is lenient, so that it drops no plan that only just holds.
            slack = 0.02 / scenarios**0.5 if scenarios < len(pool) else 0.0
            for seller, row, target in zip(sellers, rows, targets, strict=True):
                levels[seller] = np.quantile(row, target - slack, method="higher")
            stocks = [simulator.stock(one, levels, walks, every=8) for one in pool[:scenarios]]
            return np.mean([stock.cost.sum() for stock in stocks]), levels.tolist()

        candidates = list(itertools.product(range(31), repeat=len(suppliers)))
        for scenarios, kept in ((6, 100), (60, 12), (600, 1)):
            plans = budget.map(lambda each, count=scenarios: plan(each, count), candidates)
            ranked = sorted(zip(plans, candidates, strict=True))[:kept]
            candidates = [each for _, each in ranked]
    (_, levels), _ = ranked[0]
    return {stage.id: int(level) for stage, level in zip(part.stages, levels, strict=True)}


def enumeration() -> None:
    print("| Network | auto | Enumeration | Cost ratio | Worst gap to target |")
    for seed in range(9):
        network = small_network(seed)
        plans = basestock.optimize(network).levels, enumerate_levels(network)
        own, best = (basestock.evaluate(network, levels, seed=1) for levels in plans)
        cells = [seed, *(sorted(levels.items()) for levels in plans)]
        gaps = " / ".join(f"{min(margins(each))[0]:+.4f}" for each in (own, best))
        print(
            "|",
            *(f"{cell} |" for cell in cells),
            f"{own.cost.value / best.cost.value:.3f} | {gaps} |",
            flush=True,
        )


def ignoring() -> None:
    network = basestock.load(Path(__file__).parents[1] / "examples/pallets.json")
    without = network.model_dump(
        exclude_none=True, exclude={"stages": {"__all__": {"order_quantity"}}}
    )
    naive = basestock.optimize(without).levels
    results = {
        "ignoring": basestock.evaluate(network, naive),
        "knowing": basestock.optimize(network),
    }
    for name, result in results.items():
        rates = {s.id: f"{s.fill_rate.value:.1%}" for s in result.stages if s.fill_rate}
        print(name, result.levels, rates, f"cost {result.cost.value:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["chains", "enumeration", "ignoring"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", nargs="+", help="names of chains")
    arguments = parser.parse_args()
    compile_kernels()
    compile_kernels(for_ledger=True)
    if arguments.study == "chains":
        chains(arguments.folder, arguments.only)
    else:
        {"enumeration": enumeration, "ignoring": ignoring}[arguments.study]()


if __name__ == "__main__":
    main()
