import hashlib
import json
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

import basestock
from service.api.app import create_app
from service.settings import Settings
from service.storage.database import connect
from tests.support.apps import local_client, on_sqlite
from tests.support.jobs import QUICK_JOB, assert_problem, result_of, submit
from tests.support.networks import ROUGH, depot_and_shop, example, single_stage
from tests.support.servers import PATIENCE, free_port, wait_until


def test_a_job_is_queued_run_and_gives_the_librarys_result(client, work):
    response = client.post("/v1/jobs", json=QUICK_JOB)
    queued, path = response.json(), response.headers["Location"]
    assert (response.status_code, path) == (202, f"/v1/jobs/{queued['id']}")
    assert (queued["status"], queued["progress"], queued["started_at"]) == ("queued", 0, None)
    assert "Retry-After" in client.get(path, params={"wait": 0.05}).headers
    assert "queued" in assert_problem(client.get(f"{path}/result"), 409)["detail"]

    work()
    response = client.get(path)
    job = response.json()
    assert "Retry-After" not in response.headers
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["engine_version"] == basestock.__version__
    assert job["options"] == QUICK_JOB["options"] | {
        "method": "simulation",
        "time_limit": 600,
        "effort": 1,
    }
    times = [datetime.fromisoformat(job[f"{at}_at"]) for at in ("created", "started", "finished")]
    assert times == sorted(times)
    assert {time.tzinfo for time in times} == {UTC}
    direct = basestock.evaluate(QUICK_JOB["network"], QUICK_JOB["levels"], seed=3, precision=ROUGH)
    assert result_of(client, path) == direct.model_dump(mode="json")


def test_any_text_survives_and_the_request_is_kept_as_sent(client, work):
    name, metadata = "倉庫 '; DROP TABLE jobs; -- \x00<b>", {"z": "\x00", "a": [10**30, 0.1]}
    network = single_stage(id=name, metadata=metadata, base_stock=5)
    request = {"kind": "evaluate", "network": network, "options": {"seed": 2**63 - 1}}
    body = json.dumps(request, ensure_ascii=False).encode("utf-16")
    path = client.post("/v1/jobs", content=body).headers["Location"]
    work()
    stage = result_of(client, path)["stages"][0]
    assert (stage["id"], list(stage["metadata"].items())) == (name, list(metadata.items()))
    assert client.get(f"{path}/request").content == body
    assert client.get(path).json()["request_sha256"] == hashlib.sha256(body).hexdigest()


def test_an_invalid_request_lists_its_faults_and_stores_nothing(client):
    network = depot_and_shop({"holding_cost": -1}, service={"fill_rate": 95})
    response = client.post("/v1/jobs", json={"kind": "optimize", "network": network})
    assert [fault["pointer"] for fault in assert_problem(response, 422)["errors"]] == [
        "/network/stages/0/holding_cost",
        "/network/stages/1/service/fill_rate",
    ]
    assert client.get("/v1/jobs").json() == {"items": [], "next_cursor": None}


@on_sqlite
@pytest.mark.parametrize("body", [b"", b"{", b"\xff\xfe\xfd", b"null", b'{"\\ud800": "\\ud800"}'])
def test_an_unreadable_body_is_explained(client, body):
    assert assert_problem(client.post("/v1/jobs", content=body), 422)["errors"]


def test_an_impossible_target_fails_the_job(client, work):
    path = submit(client, {"kind": "optimize", "network": single_stage(max_base_stock=2)})
    work()
    job = client.get(path).json()
    assert (job["status"], job["error"]["type"]) == ("failed", "urn:basestock:unreachable-target")
    assert "max_base_stock of 2" in assert_problem(client.get(f"{path}/result"), 409)["detail"]


def test_a_cancelled_job_never_runs_and_a_finished_one_stays(client, work):
    cancelled, finished = submit(client, QUICK_JOB), submit(client, QUICK_JOB)
    assert client.post(f"{cancelled}/cancel").json()["status"] == "cancelled"
    work()
    assert client.get(cancelled).json()["started_at"] is None
    assert_problem(client.get(f"{cancelled}/result"), 409)
    assert client.post(f"{finished}/cancel").json()["status"] == "succeeded"


