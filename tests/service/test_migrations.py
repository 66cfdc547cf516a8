import hashlib
import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from threading import Barrier

import pytest
import sqlalchemy
from alembic import command as alembic
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import basestock
from service.api.app import create_app
from service.settings import SetupError
from service.storage import schema
from service.storage.database import connect
from service.storage.schema import migrate, require_current_schema
from service.storage.tables import job_requests, job_results, jobs, metadata
from tests.support.apps import claim_next, key_header, leases_for, local_client, queue, stored_job
from tests.support.jobs import QUICK_JOB, result_of, trail
from tests.support.networks import ROUGH


def test_the_migrations_make_the_tables_that_the_code_expects(database):
    with database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_migrating_again_keeps_the_data(database):
    job_id = queue(database)
    migrate(database)
    assert stored_job(database, job_id)


def test_several_may_migrate_an_empty_database_at_once(settings):
    engines, together = [connect(settings.database()) for _ in range(4)], Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda engine: (together.wait(), migrate(engine)), engines))
    for engine in engines:
        assert stored_job(engine, queue(engine))
        engine.dispose()


def test_an_empty_database_asks_for_a_migration(settings):
    with pytest.raises(SetupError, match="basestock migrate"):
        require_current_schema(connect(settings.database()))


def test_a_database_from_a_newer_release_is_left_alone(database):
    with database.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer release"):
        migrate(database)


def store_as_under_0001(connection, body, status, **more):
    job_id = uuid.uuid4()
    options = QUICK_JOB["options"] | {"method": "simulation", "time_limit": 600}
    row = {"kind": "evaluate", "progress": 0, "options": options, "seed": 3, "attempts": 0}
    connection.execute(sqlalchemy.insert(jobs), row | more | {"id": job_id, "status": status})
    connection.execute(sqlalchemy.insert(job_requests), {"job_id": job_id, "body": body})
    return job_id


def test_jobs_stored_under_the_first_schema_still_open_run_and_verify(settings, command):
    database, body = connect(settings.database()), json.dumps(QUICK_JOB).encode()
    result = basestock.evaluate(QUICK_JOB["network"], QUICK_JOB["levels"], seed=3, precision=ROUGH)
    names = ("created_at", "started_at", "finished_at")
    times = {n: datetime(2026, 1, 1, tzinfo=UTC) + timedelta(i) for i, n in enumerate(names)}
    with database.begin() as connection:
        config = schema._config()
        config.attributes["connection"] = connection
        alembic.upgrade(config, "0001")
        done = store_as_under_0001(connection, body, "succeeded", engine_version="0.0.1", **times)
        waiting = store_as_under_0001(connection, body, "queued", created_at=times["created_at"])
        document = {"job_id": done, "document": result.model_dump_json()}
        connection.execute(sqlalchemy.insert(job_results), document)

    assert "basestock migrate" in command("keys", "create").stderr
    assert command("migrate").exit_code == 0
    with local_client(create_app(settings, database)) as client:
        client.headers.update(key_header(database))
        path = f"/v1/jobs/{done}"
        assert result_of(client, path) == result.model_dump(mode="json")
        assert client.get(path).json()["request_sha256"] == hashlib.sha256(body).hexdigest()
        assert trail(client, path) == ["submitted", "started", "succeeded"]
    assert claim_next(leases_for(database)).job_id == waiting
    verdict = command("verify", str(done))
    assert verdict.exit_code == 0, verdict.output
    database.dispose()
