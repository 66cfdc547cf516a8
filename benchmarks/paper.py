"""Rerun the numerical studies of Zhao (2005), section 6, and print them beside the paper's figures.

    python benchmarks/paper.py [--only STUDY ...] [--every N]

The paper's random instances are not published, so ours are drawn in the same way from a fixed seed.
With --every N, the accuracy studies of the six-stage network take only every Nth instance.
"""

import argparse
import contextlib
import itertools
import json
import random
import statistics
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import basestock
from basestock.analysis.program import tree
from basestock.budget import open_budget

Document = dict[str, Any]

ROOT = Path(__file__).parents[1]
TARGETS = (0.85, 0.9, 0.95, 0.99)
PRECISION = {"cost": 0.002, "fill_rate": 0.002}

# In percent: the mean and the largest error in cost, in β₁ and in β₂, by review period or target.
TABLES_1_AND_3 = {
    None: (0.52, 1.7, 0.46, 1.66, 1.24, 3.9),
    0.5: (0.31, 1.03, 1.48, 3.65, 3.09, 6.44),
    1: (0.36, 1.46, 1.3, 3.03, 2.76, 5.47),
    2: (1.32, 3.35, 0.45, 2.32, 2.44, 5.05),
    4: (4.09, 8.69, 1.49, 3.14, 1.5, 3.11),
}
TABLES_2_AND_4 = {
    (None, 0.85): (0.67, 3.51, 0.93, 2.48, 2.02, 3.71),
    (None, 0.9): (0.64, 2.54, 0.93, 3.09, 1, 2.53),
    (None, 0.95): (0.46, 1.79, 1.1, 3.28, 0.64, 2.42),
    (None, 0.99): (0.32, 1.36, 0.79, 3.04, 0.45, 1.1),
    (1, 0.85): (0.78, 3.48, 2.03, 5.59, 3.96, 7.08),
    (1, 0.9): (0.5, 2.3, 1.11, 3.79, 2.89, 5.98),
    (1, 0.95): (0.35, 1.13, 0.62, 2.73, 1.55, 3.27),
    (1, 0.99): (0.27, 0.89, 0.58, 2.4, 0.11, 0.39),
}
# By Erlang shape: the errors for each target, and the cost with the components' share of it.
TABLE_7 = {4: (1.99, 0.52, 0.73, 0.18), 9: (0.77, 0.94, 0.25, 0.23), 16: (0.51, 1.21, 0.13, 0.13)}
TABLE_8 = {4: (5.73, 6.53, 5.58, 3.26), 9: (2.28, 3.52, 2.7, 1.6), 16: (1.46, 1.65, 1.83, 1.07)}
TABLE_9 = {4: (2_804_638, 29.56), 9: (2_046_915, 28.46), 16: (1_751_459, 26.8)}


def read(path: str) -> Any:
    return json.loads((ROOT / path).read_bytes())


def six_stage(
    period: float | None,
    targets: Iterable[float],
    within: Iterable[float] = (1, 2),
    times: Iterable[tuple[int, int]] = (),
) -> Document:
    network: Document = read("examples/six-stage.json")
    if period:
        network |= {"review_period": period, "demand_timing": "end_of_period"}
    for stage, target, allowed in zip(network["stages"], targets, within, strict=False):
        stage["service"] = {"fill_rate": target, "within": allowed}
    for stage, (mean, shape) in zip(network["stages"], times, strict=False):
        stage["processing_time"] = {"mean": mean, "shape": shape}
    return network


def bulldozer(shape: int, target: float) -> Document:
    network: Document = read("examples/bulldozer.json")
    for stage in network["stages"]:
        stage["processing_time"]["shape"] = shape
        if "service" in stage:
            stage["service"]["fill_rate"] = target
    for link in network["links"]:
        link["transit_time"]["shape"] = shape
    return network


def mixed_tree(size: int) -> Document:
    """Each new stage supplies, or buys from, a random earlier one."""
    rng = random.Random(size)
    pairs = [rng.sample([rng.randrange(new), new], 2) for new in range(1, size)]
    suppliers = {supplier for supplier, _ in pairs}
    seller = {key: six_stage(None, [])["stages"][0][key] for key in ("demand", "service")}
    stages = [
        {
            "id": name,
            "holding_cost": rng.uniform(1, 3),
            "processing_time": {"mean": rng.randint(1, 10), "shape": rng.randint(2, 10)},
        }
        | ({} if name in suppliers else seller)
        for name in range(size)
    ]
    return {"stages": stages, "links": [{"from": a, "to": b} for a, b in pairs]}


def one_pass(network: basestock.Network) -> dict[str, int]:
    """Program P with the targets as they stand, which is what the accuracy studies judge."""
    with open_budget(time_limit=3600, threads=1) as budget:
        return tree.one_pass(network, budget)


def errors(document: Document) -> list[float]:
    """In percent: of the approximate cost, and of each simulated fill rate from its target."""
    network = basestock.load(document)
    levels = one_pass(network)
    approximate = basestock.evaluate(network, levels, method="two_moment")
    # On one seed, all instances would share their sampling error, and no mean would lessen it.
    seed = zlib.crc32(json.dumps(document).encode())
    simulated = basestock.evaluate(network, levels, precision=PRECISION, seed=seed)
    gaps = [s.fill_rate.value - (s.fill_rate_target or 0) for s in simulated.stages if s.fill_rate]
    return [100 * abs(gap) for gap in (approximate.cost.value / simulated.cost.value - 1, *gaps)]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---|" + "--:|" * (len(columns) - 1))