def test_jobs_are_listed_newest_first_in_pages_that_new_jobs_do_not_shift(client):
    def listed(**parameters):
        page = client.get("/v1/jobs", params=parameters).json()
        return [f"/v1/jobs/{job['id']}" for job in page["items"]], page["next_cursor"]

    paths = [submit(client, QUICK_JOB) for _ in range(4)]
    first, cursor = listed(limit=2)
    newest = submit(client, {"kind": "optimize", "network": single_stage()})
    second, end = listed(limit=2, cursor=cursor)
    assert (first + second, end) == (paths[::-1], None)

    client.post(f"{paths[1]}/cancel")
    assert listed(status="cancelled")[0] == [paths[1]]
    assert listed(kind="optimize", status="queued")[0] == [newest]


@on_sqlite
@pytest.mark.parametrize(
    ("path", "status"),
    [
        (f"/v1/jobs/{uuid.UUID(int=1)}", 404),
        ("/v1/jobs/%00/result", 404),
        ("/v1/nothing", 404),
        ("/v1/tables/import", 405),
        ("/v1/jobs?status=done", 422),
        ("/v1/jobs?cursor=" + "9" * 30, 422),
        ("/v1/audit?subject=%00", 422),
        ("/v1/audit?since=0001-01-01T00:00:00%2B10:00", 422),
    ],
)
def test_every_error_is_a_problem_document(client, path, status):
    assert assert_problem(client.get(path), status)["detail"]


@on_sqlite
def test_validation_gives_a_summary_or_the_faults(client):
    summary = client.post("/v1/networks/validate", json=example("bicycles")).json()
    assert summary == {
        "name": "bicycles",
        "stages": 9,
        "links": 9,
        "sellers": 4,
        "methods": ["auto", "simulation", "two_moment"],
        "parts": 1,
        "warnings": [],
    }
    response = client.post("/v1/networks/validate", json=depot_and_shop(link={"to": "x"}))
    assert assert_problem(response, 422)["errors"][0]["pointer"] == "/links/0/to"


@on_sqlite
def test_the_examples_in_the_openapi_document_work(client, work):
    document = client.get("/openapi.json").json()

    def examples(path):
        content = document["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        assert content["schema"]["$ref"].split("/")[-1] in document["components"]["schemas"]
        return [each["value"] for each in content["examples"].values()]

    (network,) = examples("/v1/networks/validate")
    assert client.post("/v1/networks/validate", json=network).status_code == 200
    paths = [submit(client, request) for request in examples("/v1/jobs")]
    work()
    assert [result_of(client, path)["method"] for path in paths] == ["auto", "simulation"]


@on_sqlite
def test_with_the_broker_down_a_job_is_still_accepted(api):
    client = api(broker_url=f"redis://127.0.0.1:{free_port()}")
    assert client.get(submit(client, QUICK_JOB)).json()["status"] == "queued"
    assert "broker" in assert_problem(client.get("/readyz"), 503)["detail"]


def test_with_the_database_down_callers_are_told_to_retry(tmp_path):
    url = f"postgresql://user:secret@127.0.0.1:{free_port()}/basestock"
    settings = Settings(database_url=url, broker_url=None, data_dir=tmp_path)
    with local_client(create_app(settings, connect(settings.database()))) as client:
        response = client.post("/v1/jobs", json=QUICK_JOB)
        assert_problem(response, 503)
        assert "Retry-After" in response.headers
        assert "database" in assert_problem(client.get("/readyz"), 503)["detail"]
        assert client.get("/healthz").status_code == 200


def test_waiting_ends_with_the_job(client):
    paths = [submit(client, QUICK_JOB) for _ in range(2)]
    waiters = client.app.state.backend.waiting._waiters
    with ThreadPoolExecutor() as pool:
        first, second = (pool.submit(client.get, path, params={"wait": 300}) for path in paths)
        wait_until(lambda: len(waiters) == 2)
        for path, answer in zip(paths, (first, second), strict=True):
            assert not answer.done()
            client.post(f"{path}/cancel")
            assert answer.result(PATIENCE).json()["status"] == "cancelled"


def test_the_api_process_does_not_load_numba():
    code = "import sys, service.cli.main, service.processes.serve; sys.exit('numba' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0
