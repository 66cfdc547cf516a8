"""Time the service on Postgres and Redis: polling, submitting, listing, and answers to faults.

    python -m benchmarks.load

It starts servers of its own, with one API process, one worker and an API key.
"""

import asyncio
import json
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx2

import basestock
from tests.support.installations import Installation
from tests.support.jobs import ENDLESS_JOB, QUICK_JOB, submit, wait_until_working
from tests.support.networks import shop
from tests.support.servers import wait_until

POLLERS = 200
SECONDS = 10
STORED_JOBS = 100_000
LISTINGS = ["", "?status=failed", "?status=succeeded&kind=optimize", "?cursor=50000"]


class Connection:
    """The barest HTTP client, since it shares the cores with what it measures."""

    def __init__(self, service: Installation) -> None:
        self._service = service

    async def __aenter__(self) -> "Connection":
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", self._service.port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def call(self, line: str, expected: int, body: bytes = b"") -> None:
        key = self._service.client.headers["Authorization"]
        head = f"{line} HTTP/1.1\r\nHost: localhost\r\nAuthorization: {key}\r\n"
        self._writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = (await self._reader.readuntil(b"\r\n\r\n")).lower()
        text = await self._reader.readexactly(int(answer.split(b"content-length:")[1].split()[0]))
        assert int(answer.split()[1]) == expected, text


async def callers(service: Installation, count: int, *request: Any) -> list[float]:
    """Each calls once a second. A delay counts from when the call was due, not when it was sent."""
    start, delays, rng = time.perf_counter() + 0.5, [], random.Random(0)

    async def caller(phase: float) -> None:
        async with Connection(service) as connection:
            for second in range(SECONDS):
                due = start + phase + second
                await asyncio.sleep(due - time.perf_counter())
                await connection.call(*request)
                delays.append(time.perf_counter() - due)

    await asyncio.gather(*(caller(rng.random()) for _ in range(count)))
    return delays


def report(what: str, delays: list[float]) -> None:
    ordered = sorted(1000 * delay for delay in delays)
    median, p99 = statistics.median(ordered), ordered[int(0.99 * len(ordered))]
    print(f"{what}: median {median:.0f} ms, p99 {p99:.0f} ms, of {len(ordered)}", flush=True)


def timed(action: Callable[[], object], repeats: int) -> list[float]:
    def once() -> float:
        began = time.perf_counter()
        action()
        return time.perf_counter() - began

    return [once() for _ in range(repeats)]


def idle_overhead(service: Installation) -> None:
    def here() -> None:
        basestock.evaluate(QUICK_JOB["network"], QUICK_JOB["levels"], **QUICK_JOB["options"])

    def there() -> None:
        path = submit(client, QUICK_JOB)
        client.get(path, params={"wait": 60})
        client.get(f"{path}/result").raise_for_status()

    # In turns, so that both meet the same state of the machine.
    with httpx2.Client(
        base_url=service.url, headers=service.client.headers, trust_env=False
    ) as client:
        pairs = [[time.sleep(0.1) or timed(one, 1)[0] for one in (here, there)] for _ in range(31)]
    engine = statistics.median(alone for alone, _ in pairs)
    report(
        f"added to a job of {1000 * engine:.0f} ms", [whole - alone for alone, whole in pairs[1:]]
    )


def while_a_job_runs(service: Installation, stored: str, validate: bool = False) -> None:
    path = submit(service.client, ENDLESS_JOB)
    wait_until_working(service.client, path)
    report(f"polling, {stored}", asyncio.run(callers(service, POLLERS, f"GET {path}", 200)))
    for query in LISTINGS:
        listing = timed(lambda query=query: service.client.get(f"/v1/jobs{query}"), 50)
        report(f"  listing /v1/jobs{query}", listing)
    if validate:
        asyncio.run(poll_while_validating(service, path))
    began = time.perf_counter()
    service.client.post(f"{path}/cancel")
    wait_until(lambda: not service.job_pids())
    print(f"  cancelled job's process gone after {time.perf_counter() - began:.2f} s")


async def poll_while_validating(service: Installation, path: str) -> None:
    count = 50_000
    links = [{"from": str(n // 2), "to": str(n)} for n in range(1, count)]
    body = json.dumps({"stages": [shop(id=str(n)) for n in range(count)], "links": links}).encode()

    async def validate() -> None:
        began = time.perf_counter()
        async with Connection(service) as connection:
            await connection.call("POST /v1/networks/validate", 200, body)
        print(f"  validating {count:,} stages took {time.perf_counter() - began:.1f} s")

    delays, _ = await asyncio.gather(callers(service, POLLERS, f"GET {path}", 200), validate())
    report("  polling meanwhile", delays)


def submissions(service: Installation) -> None:
    body = json.dumps(QUICK_JOB).encode()
    report(
        "100 submissions a second", asyncio.run(callers(service, 100, "POST /v1/jobs", 202, body))
    )
    service.postgres.query("UPDATE jobs SET status = 'cancelled' WHERE status = 'queued'")


def store_many_jobs(service: Installation) -> None:
    columns = "status, progress, options, seed, created_at, attempts, tenant, request_sha256"
    service.postgres.query(
        f"INSERT INTO jobs (id, kind, {columns}) "
        f"SELECT gen_random_uuid(), (ARRAY['evaluate', 'optimize'])[1 + n % 2], {columns} "
        "FROM (SELECT * FROM jobs WHERE status = 'succeeded' LIMIT 1) AS one, "
        f"generate_series(1, {STORED_JOBS}) AS n"
    )
    # In use, autovacuum has done this long before there are so many.
    service.postgres.query("ANALYZE")


def answers_to_faults(service: Installation) -> None:
    def submitted(expected: int) -> None:
        assert service.client.post("/v1/jobs", json=QUICK_JOB).status_code == expected

    for name, server, status in (
        ("Redis", service.redis, 202),
        ("Postgres", service.postgres, 503),
    ):
        with server.frozen():
            report(f"{status} with {name} frozen", timed(lambda s=status: submitted(s), 2))
        server.kill()
        report(f"{status} with {name} killed", timed(lambda s=status: submitted(s), 5))
        server.start()


def stolen_seconds() -> float:
    """On a virtual machine, the time for which the host gave its cores to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / 100


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), production=True) as service,
    ):
        key = service.run("keys", "create").stdout.strip()
        service.client.headers["Authorization"] = f"Bearer {key}"
        stolen, began = stolen_seconds(), time.perf_counter()
        idle_overhead(service)
        submissions(service)
        while_a_job_runs(service, "1,000 jobs stored", validate=True)
        store_many_jobs(service)
        while_a_job_runs(service, f"{STORED_JOBS:,} jobs stored")
        elapsed = time.perf_counter() - began
        print(f"the host took {stolen_seconds() - stolen:.0f} core-seconds in {elapsed:.0f} s")
        answers_to_faults(service)


if __name__ == "__main__":
    main()
