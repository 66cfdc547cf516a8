"""Submit jobs while workers, the API, Redis and Postgres are killed at random, then count them.

    python -m benchmarks.soak [JOBS] [SEED]

It starts a Postgres and a Redis of its own, and uses the default settings.
"""

import contextlib
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2

import basestock
from tests.support.installations import Installation
from tests.support.jobs import ENDLESS_JOB, QUICK_JOB, submit, trail, wait_until_working
from tests.support.servers import wait_until

SUBMISSIONS_PER_SECOND = 8
SEEDS = 10
FAULTS = ["worker", "worker 1", "a job's process", "api", "scheduler", "redis", "flush", "postgres"]


def submit_until_accepted(service: Installation, number: int) -> str:
    """As a careful caller does: with an idempotency key, again after any failure."""
    request = QUICK_JOB | {"options": QUICK_JOB["options"] | {"seed": number % SEEDS}}
    while True:
        with contextlib.suppress(httpx2.TransportError):
            key = {"Idempotency-Key": str(number)}
            response = service.client.post("/v1/jobs", json=request, headers=key)
            if response.status_code != 503:
                time.sleep(1 / SUBMISSIONS_PER_SECOND)
                return response.raise_for_status().json()["id"]
        time.sleep(0.2)


def strike(service: Installation, fault: str) -> None:
    match fault:
        case "redis":
            service.redis.kill()
        case "flush":
            service.redis.flush()
        case "postgres":
            service.postgres.kill()
        case "a job's process":
            for pid in service.job_pids():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        case _:
            service.processes[fault].kill()


def seconds_to_rescue(service: Installation) -> float:
    path = submit(service.client, ENDLESS_JOB)
    wait_until_working(service.client, path)
    for name in ("worker", "worker 1"):
        service.processes[name].kill()
    killed = time.monotonic()
    service.mend()
    wait_until(lambda: time.sleep(0.3) or trail(service.client, path).count("started") == 2)
    service.client.post(f"{path}/cancel")
    return time.monotonic() - killed


def count_outcomes(service: Installation, accepted: list[str]) -> dict[str, int]:
    """Prints how the jobs ended, and returns the counts that must be zero."""
    query = service.postgres.query
    unfinished = "SELECT 1 FROM jobs WHERE status IN ('queued', 'running')"
    with contextlib.suppress(AssertionError):
        wait_until(lambda: time.sleep(1) or not query(unfinished))
    rows = query(
        "SELECT id::text, status, seed, document FROM jobs LEFT JOIN job_results ON job_id = id"
    )
    events = query("SELECT action, subject FROM audit_events")
    endings = Counter(job for action, job in events if action in ("job.succeeded", "job.failed"))
    print("ended:", dict(Counter(status for _, status, *_ in rows)))
    print("attempts lost:", sum(action == "job.requeued" for action, _ in events))
    network, levels, options = (QUICK_JOB[part] for part in ("network", "levels", "options"))
    expected = [
        basestock.evaluate(network, levels, **options | {"seed": seed}).model_dump_json()
        for seed in range(SEEDS)
    ]
    stored = {job for job, *_ in rows}
    return {
        "lost": len(set(accepted) - stored),
        "stored twice": len(stored - set(accepted)),
        "stuck": len(query(unfinished)),
        "finished twice": sum(count > 1 for count in endings.values()),
        "without the right result": sum(result != expected[seed] for *_, seed, result in rows),
    }


def main(jobs: int = 1000, seed: int = 0) -> int:
    rng, struck, began = random.Random(seed), Counter[str](), time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), production=True, workers=2) as service,
        ThreadPoolExecutor(1) as caller,
    ):
        answers = [caller.submit(submit_until_accepted, service, n) for n in range(jobs)]
        while not answers[-1].done():
            time.sleep(rng.uniform(1, 4))
            struck[fault := rng.choice(FAULTS)] += 1
            strike(service, fault)
            time.sleep(rng.uniform(0, 2))
            service.mend(wait=False)
        service.mend()
        print(f"{jobs} jobs accepted in {time.monotonic() - began:.0f} s; faults: {dict(struck)}")
        wrong = count_outcomes(service, [answer.result() for answer in answers])
        print(", ".join(f"{what}: {count}" for what, count in wrong.items()))
        print(f"a killed worker's job runs again after {seconds_to_rescue(service):.0f} s")
    return int(any(wrong.values()))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
