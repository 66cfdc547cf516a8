"""The service as operators run it: real processes, real signals."""

import json
import signal

from tests.support.jobs import ENDLESS_JOB, QUICK_JOB, result_of, submit, trail, wait_until_working
from tests.support.servers import PATIENCE, postgres_database, redis_queue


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
