"""Optimize the reference networks, and judge each plan by a separate evaluation on another seed.

    python benchmarks/shared_networks.py FOLDER [--stockpyl PYTHON] [--plot FILE]

FOLDER holds paper/tables.json, and networks/ with six-stage.json, battery.json, bulldozer.json and
willems/. The reference cost is the best known, that of `dp`, and the one in willems/costs.json.
"""

import argparse
import json
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import isolated
import plot
from rivals.comparison import compare

import basestock
from basestock.running.warm_up import compile_kernels


class Case(NamedTuple):
    group: str
    name: str
    network: dict[str, Any]
    reference_cost: float | None  # None for the cost of `dp`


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


def trees(folder: Path) -> Iterator[Case]:
    for name in ("battery", "bulldozer"):
        yield Case("trees", name, json.loads((folder / f"networks/{name}.json").read_bytes()), None)


def margins(result: basestock.Result) -> list[tuple[float, float]]:
    """By seller: its fill rate less its target, and the half-width of its interval."""
    return [
        (fill.value - stage.fill_rate_target, (fill.high - fill.low) / 2)
        for stage in result.stages
        if (fill := stage.fill_rate) and stage.fill_rate_target is not None
    ]


def judge(case: Case, **options: Any) -> tuple[int, float, float]:
    """Print the case's row of the table, and return its stages, seconds and cost ratio."""
    plan, seconds, megabytes = isolated.optimize(case.network, **options)
    # All plans for a network meet the same random numbers, which none of them has seen.
    judging = {"seed": 1000, "precision": {"cost": 0.002}}
    check = basestock.evaluate(case.network, plan.levels, **judging)
    reference = case.reference_cost
    if reference is None:
        levels = basestock.optimize(case.network, method="dp").levels
        reference = basestock.evaluate(case.network, levels, **judging).cost.value
    assert plan.stage_by_stage is not None
    cells = [
        case.name,
        f"{len(plan.stages):,}",
        f"{check.cost.value:,.5g}",
        f"{check.cost.value / reference:.3f}",
        f"{1 - check.cost.value / plan.stage_by_stage.cost.value:.1%}",
        f"{100 * min(margins(check))[0]:+.2f}",
        sum(gap < -0.002 - 1.8 * half_width for gap, half_width in margins(check)),
        f"{seconds:.1f}" + " (time limit)" * any("time limit" in each for each in plan.warnings),
        f"{megabytes:,.0f}",
    ]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return len(plan.stages), seconds, check.cost.value / reference


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", help="names of cases, or paper, trees or willems")
    parser.add_argument("--max-stages", type=int, default=10**9)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--effort", type=float)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--stockpyl", metavar="PYTHON", help="an interpreter that has Stockpyl")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the chains here, as SVG")
    arguments = parser.parse_args()
    given = {name: vars(arguments)[name] for name in ("seed", "effort", "time_limit")}
    options = {name: value for name, value in given.items() if value is not None}

    compile_kernels()
    print("| Network | Stages | Cost | Ratio | Saving | Worst gap | Short | Seconds | MB |")
    print("|---|" + "--:|" * 8)
    rows: dict[str, list[tuple[int, float, float]]] = {}
    for case in (
        each for cases in (paper_rows, trees, willems_chains) for each in cases(arguments.folder)
    ):
        chosen = not arguments.only or {case.group, case.name} & set(arguments.only)
        if chosen and len(case.network["stages"]) <= arguments.max_stages:
            rows.setdefault(case.group, []).append(judge(case, **options))
    for group, own in rows.items():
        ratios = [ratio for _, _, ratio in own]
        mean, geometric = statistics.fmean(ratios), statistics.geometric_mean(ratios)
        print(f"{group}: mean {mean:.4f}, geometric mean {geometric:.4f}, worst {max(ratios):.4f}")
    if arguments.plot:
        plot.draw(arguments.plot, rows["willems"])
    if arguments.stockpyl:
        compare(arguments.stockpyl, next(trees(arguments.folder)).network)


if __name__ == "__main__":
    main()
