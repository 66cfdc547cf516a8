from concurrent.futures import ThreadPoolExecutor

from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import OPTIMIZE_JOB, QUICK_JOB, assert_problem, submit, trail

KEY = {"Idempotency-Key": "night of 2026-03-01"}


def test_the_same_key_and_body_give_the_same_job_under_a_race_and_in_another_process(api):
    first, second = api(), api()
    with ThreadPoolExecutor(8) as pool:
        (path,) = set(pool.map(lambda one: submit(one, QUICK_JOB, **KEY), [first, second] * 8))
    assert len(first.get("/v1/jobs").json()["items"]) == 1
    assert trail(first, path) == ["submitted"]

    refusal = assert_problem(second.post("/v1/jobs", json=OPTIMIZE_JOB, headers=KEY), 422)
    assert refusal["type"] == "urn:basestock:idempotency-key-reused"
    assert path not in (
        submit(first, QUICK_JOB),
        submit(first, QUICK_JOB, **{"Idempotency-Key": "2"}),
    )


def test_each_tenant_has_keys_of_its_own(client, database):
    paths = {submit(client, QUICK_JOB, **KEY, **key_header(database, name)) for name in "ab"}
    assert len(paths) == 2


def test_a_refused_request_does_not_use_up_its_key_and_a_repeat_needs_no_room(api):
    client = api(max_queued_jobs=1)
    blocking = submit(client, QUICK_JOB)
    assert_problem(client.post("/v1/jobs", json={}, headers=KEY), 422)
    assert_problem(client.post("/v1/jobs", json=OPTIMIZE_JOB, headers=KEY), 429)
    client.post(f"{blocking}/cancel")
    assert submit(client, QUICK_JOB, **KEY) == submit(client, QUICK_JOB, **KEY)


@on_sqlite
def test_an_unusable_key_is_explained(client):
    for key in ("", "x" * 256):
        response = client.post("/v1/jobs", json=QUICK_JOB, headers={"Idempotency-Key": key})
        assert "Idempotency-Key" in assert_problem(response, 422)["detail"]
