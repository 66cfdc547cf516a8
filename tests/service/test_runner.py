"""What becomes of a job whose engine misbehaves."""

import contextlib

import pytest

from service.forking import ForkServer
from tests.support import broken_engines
from tests.support.apps import on_sqlite
from tests.support.jobs import QUICK_JOB, submit, timed_job, trail
from tests.support.networks import ROOT

pytestmark = on_sqlite


@pytest.fixture
def engine_processes(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with contextlib.closing(ForkServer("os:getpid")) as server:
        yield server


def test_an_error_in_the_engine_fails_the_job_at_once(client, work, monkeypatch, caplog):
    monkeypatch.setattr("workers.runner.compute", broken_engines.raise_an_error)
    path = submit(client, QUICK_JOB)
    work()
    assert trail(client, path) == ["submitted", "started", "failed"]
    assert "a fault in the engine" in caplog.text


def test_a_job_that_keeps_killing_its_process_fails_clearly(client, work, monkeypatch):
    monkeypatch.setattr("workers.runner.compute", broken_engines.crash)
    path = submit(client, QUICK_JOB)
    work()
    assert client.get(path).json()["error"]["type"] == "urn:basestock:worker-lost"
    assert trail(client, path) == ["submitted", *["started", "requeued"] * 2, "started", "failed"]


def test_a_job_that_hangs_past_its_time_limit_is_ended(client, work, monkeypatch):
    monkeypatch.setattr("workers.runner.compute", broken_engines.hang)
    monkeypatch.setattr("workers.runner.STALL_SECONDS", 0.2)
    path = submit(client, timed_job(0.1))
    work()
    assert client.get(path).json()["error"]["type"] == "urn:basestock:job-stalled"