def beside(ours: Iterable[float], theirs: Iterable[float]) -> Iterator[str]:
    """Ours is bold where it is the larger."""
    for own, published in zip(ours, theirs, strict=True):
        mark = "**" * (round(own, 2) > published)
        yield f"{mark}{own:.2f}{mark} ({published:g})"


def accuracy(instances: list[Document], every: int, published: Iterable[float]) -> Iterator[str]:
    by_figure = zip(*map(errors, instances[::every]), strict=True)
    return beside((f(each) for each in by_figure for f in (statistics.fmean, max)), published)


ERRORS = ("Cost, mean", "Cost, max", "β₁, mean", "β₁, max", "β₂, mean", "β₂, max")


def first_study(every: int) -> None:
    heading("Tables 1 and 3: errors in %, the paper's in brackets", "Review period", *ERRORS)
    times = list(zip((6, 6, 1, 2, 5, 6), (5, 7, 6, 7, 8, 5), strict=True))
    for period, published in TABLES_1_AND_3.items():
        instances = [
            six_stage(period, targets, within, times)
            for within in itertools.product((0, 2, 4), repeat=2)
            for targets in itertools.product(TARGETS, repeat=2)
        ]
        row(period or "continuous", *accuracy(instances, every, published))


def second_study(every: int) -> None:
    heading("Tables 2 and 4: errors in %, the paper's in brackets", "Review, target", *ERRORS)
    rng = random.Random(2005)
    draws = [[(rng.randint(1, 10), rng.randint(1, 10)) for _ in range(6)] for _ in range(100)]
    for (period, target), published in TABLES_2_AND_4.items():
        instances = [six_stage(period, (target, target), times=times) for times in draws]
        row(f"{period or 'continuous'}, {target}", *accuracy(instances, every, published))


def solutions(_: int) -> None:
    columns = ("Levels", "Fill rates", "Cost", "Paper's DP", "Ratio", "Paper's search", "Missed")
    heading("Tables 5 and 6", "Table, targets", *columns)
    ratios = []
    for case in read("tests/data/tables.json"):
        plan = basestock.optimize(six_stage(case["review_period"], case["targets"]), method="dp")
        fills = [(s.fill_rate, s.fill_rate_target or 0) for s in plan.stages if s.fill_rate]
        ratios.append(plan.cost.value / case["paper_dp"]["paper_cost"])
        row(
            f"{case['table']}: " + ", ".join(f"{target:.2f}" for target in case["targets"]),
            " ".join(map(str, plan.levels.values())),
            ", ".join(f"{fill.value:.3f}" for fill, _ in fills),
            f"{plan.cost.value:.1f}",
            case["paper_dp"]["paper_cost"],
            f"{ratios[-1]:.3f}",
            case["paper_search"]["paper_cost"],
            sum(fill.high < target for fill, target in fills),
        )
    print(f"\nThe ratio averages {statistics.fmean(ratios):.3f}.")


def large_example(_: int) -> None:
    found = {shape: [errors(bulldozer(shape, t)) for t in TARGETS] for shape in TABLE_7}
    tables = ("Table 7: cost", TABLE_7), ("Table 8: fill rate", TABLE_8)
    for column, (title, table) in enumerate(tables):
        heading(f"{title} error in %, the paper's in brackets", "Shape", *map(str, TARGETS))
        for shape, published in table.items():
            row(shape, *beside((each[column] for each in found[shape]), published))

    heading("Table 9, the paper's in brackets", "Shape", "Cost over that of 16", "Components, %")
    plans = {shape: basestock.optimize(bulldozer(shape, 0.95), method="dp") for shape in TABLE_9}
    prices = [stage["holding_cost"] for stage in bulldozer(9, 0.95)["stages"]]
    for shape, (cost, share) in TABLE_9.items():
        plan = plans[shape]
        shelves = sum(h * s.on_hand.value for h, s in zip(prices, plan.stages, strict=True))
        row(
            shape,
            f"{plan.cost.value / plans[16].cost.value:.2f} ({cost / TABLE_9[16][0]:.2f})",
            f"{100 * (1 - shelves / plan.cost.value):.1f} ({share:g})",
        )


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def speed(_: int) -> None:
    heading("One pass of the dynamic program", "Network", "Stages", "Seconds", "ms a stage")
    networks = [(name, read(f"examples/{name}.json")) for name in ("six-stage", "bulldozer")]
    networks += [("random tree", mixed_tree(size)) for size in (125, 250, 500, 1000)]
    for name, document in networks:
        took, stages = seconds(one_pass, basestock.load(document)), len(document["stages"])
        row(name, f"{stages:,}", f"{took:.2f}", f"{1000 * took / stages:.0f}")

    heading("exact", "Case", "Seconds")
    for case in read("tests/data/cases.json"):
        with contextlib.suppress(basestock.InvalidInputError):
            took = seconds(basestock.evaluate, case["network"], method="exact")
            row(case["network"]["name"], f"{took:.2f}")


STUDIES = {
    "first": first_study,
    "second": second_study,
    "solutions": solutions,
    "bulldozer": large_example,
    "speed": speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--every", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.only:
        STUDIES[name](arguments.every)


if __name__ == "__main__":
    main()
