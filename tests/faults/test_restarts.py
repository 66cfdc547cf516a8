"""The API, or everything at once, is killed."""

import contextlib
import sqlite3
import subprocess

from tests.support.jobs import QUICK_JOB, result_of, submit, timed_job, trail, wait_until_working
from tests.support.own_servers import postgres_program
from tests.support.servers import PATIENCE, wait_until


def test_a_job_and_its_idempotency_key_outlive_a_killed_api(service):
    key, api = {"Idempotency-Key": "before the crash"}, service.process_of("api")
    path = submit(service.client, QUICK_JOB, **key)
    api.popen.kill()
    api.popen.wait()
    wait_until(api.group_is_gone)
    service.mend()
    assert submit(service.client, QUICK_JOB, **key) == path
    assert result_of(service.client, path)
    assert trail(service.client, path).count("succeeded") == 1


def test_every_job_ends_once_after_everything_is_killed(service):
    client = service.client
    running = submit(client, timed_job(3))
    wait_until_working(client, running)
    paths = [running, *(submit(client, QUICK_JOB) for _ in range(6))]
    for process in service.processes.values():
        process.kill()
    if service.production:
        service.postgres.kill()
        service.redis.kill()
    service.mend()
    for path in paths:
        assert result_of(client, path)
        assert trail(client, path).count("succeeded") == 1
    assert service.run("verify", running.split("/")[-1]).returncode == 0


def test_two_migrations_may_start_at_once(service, tmp_path):
    elsewhere = {"data_dir": tmp_path}
    if service.production:
        elsewhere["database_url"] = service.postgres.new_database("empty")
    both = [service.start("migrate", **elsewhere) for _ in range(2)]
    assert [process.popen.wait(PATIENCE) for process in both] == [0, 0]
    assert service.run("keys", "list", **elsewhere).returncode == 0


def test_a_backup_of_a_running_service_restores_its_jobs(service, tmp_path):
    path = submit(service.client, QUICK_JOB)
    result_of(service.client, path)
    restored = {"data_dir": tmp_path}
    if service.production:
        dump, restored["database_url"] = (
            tmp_path / "dump",
            service.postgres.new_database("restored"),
        )
        for command in (
            ["pg_dump", "--format=custom", "--file", dump, service.postgres.url],
            ["pg_restore", "--no-owner", "--dbname", restored["database_url"], dump],
        ):
            subprocess.check_call([postgres_program(command[0]), *command[1:]])
    else:
        with contextlib.closing(sqlite3.connect(service.folder / "data/basestock.db")) as database:
            database.execute("VACUUM INTO ?", [str(tmp_path / "basestock.db")])
    assert service.run("verify", path.split("/")[-1], **restored).returncode == 0


def test_a_scheduler_with_a_retention_deletes_ended_jobs(service):
    path = submit(service.client, QUICK_JOB)
    result_of(service.client, path)
    scheduler = service.start("scheduler", retention_days=1e-9)
    wait_until(lambda: service.client.get(path).status_code == 404)
    scheduler.kill()
    assert trail(service.client, path)[-1] == "deleted"
