"""The client and the commands on top of it, with the API in this process."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import httpx2
import pytest

from basestock import InvalidInputError
from service.client import Client, JobFailedError, RefusedError, ServiceError, UnavailableError
from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import QUICK_JOB
from tests.support.stored import ROUGHLY, shops

pytestmark = on_sqlite


@pytest.fixture
def mishaps(client, monkeypatch):
    """Each of the next requests reaches the API, but its answer is this error or response."""
    mishaps = []

    def relay(_, request):
        own = request.method, request.url.raw_path.decode()
        answer = client.request(*own, content=request.read(), headers=request.headers)
        if mishaps and isinstance(answer := mishaps.pop(0), Exception):
            raise answer
        return httpx2.Response(answer.status_code, headers=answer.headers, content=answer.content)

    monkeypatch.setattr(httpx2.HTTPTransport, "handle_request", relay)
    monkeypatch.setattr("service.client.transport._FIRST_PAUSE", 0.001)
    return mishaps


@pytest.fixture
def working(work):
    done = Event()

    def keep_working():
        while not done.wait(0.02):
            work()

    with ThreadPoolExecutor(1) as pool:
        worker = pool.submit(keep_working)
        yield
        done.set()
        worker.result()


def test_lost_answers_create_nothing_twice(client, mishaps):
    with Client() as service:
        mishaps += [httpx2.ReadTimeout("lost"), httpx2.Response(502)]
        job = service.submit(QUICK_JOB)
        service.store("a b?#%ü.", shops())
        mishaps += [httpx2.ReadError("lost")]
        update = {"stages": [{"id": "north", "supply_time": 1}]}
        assert service.update("a b?#%ü.", update, version=1).version == 2
        assert [each.name for each in service.networks()] == ["a b?#%ü."]
    assert [each["id"] for each in client.get("/v1/jobs").json()["items"]] == [str(job.id)]


def test_each_kind_of_trouble_has_its_error(mishaps, database):
    with Client(retry_seconds=0) as service:
        with pytest.raises(InvalidInputError, match="holding_cost"):
            service.store("shops", shops(holding_cost=float("nan")))
        with pytest.raises(JobFailedError, match="cancelled"):
            service.result(service.cancel(service.submit(QUICK_JOB)))
        mishaps += [httpx2.ConnectError("refused"), httpx2.Response(200, text="<html>")]
        with pytest.raises(UnavailableError, match="cannot be reached"):
            service.plan("shops")
        with pytest.raises(ServiceError, match="not one of Basestock's"):
            service.plan("shops")
        key_header(database)
        with pytest.raises(RefusedError, match="BASESTOCK_API_KEY"):
            service.replan("shops")


def test_the_client_gives_typed_results(mishaps, working):
    with Client() as service:
        assert service.result(service.submit(QUICK_JOB)).levels == QUICK_JOB["levels"]
        service.store("shops", shops())
        job = service.replan("shops", **ROUGHLY)
        proposal = service.proposal(job)
        assert service.accept(job).number == 1
        assert service.plan("shops") == proposal
        assert service.export_changes(job, "csv").count(b"new_stage") == len(proposal.changes) == 2


def test_the_commands_exit_with_codes_that_tell_what_went_wrong(
    command, mishaps, working, tmp_path, monkeypatch
):
    def networks(*arguments, code=0):
        answer = command("networks", *map(str, arguments))
        assert answer.exit_code == code, answer.output
        return answer.output

    file = tmp_path / "shops.json"
    file.write_text(json.dumps(shops()))
    networks("store", "shops", file)
    assert "no network 'other'" in networks("replan", "shops", "other", "--accept", code=1)
    job = networks("override", "shops", "north=2", "--reason", "A test.").split()[-1]
    file.write_text(json.dumps({"stages": [{"id": "north", "demand": {"rate": 3}}]}))
    networks("update", "shops", file, "--version", 5, code=3)
    networks("update", "shops", file, "--version", 1)
    networks("accept", job, code=3)
    networks("accept", job, "--force")
    assert networks("restore", "shops", 1) == "Plan 3 is in force.\n"
    assert networks("list") == "shops: version 2; plan 3, for version 1\n"
    networks("store", "shops", file, code=2)
    networks("export", "other", "-", code=2)
    monkeypatch.setitem(Client.__init__.__kwdefaults__, "retry_seconds", 0)
    mishaps.append(httpx2.Response(503))
    networks("list", code=75)
