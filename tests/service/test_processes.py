"""The service as operators run it: real processes, real signals."""

import json
import signal
import socket

import pytest

from tests.support.jobs import ENDLESS_JOB, QUICK_JOB, result_of, submit, trail, wait_until_working
from tests.support.servers import PATIENCE, free_port, postgres_database, redis_queue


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
    assert trail(client, interrupted) == ["submitted", "started", "handed_back", "started"]


def test_two_urls_turn_serve_into_the_production_set_up(start, tmp_path):
    with postgres_database() as url, redis_queue() as queue:
        serve = start("serve", "--port", "0", database_url=url, concurrent_jobs=1, **queue)
        client = serve.client()
        running = [submit(client, ENDLESS_JOB) for _ in range(2)]
        waiting = submit(client, QUICK_JOB, **{"X-Request-ID": "night-7"})
        for path in running:
            wait_until_working(client, path)
        assert client.get(waiting).json()["status"] == "queued"
        # A slot is freed only if cancelling really stops the run.
        client.post(f"{running[0]}/cancel")
        assert result_of(client, waiting)["cost"]["value"] > 0

        serve.popen.terminate()
        assert serve.popen.wait(PATIENCE) == 0
        assert serve.group_is_gone()
    assert not list(tmp_path.rglob("*.db"))

    lines = [json.loads(line) for line in serve.output.splitlines() if "listening on" not in line]
    own = [line for line in lines if line.get("job_id") == waiting.split("/")[-1]]
    assert {("POST /v1/jobs", "night-7"), ("The job succeeded.", None)} <= {
        (line["message"], line.get("request_id")) for line in own
    }


def test_without_a_key_serve_does_not_start_on_another_address(start):
    serve = start("serve", "--host", "0.0.0.0", "--port", "0")
    assert serve.popen.wait(PATIENCE) == 1
    assert "basestock keys create" in serve.output
    assert serve.group_is_gone()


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
