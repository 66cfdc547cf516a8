"""Networks for tests, as plain documents."""

import json
import random
from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "tests/data/cases.json").read_text())
PAPER_ROWS = json.loads((ROOT / "tests/data/tables.json").read_text())

ROUGH = {"cost": 0.02, "fill_rate": 0.01}


def example(name):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text(encoding="utf-8"))


def six_stage(row):
    network = example("six-stage")
    if row["review_period"]:
        network |= {"review_period": row["review_period"], "demand_timing": "end_of_period"}
    for stage, target in zip(network["stages"], row["targets"], strict=False):
        stage["service"]["fill_rate"] = target
    return network


def shop(**fields):
    return {
        "id": "shop",
        "holding_cost": 2,
        "processing_time": 2,
        "demand": {"rate": 1.5},
        "service": {"fill_rate": 0.9},
    } | fields


def single_stage(**fields):
    return {"stages": [shop(**fields)]}


def depot_and_shop(depot=None, link=None, **shop_fields):
    return {
        "stages": [
            {"id": "depot", "holding_cost": 1, "processing_time": 4} | (depot or {}),
            shop(**shop_fields),
        ],
        "links": [{"from": "depot", "to": "shop"} | (link or {})],
    }


def stacked_diamonds(count, left, right):
    stages, links = [{"id": "0", "holding_cost": 1, "processing_time": 1}], []
    for n in range(count):
        for side, time in ((f"left {n}", left), (f"right {n}", right)):
            stages.append({"id": side, "holding_cost": 1, "processing_time": time})
            links += [
                {"from": str(n), "to": side, "quantity": 0.5},
                {"from": side, "to": str(n + 1)},
            ]
        stages.append({"id": str(n + 1), "holding_cost": 1})
    stages[-1] |= {"demand": {"mean": 10, "std": 4}, "service": {"fill_rate": 0.9}}
    return {"stages": stages, "links": links}


def random_network(seed, *, flow=False):
    """Up to six stages in any acyclic shape, with levels at which stock sometimes runs out."""
    rng = random.Random(seed)
    count = rng.randint(3, 6)
    pairs = {(rng.randrange(k), k) for k in range(1, count)}
    pairs |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(2)}

    def time():
        mean = rng.choice([0.5, 1, 1.3, 2, 3])
        return rng.choice([mean, mean, {"mean": mean, "shape": 9}, {"values": [mean, mean + 1]}])

    links = [
        {
            "from": f"s{a}",
            "to": f"s{b}",
            "quantity": rng.choice([1, 1, 1, 2, 3, 0.5]),
            "transit_time": rng.choice([0, time()]),
        }
        for a, b in sorted(pairs)
    ]
    periodic = flow or rng.random() < 0.6
    stages, throughput, period = [], {}, {}
    for k in reversed(range(count)):
        name = f"s{k}"
        stage = {"id": name, "holding_cost": rng.choice([0.5, 1, 2]), "processing_time": time()}
        if rng.random() < 0.3:
            stage["supply_time"] = time()
        out = [link for link in links if link["from"] == name]
        throughput[name] = sum(link["quantity"] * throughput[link["to"]] for link in out)
        if not out or rng.random() < 0.3:
            stage["demand"] = {"rate": 0.4, "size": {"values": [1, 1, 2, 4]}}
            if flow and (k == count - 1 or rng.random() < 0.5):
                stage["demand"] = {"mean": 0.8, "std": rng.choice([0.3, 1.2])}
            stage["service"] = {"fill_rate": 0.9, "within": rng.choice([0, 0, 1, 1.5])}
            throughput[name] += 0.8
        below = max((period[link["to"]] for link in out), default=0)
        period[name] = (
            min(below * rng.choice([1, 1, 2]), 4) or rng.choice([int(flow), 1]) * periodic
        )
        if period[name]:
            stage["review_period"] = period[name]
        stage["base_stock"] = round(throughput[name] * rng.choice([0, 2, 3.5, 5, 6]))
        stages.append(stage)
    timing = "end_of_period" if flow or rng.random() < 0.5 else "as_it_arrives"
    return {"demand_timing": timing, "stages": stages[::-1], "links": links}


def with_lots(network, seed):
    """Lots at most stages, from a fraction of a time unit's demand to a fortnight's."""
    rng = random.Random(seed)
    for stage in network["stages"]:
        if rng.random() < 0.7:
            stage["order_quantity"] = rng.choice([1, 2, 4, 6, 7, 12])
    return network


def with_mixed_periods(network, seed):
    rng = random.Random(seed)
    for stage in network["stages"]:
        whole_times_only = "mean" in stage.get("demand", {})
        stage["review_period"] = rng.choice(
            [1, 2, 3] + ([] if whole_times_only else [None, 0.5, 2.5])
        )
    return network | {"allocation": "first_come"}
