"""Seeded random networks in the scope of the paper's methods."""

import random

PERIODIC = {"demand_timing": "end_of_period"}

# Links by shape. A stage that supplies nothing sells.
TREES = {
    "serial": ["ab", "bc", "cd"],
    "assembly": ["ad", "bd", "cd"],
    "two-level assembly": ["ab", "bd", "cd"],
    "distribution": ["ab", "ac", "bd", "be"],
    "deep distribution": ["ab", "af", "bc", "cd", "ce"],
    "assembly then distribution": ["ac", "bc", "cd", "ce"],
    "shared component": ["ac", "ad", "bd"],
    "zigzag": ["ad", "ae", "be", "bf", "cf"],
}


def random_time(rng, gamma=True):
    """Numbers are round as often as not, since a grid meets only the round ones."""
    mean = rng.choice([rng.choice([0.5, 1, 2, 3]), rng.uniform(0.3, 3)])
    table = {"values": [mean, mean + rng.choice([1, 2.5])], "probabilities": [0.7, 0.3]}
    spread = [{"mean": mean, "shape": rng.choice([1, 2, 4, 9])}, {"mean": mean, "std": mean / 3}]
    return rng.choice([mean, table, *(spread if gamma else [])])


def random_tree(links, seed, *, gamma=True, period=None, volume=1.0):
    """With levels at which stock sometimes runs out."""
    rng = random.Random(f"{links} {seed}")
    names = sorted(set("".join(links)))
    is_assembly = len({link[1] for link in links}) < len(links)
    stages, throughput = [], {}
    for name in reversed(names):
        customers = [link[1] for link in links if link[0] == name]
        stage = {
            "id": name,
            "holding_cost": round((1 + names.index(name)) * rng.uniform(0.5, 1.5), 2),
            "processing_time": random_time(rng, gamma),
        }
        if rng.random() < 0.3:
            stage["supply_time"] = random_time(rng, gamma)
        throughput[name] = sum(throughput[customer] for customer in customers)
        if not customers or (not is_assembly and rng.random() < 0.2):
            sizes, rate = rng.choice([[1], [1, 2], [1, 1, 4]]), volume * rng.uniform(0.3, 0.9)
            stage["demand"] = {"rate": rate, "size": {"values": sizes}}
            within = rng.choice([0, 0, 1, 1.7])
            stage["service"] = {"fill_rate": rng.choice([0.85, 0.95, 0.99]), "within": within}
            throughput[name] += rate * sum(sizes) / len(sizes)
        stage["base_stock"] = round(throughput[name] * rng.choice([0, 2, 3.5, 5, 6]))
        stages.append(stage)
    return (PERIODIC | {"review_period": period} if period else {}) | {
        "stages": stages[::-1],
        "links": [
            {"from": a, "to": b, "transit_time": rng.choice([0, random_time(rng, gamma)])}
            for a, b in links
        ],
    }
