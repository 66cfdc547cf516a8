import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import basestock
from basestock.network.tables import MAX_TABLE_LENGTH
from basestock.validation import sizes
from service.access.rates import RateLimit
from service.api.guards import bodies
from service.api.stateless import LARGE_BODY_BYTES
from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import QUICK_JOB, assert_problem, submit, timed_job
from tests.support.networks import depot_and_shop, shop, single_stage


def post_chunks(app, headers, receive):
    """The status. The test client would read the whole body before the API saw any of it."""
    headers = [(b"host", b"localhost"), *headers]
    scope = {"type": "http", "method": "POST", "headers": headers, "client": ("127.0.0.1", 1)}
    scope |= {"path": "/v1/jobs", "raw_path": b"/v1/jobs", "query_string": b""}
    sent = asyncio.Queue()
    asyncio.run(app(scope, receive, sent.put))
    return sent.get_nowait()["status"]


@on_sqlite
@pytest.mark.parametrize(
    ("header", "chunks_read"),
    [((b"content-length", b"67108865"), 0), ((b"transfer-encoding", b"chunked"), 65)],
)
def test_a_body_past_the_limit_is_refused_without_reading_on(client, header, chunks_read):
    chunk, read = {"type": "http.request", "body": bytes(2**20), "more_body": True}, []

    async def endless():
        read.append(chunk)
        return chunk

    assert post_chunks(client.app, [header], endless) == 413
    assert len(read) == chunks_read


@on_sqlite
def test_a_body_that_never_comes_is_given_up(client, monkeypatch):
    monkeypatch.setattr(bodies, "LONGEST_SILENCE_SECONDS", 0.01)
    assert post_chunks(client.app, [(b"content-length", b"5")], asyncio.Future) == 408


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (lambda: {"stages": [0] * (sizes.MAX_STAGES + 1)}, "100,001 stages, and the limit is"),
        (lambda: {"links": [0] * (sizes.MAX_LINKS + 1)}, "500,001 links, and the limit is"),
        (
            lambda: single_stage(supply_time={"values": [1] * (MAX_TABLE_LENGTH + 1)}),
            "'shop': supply_time.values has 100,001 entries",
        ),
        (lambda: b"[" + b"[]," * (sizes.MAX_VALUES // 2), "more than 5,000,000 values"),
        (lambda: json.dumps(dict.fromkeys(range(sizes.MAX_KEYS + 1))).encode(), "200,000 keys"),
        (
            lambda: {"stages": [shop(id=n, supply_time={"values": [-1] * 10**5}) for n in "abc"]},
            "300,000 faults, too many to list",
        ),
    ],
    ids=["stages", "links", "table", "values", "keys", "faults"],
)
def test_a_document_past_a_limit_gets_one_fault_that_names_it(document, cause):
    with pytest.raises(basestock.InvalidInputError, match=cause) as refusal:
        basestock.load(document())
    assert len(refusal.value.faults) == 1


def test_commas_within_text_are_not_counted_as_values():
    name = '\\",' + "," * sizes.MAX_VALUES
    assert basestock.load(json.dumps(single_stage() | {"name": name}).encode()).name == name


def test_a_long_name_is_not_repeated_in_every_fault():
    with pytest.raises(basestock.InvalidInputError) as refusal:
        basestock.load(single_stage(id="x" * 10**6, supply_time={"values": [-1] * 100}))
    assert len(str(refusal.value)) < 10**5


def test_a_misspelt_id_is_recognized_among_thousands():
    network = depot_and_shop(link={"from": "item 1234x"})
    network["stages"] += [{"id": f"item {n}", "holding_cost": 1} for n in range(3000)]
    with pytest.raises(basestock.InvalidInputError, match="did you mean 'item 1234'"):
        basestock.load(network)


@on_sqlite
def test_a_large_body_gets_the_same_answers_from_another_process(client, monkeypatch):
    faulty = single_stage(holding_cost=-1)
    cases = [
        ("/v1/networks/validate", single_stage()),
        ("/v1/networks/validate", faulty),
        ("/v1/jobs", {"kind": "optimize", "network": faulty}),
    ]
    expected = [client.post(path, json=document) for path, document in cases]
    monkeypatch.delattr("basestock.validation.parsing._parse")
    for (path, document), small in zip(cases, expected, strict=True):
        large = client.post(path, content=json.dumps(document) + " " * LARGE_BODY_BYTES)
        assert (large.status_code, large.text) == (small.status_code, small.text)
        assert large.headers["Content-Type"] == small.headers["Content-Type"]
    padded = json.dumps(QUICK_JOB) + " " * LARGE_BODY_BYTES
    assert client.post("/v1/jobs", content=padded).json()["options"]["seed"] == 3


@on_sqlite
def test_the_time_limit_is_at_most_a_day(client):
    submit(client, timed_job(86_400))
    refusal = assert_problem(client.post("/v1/jobs", json=timed_job(86_401)), 422)
    assert refusal["errors"][0]["pointer"] == "/options/time_limit"


def test_a_tenants_queue_has_a_limit_that_a_race_does_not_pass(api, database):
    client = api(max_queued_jobs=3)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: client.post("/v1/jobs", json=QUICK_JOB), range(12)))
    refused = [answer for answer in answers if answer.status_code != 202]
    assert len(refused) == 9
    assert assert_problem(refused[0], 429)["type"] == "urn:basestock:queue-full"
    assert "Retry-After" in refused[0].headers
    submit(client, QUICK_JOB, **key_header(database, "other"))


@on_sqlite
def test_a_tenant_that_calls_too_often_is_slowed_and_no_other(api, database):
    client, eager = api(requests_per_second=1), key_header(database, "eager")
    answers = (client.get("/v1/jobs", headers=eager) for _ in range(1000))
    refusal = next(answer for answer in answers if answer.status_code != 200)
    assert assert_problem(refusal, 429)["type"] == "urn:basestock:too-many-requests"
    assert refusal.headers["Retry-After"] == "1"
    assert client.get("/v1/jobs", headers=key_header(database, "calm")).status_code == 200


def test_the_rate_allows_a_burst_and_then_its_steady_share():
    now = 0
    limit = RateLimit(10, clock=lambda: now)
    allowed = []
    for now in (0, 0.5, 100):  # noqa: B007
        allowed.append(sum(limit.allows("a") for _ in range(100)))
    assert allowed == [20, 5, 20]
