"""Basestock beside Stockpyl, on work that both can do."""

import json
import subprocess
import time
from pathlib import Path
from typing import Any

import basestock

Document = dict[str, Any]

_DAILY = {"review_period": 1, "demand_timing": "end_of_period"}
_SELLING = {"demand": {"rate": 5}, "service": {"fill_rate": 0.95}}


def _stockpyl(python: str, task: str, network: Document) -> Document:
    command = [python, str(Path(__file__).with_name("stockpyl_side.py"))]
    request = json.dumps({"task": task, "network": network})
    return json.loads(subprocess.check_output(command, input=request, text=True))


def _assembly(times: list[int]) -> Document:
    """Stage k is made from stages 2k + 1 and 2k + 2. Stockpyl shares scarce stock differently, so
    no stage has two customers."""
    stages = [
        {"id": str(k), "holding_cost": 8 / (k + 1), "processing_time": own, "base_stock": 6 * own}
        for k, own in enumerate(times)
    ]
    links = [{"from": str(k), "to": str((k - 1) // 2)} for k in range(1, len(times))]
    return _DAILY | {"stages": [stages[0] | _SELLING, *stages[1:]], "links": links}


def _simulation(python: str) -> None:
    network = _assembly([2, 3, 1, 5, 4, 6, 2])
    theirs = _stockpyl(python, "simulate", network)
    reached = theirs["half_width"] / theirs["cost"]
    print(f"Stockpyl: cost {theirs['cost']:.2f} ± {reached:.2%} in {theirs['seconds']:.1f} s")
    for wanted in (reached, 0.005, 0.001):
        began = time.perf_counter()
        cost = basestock.evaluate(network, precision={"cost": wanted, "fill_rate": 0.1}).cost
        seconds = time.perf_counter() - began
        needed = theirs["seconds"] * (reached / wanted) ** 2
        print(
            f"To ± {wanted:.2%}: cost {cost.value:.2f} in {seconds:.3f} s; Stockpyl would take "
            f"{needed:,.0f} s, {needed / seconds:,.0f} times as long"
        )


def _at_equal_fill_rates(python: str, task: str, network: Document) -> None:
    theirs = _stockpyl(python, task, network)
    judged = basestock.evaluate(network, theirs["levels"], seed=1, precision={"fill_rate": 0.001})
    stages = [
        stage | ({"service": {"fill_rate": each.fill_rate.value}} if each.fill_rate else {})
        for stage, each in zip(network["stages"], judged.stages, strict=True)
    ]
    began = time.perf_counter()
    levels = basestock.optimize(network | {"stages": stages}).levels
    seconds = time.perf_counter() - began
    cost = basestock.evaluate(network, levels, seed=1).cost.value
    rates = [each.fill_rate.value for each in judged.stages if each.fill_rate]
    print(
        f"{task}: Stockpyl's levels cost {judged.cost.value:,.2f} ({theirs['seconds']:.1f} s) and "
        f"fill {min(rates):.1%} to {max(rates):.1%}; ours cost {cost:,.2f} ({seconds:.1f} s)"
    )


def compare(python: str, battery: Document) -> None:
    """`python` is the interpreter of an environment that has Stockpyl."""
    _simulation(python)
    _at_equal_fill_rates(python, "search", _assembly([2, 3, 5]))
    _at_equal_fill_rates(python, "guaranteed_service", battery)
