"""The broker or the database is killed, emptied or frozen."""

import contextlib
import sqlite3

import pytest

from tests.support.jobs import (
    ENDLESS_JOB,
    QUICK_JOB,
    assert_problem,
    result_of,
    submit,
    timed_job,
    trail,
    wait_until_working,
)
from tests.support.servers import wait_until


@contextlib.contextmanager
def broken(service, server, fault):
    if not service.production:
        # The embedded broker is a file. What can happen to it is to be locked, or emptied.
        with contextlib.closing(sqlite3.connect(service.folder / "data/broker.db", 60)) as broker:
            broker.execute("DELETE FROM kombu_message")
            if fault == "killed":
                broker.commit()
            yield
    elif fault == "frozen":
        with server.frozen():
            yield
    else:
        server.kill()
        yield
        server.start()


def wait_until_wake_ups_arrive(service):
    def woken():
        return service.process_of("worker").output.count("The worker was woken")

    def is_woken_by_a_job():
        result_of(service.client, submit(service.client, QUICK_JOB))
        return woken() > before

    before = woken()
    wait_until(is_woken_by_a_job)


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_jobs_are_accepted_and_run_without_the_broker_and_wake_ups_resume(service, fault):
    client = service.client
    wait_until_wake_ups_arrive(service)
    with broken(service, service.redis, fault):
        for path in [submit(client, QUICK_JOB) for _ in range(5)]:
            assert result_of(client, path)
        if service.production:
            assert "broker" in assert_problem(client.get("/readyz"), 503)["detail"]
    wait_until_wake_ups_arrive(service)
    assert client.get("/readyz").status_code == 200


@pytest.mark.production_only
def test_queued_jobs_outlive_a_flushed_redis(service):
    client = service.client
    blockers = [submit(client, ENDLESS_JOB) for _ in range(3)]
    path = submit(client, QUICK_JOB)
    service.redis.flush()
    assert client.get(path).json()["status"] == "queued"
    for blocker in blockers:
        client.post(f"{blocker}/cancel")
    assert result_of(client, path)
    wait_until_wake_ups_arrive(service)


@pytest.mark.production_only
@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_without_the_database_callers_are_told_to_retry_and_no_work_is_lost(service, fault):
    client = service.client
    path = submit(client, timed_job(7))
    wait_until_working(client, path)
    with broken(service, service.postgres, fault):
        refusal = client.post("/v1/jobs", json=QUICK_JOB)
        assert "database" in assert_problem(refusal, 503)["detail"]
        assert "Retry-After" in refusal.headers
        assert "database" in assert_problem(client.get("/readyz"), 503)["detail"]
        assert client.get("/healthz").status_code == 200
        # The job finishes, and its lease runs out, while the database is away.
        wait_until(lambda: not service.job_pids())
    wait_until(lambda: client.get("/readyz").status_code == 200)
    assert result_of(client, path)
    assert trail(client, path) == ["submitted", "started", "succeeded"]
    assert result_of(client, submit(client, QUICK_JOB))
