"""Optimize the reference networks, and judge each plan by a separate evaluation on another seed.

    python benchmarks/shared_networks.py FOLDER [--url URL] [--max-stages N] [--only NAME ...]

FOLDER holds paper/tables.json, networks/six-stage.json and networks/willems/ with its costs.json.
With --url, jobs go to that service, and the seconds run from submission to result.
"""

import argparse
import json
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import basestock
from service.cli.client import run_remotely


class Case(NamedTuple):
    group: str
    name: str
    network: dict[str, Any]
    reference_cost: float


def paper_rows(folder: Path) -> Iterator[Case]:
    for number, row in enumerate(json.loads((folder / "paper/tables.json").read_bytes()), 1):
        network = json.loads((folder / "networks/six-stage.json").read_bytes())
        if row["review_period"]:
            network |= {"review_period": row["review_period"], "demand_timing": "end_of_period"}
        for stage, target in zip(network["stages"], row["targets"], strict=False):
            stage["service"]["fill_rate"] = target
        yield Case("paper", f"row-{number}", network, row["best_known"]["cost"])


def willems_chains(folder: Path) -> Iterator[Case]:
    chains = folder / "networks/willems"
    for name, costs in json.loads((chains / "costs.json").read_bytes()).items():
        network = json.loads((chains / f"{name}.json").read_bytes())
        yield Case("willems", name, network, costs["to_beat"])


def optimize(network: dict[str, Any], url: str | None) -> basestock.Result:
    if url is None:
        return basestock.optimize(network)
    document = run_remotely(url, {"kind": "optimize", "network": network}, lambda _: None)
    return basestock.Result.model_validate(document)


def margins(result: basestock.Result) -> list[tuple[float, float]]:
    """By seller: its fill rate less its target, and the half-width of its interval."""
    return [
        (fill.value - stage.fill_rate_target, (fill.high - fill.low) / 2)
        for stage in result.stages
        if (fill := stage.fill_rate) and stage.fill_rate_target is not None
    ]


def judge(case: Case, url: str | None) -> float:
    """Print the case's row of the table, and return its cost over the reference."""
    began = time.perf_counter()
    plan = optimize(case.network, url)
    seconds = time.perf_counter() - began
    check = basestock.evaluate(case.network, plan.levels, seed=plan.seed + 1)
    assert plan.stage_by_stage is not None
    ratio = check.cost.value / case.reference_cost
    cells = [
        case.name,
        f"{len(plan.stages):,}",
        f"{ratio:.3f}",
        f"{1 - check.cost.value / plan.stage_by_stage.cost.value:.1%}",
        sum(s.fill_rate.high < (s.fill_rate_target or 0) for s in plan.stages if s.fill_rate),
        sum(gap < -0.002 - 1.8 * half_width for gap, half_width in margins(check)),
        f"{seconds:.0f}" + " (time limit)" * any("time limit" in each for each in plan.warnings),
    ]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--url")
    parser.add_argument("--max-stages", type=int, default=10**9)
    parser.add_argument("--only", nargs="+", help="names of cases, or paper, or willems")
    arguments = parser.parse_args()

    # Load the kernels before any clock runs.
    basestock.evaluate({"stages": [{"id": "idle", "holding_cost": 0, "base_stock": 0}]})
    print("| Network | Stages | Cost ratio | Saving | Missed | Short | Seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    ratios: dict[str, list[float]] = {}
    for case in (*paper_rows(arguments.folder), *willems_chains(arguments.folder)):
        chosen = not arguments.only or {case.group, case.name} & set(arguments.only)
        if chosen and len(case.network["stages"]) <= arguments.max_stages:
            ratios.setdefault(case.group, []).append(judge(case, arguments.url))
    for group, each in ratios.items():
        mean, geometric = statistics.fmean(each), statistics.geometric_mean(each)
        print(f"{group}: mean {mean:.4f}, geometric mean {geometric:.4f}, worst {max(each):.4f}")


if __name__ == "__main__":
    main()
