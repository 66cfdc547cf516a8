import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError

from service.logs import LineFormatter
from service.problems import Problem
from service.settings import Settings
from tests.support.apps import ALREADY_OVER, claim_next, key_header, leases_for, on_sqlite, queue
from tests.support.jobs import assert_problem


def metrics_of(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (sample.name.removeprefix("basestock_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }


def test_the_metrics_count_what_other_processes_did(client, database):
    for _ in range(5):
        queue(database)
    leases = leases_for(database)
    leases.give_up_attempt(claim_next(leases))
    leases.succeed(claim_next(leases), "{}", False)
    leases.fail(claim_next(leases), Problem.plain(500, "Broken."))
    claim_next(leases_for(database, ALREADY_OVER))

    metrics = metrics_of(client)
    expected = {
        ("jobs", "queued"): 2,
        ("jobs", "running"): 1,
        ("expired_leases",): 1,
        ("job_retries_total", "evaluate"): 1,
        ("jobs_ended_total", "evaluate", "succeeded"): 1,
        ("jobs_ended_total", "evaluate", "failed"): 1,
        ("jobs_ended_total", "failed", "optimize"): 0,
        ("job_run_seconds_bucket", "3600.0", "evaluate"): 2,
        ("job_run_seconds_count", "evaluate"): 2,
    }
    assert {name: metrics[name] for name in expected} == expected
    assert metrics["queue_age_seconds",] > metrics["job_run_seconds_sum", "evaluate"] > 0
    assert client.get("/readyz").status_code == 200


@on_sqlite
def test_an_unexpected_error_is_logged_with_its_request_id_and_no_secret(
    client, database, monkeypatch, caplog
):
    header = key_header(database)
    secret = header["Authorization"].split()[1]

    def fail(*_, **__):
        raise RuntimeError(f"postgresql://user:hunter2@host/db password=hunter2 {secret}")

    monkeypatch.setattr("service.jobs.store.JobStore.page", fail)
    caplog.handler.setFormatter(LineFormatter(as_json=True))
    with caplog.at_level(logging.INFO, "service"):
        response = client.get("/v1/jobs", headers=header)
        client.get(f"/v1/jobs/{secret}?key={secret}", headers=header | {"X-Request-ID": secret})
    assert_problem(response, 500)
    lines = [json.loads(line) for line in caplog.text.splitlines()]
    error, access, _ = (line for line in lines if line["logger"].startswith("service"))
    assert error["request_id"] == access["request_id"] == response.headers["X-Request-ID"]
    assert "RuntimeError: postgresql://user:***@host/db" in error["exception"]
    assert (access["message"], access["status"], access["tenant"]) == (
        "GET /v1/jobs",
        500,
        "default",
    )
    for hidden in ("hunter2", secret[-64:]):
        assert hidden not in caplog.text + response.text


@pytest.mark.parametrize(
    "setting",
    [
        {"database_url": "postgresql://user:hun@ter2@host/db"},
        {"database_url": "postgresql://user:hun@ter2/x@host/db"},
        {"broker_url": "redis://:hunter2/x@host:6379/0"},
        {"broker_url": "redis://:12#hunter2@host:6379/0"},
    ],
)
def test_a_password_that_would_be_taken_for_a_host_is_refused_unseen(setting):
    with pytest.raises(ValidationError, match="percent-encoded") as refusal:
        Settings(**setting)
    assert "ter2" not in str(refusal.value)
