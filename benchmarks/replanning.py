"""How calm and how fast a replan is, against optimizing afresh.

python benchmarks/replanning.py NETWORK.json...

Times are CPU seconds of this process on one thread, so other work on the machine matters little.
"""

import copy
import json
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import basestock
from basestock.replanning_library import replan
from basestock.running.warm_up import compile_kernels

Document = dict[str, Any]
Answer = TypeVar("Answer")

NOISE = 0.02
COLUMNS = ["Network", "Stages", "Change", "Changed", "Afresh", "Others", "Calm", "Said", "Time"]


def scaled(network: Document, factors: dict[str, float]) -> Document:
    network = copy.deepcopy(network)
    for stage in network["stages"]:
        for field in {"rate", "mean", "std"} & stage.get("demand", {}).keys():
            stage["demand"][field] *= factors.get(stage["id"], 1)
    return network


def with_suppliers(network: Document, seller: str) -> set[str]:
    found = {seller}
    while more := {link["from"] for link in network["links"] if link["to"] in found} - found:
        found |= more
    return found


def timed(function: Callable[..., Answer], *arguments: Any) -> tuple[Answer, float]:
    began = time.process_time()
    return function(*arguments, threads=1), time.process_time() - began


def compare(name: str, network: Document) -> None:
    plan, seconds = timed(basestock.optimize, network)
    rng = random.Random(0)
    sellers = [stage["id"] for stage in network["stages"] if "demand" in stage]
    doubled = rng.choice(sellers)
    cases = {
        "none": ({}, set()),
        "doubled": ({doubled: 2}, with_suppliers(network, doubled)),
        "noise": ({seller: rng.gauss(1, NOISE) for seller in sellers}, set(plan.levels)),
    }
    for case, (factors, concerned) in cases.items():
        changed = scaled(network, factors)
        fresh, fresh_seconds = timed(basestock.optimize, changed) if factors else (plan, seconds)
        calm, calm_seconds = timed(replan, changed, plan, network)
        row = [
            name,
            f"{len(plan.stages):,}",
            case,
            len(calm.changes),
            sum(level != plan.levels[stage] for stage, level in fresh.levels.items()),
            sum(change.id not in concerned for change in calm.changes),
            f"{calm.cost.value / fresh.cost.value - 1:+.1%}",
            f"{calm.cost_of_calm / calm.cost.value:.1%}",
            f"{calm_seconds / fresh_seconds:.2f}",
        ]
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    compile_kernels()
    print("|", " | ".join(COLUMNS), "|")
    for path in map(Path, sys.argv[1:]):
        compare(path.stem, json.loads(path.read_text(encoding="utf-8")))
