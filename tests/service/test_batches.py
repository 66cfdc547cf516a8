import json
from concurrent.futures import ThreadPoolExecutor

from service.jobs.retention import delete_old_jobs, delete_old_records
from tests.support.apps import ALREADY_OVER, TESTER, on_sqlite
from tests.support.jobs import OPTIMIZE_JOB, QUICK_JOB, assert_problem
from tests.support.networks import single_stage
from tests.support.stored import PATH, ROUGHLY, store


def test_bad_items_do_not_stop_the_others(client, work, database):
    store(client)
    items = [
        OPTIMIZE_JOB | {"network": single_stage(holding_cost=-1)},
        {"kind": "replan", "network": "shops", "auto_accept": {}} | ROUGHLY,
        {"kind": "replan", "network": "unknown"},
        OPTIMIZE_JOB | {"network": single_stage(max_base_stock=1)},
        {"kind": "\ud800"},
        QUICK_JOB,
    ]
    body, key = json.dumps({"items": items}), {"Idempotency-Key": "tonight"}
    first, again = (client.post("/v1/batches", content=body, headers=key) for _ in "12")
    assert (first.status_code, first.json()["status"]) == (202, "running")
    assert first.json() == again.json()
    path = first.headers["Location"]
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.get, path, params={"wait": 100})
        work()
        batch = waiting.result().json()
    assert batch["status"] == "finished"
    counts = {status: count for status, count in batch["counts"].items() if count}
    assert counts == {"succeeded": 2, "failed": 1, "refused": 3}

    page = client.get(f"{path}/items", params={"limit": 4}).json()
    rest = client.get(f"{path}/items", params={"cursor": page["next_cursor"]}).json()
    found = page["items"] + rest["items"]
    assert [item["error"] and item["error"]["status"] for item in found] == (
        [422, None, 404, 422, 422, None]
    )
    assert found[0]["error"]["errors"][0]["pointer"] == "/network/stages/0/holding_cost"
    assert client.get(f"{path}/items?status=failed").json()["items"] == [found[3]]

    delete_old_records(database, ALREADY_OVER)
    assert delete_old_jobs(database, ALREADY_OVER, TESTER) == 2
    assert client.get(path).json()["counts"]["deleted"] == 2
    delete_old_records(database, ALREADY_OVER)
    assert_problem(client.get(path), 404)
    assert client.get(f"{PATH}/plan").status_code == 200


@on_sqlite
def test_a_batch_enters_the_queue_whole_or_not_at_all_and_can_be_cancelled(api):
    client = api(max_queued_jobs=3)
    assert_problem(client.post("/v1/batches", json={"items": []}), 422)
    assert_problem(client.post("/v1/batches", json={"items": [QUICK_JOB] * 4}), 422)
    path = client.post("/v1/batches", json={"items": [QUICK_JOB] * 2}).headers["Location"]
    assert_problem(client.post("/v1/batches", json={"items": [QUICK_JOB] * 2}), 429)
    assert len(client.get("/v1/jobs").json()["items"]) == 2
    batch = client.post(f"{path}/cancel").json()
    assert (batch["status"], batch["counts"]["cancelled"]) == ("finished", 2)
