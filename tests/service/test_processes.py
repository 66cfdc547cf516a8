"""The service as operators run it: real processes, real signals."""

import signal
import socket
import subprocess

import pytest

from tests.support.jobs import ENDLESS_JOB, QUICK_JOB, result_of, submit, wait_until_working
from tests.support.servers import (
    PATIENCE,
    Process,
    free_port,
    postgres_database,
    program,
    redis_queue,
    wait_until,
)


def test_serve_keeps_its_jobs_through_ctrl_c_and_leaves_no_process(start):
    first = start("serve", "--port", "0")
    client = first.client()
    assert client.base_url.host == "127.0.0.1"
    finished = submit(client, QUICK_JOB)
    result = result_of(client, finished)
    interrupted = submit(client, ENDLESS_JOB)
    before = wait_until_working(client, interrupted)

    first.signal_group(signal.SIGINT)
    assert first.popen.wait(PATIENCE) == 0
    assert first.group_is_gone()
    assert "Traceback" not in first.output

    client = start("serve", "--port", "0").client()
    assert result_of(client, finished) == result
    assert wait_until_working(client, interrupted)["started_at"] > before["started_at"]


def test_serve_replaces_a_killed_worker_and_its_own_death_ends_the_worker(start):
    serve = start("serve", "--port", "0", lease_seconds=2)
    client = serve.client()
    path = submit(client, ENDLESS_JOB)
    before = wait_until_working(client, path)

    worker = subprocess.check_output(["pgrep", "-P", str(serve.popen.pid)], text=True)
    subprocess.check_call(["kill", "-KILL", worker.strip()])
    wait_until(lambda: (client.get(path).json()["started_at"] or "") > before["started_at"])

    serve.popen.kill()
    wait_until(serve.group_is_gone)


def test_two_urls_turn_serve_into_the_production_set_up(start, tmp_path):
    with postgres_database() as url, redis_queue() as queue:
        serve = start("serve", "--port", "0", database_url=url, concurrent_jobs=1, **queue)
        client = serve.client()
        running, waiting = submit(client, ENDLESS_JOB), submit(client, QUICK_JOB)
        wait_until_working(client, running)
        assert client.get(waiting).json()["status"] == "queued"
        # The only slot is freed only if cancelling really stops the run.
        client.post(f"{running}/cancel")
        assert result_of(client, waiting)["cost"]["value"] > 0

        serve.popen.terminate()
        assert serve.popen.wait(PATIENCE) == 0
        assert serve.group_is_gone()
    assert not list(tmp_path.rglob("*.db"))


def test_a_job_accepted_while_redis_is_down_runs_once_it_is_up(start, tmp_path):
    redis_server, port = program("redis-server"), str(free_port())
    client = start(
        "serve", "--port", "0", broker_url=f"redis://127.0.0.1:{port}", lease_seconds=6
    ).client()
    path = submit(client, QUICK_JOB)
    command = [redis_server, "--bind", "127.0.0.1", "--port", port, "--save", ""]
    with Process(command, None, tmp_path):
        assert result_of(client, path)["cost"]["value"] > 0


def test_a_port_in_use_is_explained(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = start("serve", "--port", str(taken.getsockname()[1]))
        assert serve.popen.wait(PATIENCE) == 1
    assert "Choose another with --host or --port" in serve.output
    assert serve.group_is_gone()


@pytest.mark.parametrize(
    ("command", "settings", "cause"),
    [
        ("worker", {}, "run `basestock migrate`"),
        ("serve", {"concurrent_jobs": "many"}, "BASESTOCK_CONCURRENT_JOBS"),
        ("migrate", {"database_url": "user:secret@host"}, "must look like postgresql://"),
        ("api", {"database_url": "postgres://user:secret@127.0.0.1:{port}/x"}, "cannot be used"),
    ],
)
def test_a_faulty_set_up_is_explained_without_its_password(start, command, settings, cause):
    process = start(command, **{k: v.format(port=free_port()) for k, v in settings.items()})
    assert process.popen.wait(PATIENCE) == 1
    assert cause in process.output
    assert "Traceback" not in process.output
    assert "secret" not in process.output
