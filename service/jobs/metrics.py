"""Prometheus metrics. All come from the database, so every API process gives the same."""

from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.utils import floatToGoString
from sqlalchemy import Connection, Engine, func, select

from service.jobs import tallies
from service.jobs.leases import LEASE_EXPIRED
from service.jobs.model import UNFINISHED, JobKind, Status
from service.storage.clock import Now
from service.storage.tables import job_tallies, jobs


class JobMetrics:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> list[Metric]:
        with self._engine.connect() as connection:
            return [*_gauges(connection), *_totals(connection)]


def _gauges(connection: Connection) -> Iterator[Metric]:
    stored = GaugeMetricFamily("basestock_jobs", "Stored jobs, by status.", labels=["status"])
    by_status = select(jobs.c.status, func.count()).group_by(jobs.c.status)
    counts: dict[str, int] = dict(connection.execute(by_status).all())
    for status in Status:
        stored.add_metric([status], counts.get(status, 0))
    yield stored

    queued = select(jobs.c.created_at, Now().label("now")).filter_by(status=Status.QUEUED)
    oldest = connection.execute(queued.order_by(jobs.c.number).limit(1)).first()
    age = (oldest.now - oldest.created_at).total_seconds() if oldest else 0
    yield GaugeMetricFamily("basestock_queue_age_seconds", "Age of the oldest queued job.", age)

    expired = connection.scalar(select(func.count()).where(LEASE_EXPIRED))
    meaning = "Jobs whose worker is lost, and which no scheduler has rescued yet."
    yield GaugeMetricFamily("basestock_expired_leases", meaning, expired)


def _totals(connection: Connection) -> list[Metric]:
    rows = connection.execute(select(job_tallies))
    totals = {(row.name, row.kind, row.label): row.total for row in rows}
    ended = CounterMetricFamily(
        "basestock_jobs_ended", "Jobs that have ended.", labels=["kind", "status"]
    )
    retries = CounterMetricFamily(
        "basestock_job_retries", "Times that a job lost its worker.", labels=["kind"]
    )
    run_times = HistogramMetricFamily(
        "basestock_job_run_seconds", "From a job's last start to its end.", labels=["kind"]
    )
    for kind in get_args(JobKind):
        for status in Status:
            if status not in UNFINISHED:
                ended.add_metric([kind, status], totals.get((tallies.ENDED, kind, status), 0))
        retries.add_metric([kind], totals.get((tallies.RETRIED, kind, ""), 0))
        runs = (totals.get((tallies.RUNS_UP_TO, kind, str(b)), 0) for b in tallies.RUN_BOUNDS)
        buckets = zip(map(floatToGoString, tallies.RUN_BOUNDS), accumulate(runs), strict=True)
        run_times.add_metric([kind], list(buckets), totals.get((tallies.RUN_SECONDS, kind, ""), 0))
    return [ended, retries, run_times]
