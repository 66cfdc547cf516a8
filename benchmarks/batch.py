"""Plan many small networks in one batch, and replan them after 2% of noise in their forecasts.

    python -m benchmarks.batch [NETWORKS]

It starts a Postgres and a Redis of its own, and uses the default options.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

from service.client import Client
from tests.support.installations import Installation


def small_network(number: int, noise: float) -> dict[str, Any]:
    """A depot with one to four shops. Half of the networks have orders, and half a flow."""
    rng, wobble = random.Random(number), random.Random(-number - 1)
    stages: list[dict[str, Any]] = [
        {"id": "depot", "holding_cost": 1, "supply_time": {"mean": rng.randint(5, 20), "std": 2}}
    ]
    for shop in range(rng.randint(1, 4)):
        mean = rng.uniform(1, 20) * wobble.gauss(1, noise)
        orders = {"rate": mean / 4, "size": {"values": [1, 2, 9]}}
        stages.append(
            {
                "id": f"shop {shop}",
                "holding_cost": 1.5,
                "processing_time": rng.randint(1, 3),
                "demand": orders if number % 2 else {"mean": mean, "std": mean / 2},
                "service": {"fill_rate": 0.95},
            }
        )
    links = [{"from": "depot", "to": stage["id"]} for stage in stages[1:]]
    return {"review_period": 1, "stages": stages, "links": links}


def main(count: int) -> None:
    names = [f"item {number}" for number in range(count)]
    items = [{"kind": "replan", "network": name, "auto_accept": {}} for name in names]
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), production=True) as service,
        Client(service.url) as client,
    ):
        for label, noise in (("First plans", 0.0), ("Replans", 0.02)):
            for number, name in enumerate(names):
                client.store(name, small_network(number, noise))
            began = time.monotonic()
            batch = client.submit_batch(items)
            accepted = time.monotonic()
            statuses = Counter(item.status for item in client.wait_for_batch(batch))
            print(
                f"{label}: accepted in {accepted - began:.1f} s, finished in "
                f"{time.monotonic() - began:.0f} s: {dict(statuses)}",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
