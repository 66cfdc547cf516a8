import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import Column, ForeignKey, Table, insert, update
from sqlalchemy.exc import DBAPIError

from service.jobs.retention import delete_old_jobs
from service.storage.tables import job_requests, job_results, jobs, metadata
from tests.support.apps import TESTER, claim_next, key_header, leases_for, on_sqlite, queue
from tests.support.jobs import OPTIMIZE_JOB, QUICK_JOB, result_of, submit, timed_job, trail


def test_the_trail_says_who_did_what_and_can_be_filtered(client, database, work):
    client.headers.update(key_header(database))
    actor = "key:" + client.headers["Authorization"].split("_")[1]
    done, cancelled = submit(client, QUICK_JOB, **{"X-Request-ID": "r1"}), submit(client, QUICK_JOB)
    for _ in range(2):
        client.post(f"{cancelled}/cancel")
    work()
    assert trail(client, cancelled) == ["submitted", "cancelled"]

    def events(**filters):
        return client.get("/v1/audit", params=filters).json()["items"]

    succeeded, started, submitted = events(subject=done.split("/")[-1])
    assert (submitted["actor"], submitted["request_id"]) == (actor, "r1")
    assert submitted["details"]["request_sha256"] == client.get(done).json()["request_sha256"]
    result = client.get(f"{done}/result").content
    assert succeeded["details"] == {"result_sha256": hashlib.sha256(result).hexdigest()}
    assert events(action="job.started") == [started]
    assert [event["action"][4:] for event in events(actor=actor)] == [
        "cancelled",
        *["submitted"] * 2,
    ]
    assert events(since=started["at"], until=succeeded["at"]) == [started]
    first = client.get("/v1/audit", params={"limit": 2}).json()
    assert first["items"] + events(cursor=first["next_cursor"]) == events()


def test_the_database_refuses_to_change_the_trail(database):
    queue(database)
    for statement in ("UPDATE audit_events SET actor = 'another'", "DELETE FROM audit_events"):
        with pytest.raises(DBAPIError, match="append-only"), database.begin() as connection:
            connection.exec_driver_sql(statement)


@pytest.fixture
def plans(database):
    table = Table("test_plans", metadata, Column("job_id", ForeignKey(jobs.c.id)))
    table.create(database)
    yield table
    metadata.remove(table)


def test_retention_deletes_only_old_ended_jobs_that_nothing_refers_to(client, database, plans):
    key, leases = {"Idempotency-Key": "old"}, leases_for(database)
    old = submit(client, QUICK_JOB, **key)
    in_force, recent, waiting = (queue(database) for _ in range(3))
    for _ in range(3):
        leases.succeed(claim_next(leases), "{}", False)
    long_ago = datetime.now(UTC) - timedelta(days=31)
    with database.begin() as connection:
        connection.execute(update(jobs).values(created_at=long_ago))
        aged = update(jobs).where(jobs.c.id.not_in([recent, waiting]))
        connection.execute(aged.values(finished_at=long_ago))
        connection.execute(insert(plans).values(job_id=in_force))

    assert delete_old_jobs(database, 32, TESTER) == 0
    assert delete_old_jobs(database, 30, TESTER) == 1
    kept = [job["id"] for job in client.get("/v1/jobs").json()["items"]]
    assert kept == list(map(str, (waiting, recent, in_force)))
    assert trail(client, old) == ["submitted", "started", "succeeded", "deleted"]
    assert submit(client, QUICK_JOB, **key) != old


def test_verify_repeats_a_run_that_its_time_limit_ended(client, work, command):
    path = submit(client, timed_job(0.2))
    work()
    assert "time limit" in result_of(client, path)["warnings"][0]
    answer = command("verify", path.split("/")[-1])
    assert (answer.exit_code, "same result" in answer.stdout) == (0, True)
    assert trail(client, path)[-1] == "verified"


@on_sqlite
def test_verify_says_what_differs_or_why_it_cannot_tell(client, database, work, command):
    job_id = str(queue(database, OPTIMIZE_JOB))
    assert command("verify", job_id).exit_code == 2
    work()
    stored = client.get(f"/v1/jobs/{job_id}/result").text
    body = client.get(f"/v1/jobs/{job_id}/request").content
    with database.begin() as connection:
        altered = stored.replace('"base_stock":', '"base_stock":4', 1)
        connection.execute(update(job_results).values(document=altered))
        connection.execute(update(job_requests).values(body=body + b" "))
    answer = command("verify", job_id)
    assert answer.exit_code == 1
    assert "/stages/0/base_stock was 46, and is now 6." in answer.stdout
    assert "hash" in answer.stdout
