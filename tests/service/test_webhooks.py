import threading

import pytest
from sqlalchemy import update
from standardwebhooks import Webhook

from service.storage.clock import Now
from service.storage.tables import deliveries
from service.webhooks import sending
from service.webhooks.addresses import address_refusal
from service.webhooks.outbox import RETRY_SECONDS, claim_next
from service.webhooks.sending import Sender
from tests.support.apps import on_sqlite, queue
from tests.support.jobs import assert_problem
from tests.support.receivers import Receiver
from tests.support.servers import wait_until


def listen(client, receiver):
    response = client.post("/v1/webhooks", json={"url": receiver.url})
    assert response.status_code == 201, response.text
    return response.json()


def end_a_job(client, database, tenant="default"):
    job_id = queue(database, tenant=tenant)
    client.post(f"/v1/jobs/{job_id}/cancel")
    return str(job_id)


def delivery(client, webhook):
    return client.get(f"/v1/webhooks/{webhook['id']}/deliveries").json()["items"][0]


def let_time_pass(database):
    with database.begin() as connection:
        pending = update(deliveries).where(deliveries.c.next_at.is_not(None))
        connection.execute(pending.values(next_at=Now(-1)))


def send_next(database, hosts):
    let_time_pass(database)
    Sender(database, hosts).deliver(claim_next(database, []))


def test_a_delivery_is_signed_and_repeated_until_it_is_taken(api, database, monkeypatch):
    with Receiver(500, 307, None) as receiver:
        client = api(webhook_hosts=receiver.host)
        webhook, job = listen(client, receiver), end_a_job(client, database)
        assert claim_next(database, []), "This sender dies."
        assert claim_next(database, []) is None
        errors = []
        for patience in (100, 100, 0.3, 100):
            monkeypatch.setattr(sending, "PATIENCE_SECONDS", patience)
            send_next(database, [receiver.host])
            errors.append(delivery(client, webhook)["last_error"])
            assert claim_next(database, []) is None
    assert "500" in errors[0]
    assert "Redirects are not followed" in errors[1]
    assert "did not answer" in errors[2]
    assert (delivery(client, webhook)["status"], errors[3]) == ("delivered", None)
    for body, headers in receiver.requests:
        event = Webhook(webhook["secret"]).verify(body, headers)
        assert (event["type"], event["data"]["id"]) == ("job.cancelled", job)
        assert headers["webhook-id"] == delivery(client, webhook)["id"]
    assert webhook["secret"] not in client.get("/v1/webhooks").text + client.get("/v1/audit").text
    assert client.delete(f"/v1/webhooks/{webhook['id']}").status_code == 204


@on_sqlite
def test_nothing_goes_to_a_host_that_has_left_the_list(api, database):
    with Receiver() as receiver:
        client = api(webhook_hosts=receiver.host)
        webhook = listen(client, receiver)
        end_a_job(client, database)
        for _ in range(len(RETRY_SECONDS) + 1):
            assert delivery(client, webhook)["status"] == "pending"
            send_next(database, [])
    assert (delivery(client, webhook)["status"], receiver.requests) == ("failed", [])


@on_sqlite
def test_a_receiver_that_is_gone_gets_nothing_more(api, database):
    with Receiver(410) as receiver:
        client = api(webhook_hosts=receiver.host)
        listen(client, receiver)
        end_a_job(client, database), end_a_job(client, database)
        send_next(database, [receiver.host])
        end_a_job(client, database)
    let_time_pass(database)
    assert claim_next(database, []) is None
    assert client.get("/v1/webhooks").json()["items"][0]["disabled_at"]


@on_sqlite
def test_a_receiver_that_hangs_does_not_hold_up_another(api, database, monkeypatch):
    monkeypatch.setattr(sending, "PATIENCE_SECONDS", 1000)
    client, stopping = api(webhook_hosts="127.0.0.1"), threading.Event()
    sender = threading.Thread(target=Sender(database, ["127.0.0.1"]).run_until, args=[stopping])
    with Receiver(*[None] * 20) as hanging, Receiver() as prompt:
        listen(client, hanging), listen(client, prompt)
        jobs = [end_a_job(client, database) for _ in range(20)]
        sender.start()
        try:
            wait_until(lambda: len(prompt.requests) == len(jobs))
        finally:
            stopping.set()
    sender.join()


@on_sqlite
def test_webhooks_are_off_until_the_operator_lists_a_host(api):
    request = {"json": {"url": "http://127.0.0.1:1/"}, "headers": {"Idempotency-Key": "erp"}}
    assert_problem(api().post("/v1/webhooks", **request), 403)
    assert_problem(api(webhook_hosts="127.0.0.1:2").post("/v1/webhooks", **request), 422)
    client = api(webhook_hosts="127.0.0.1:1")
    first, again = (client.post("/v1/webhooks", **request).json() for _ in range(2))
    assert first["secret"] == again["secret"]


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://ERP.example/hook?a=1", True),
        ("https://erp.example:8443/", True),
        ("https://one-port.example/", True),
        ("http://[::1]:9000/", True),
        ("http://one-port.example/", False),
        ("https://erp.example.other.example/", False),
        ("https://erp.example@other.example/", False),
        ("https://other.example#@erp.example/", False),
        ("https://user:password@erp.example/", False),
        ("https://erp.example:99999/", False),
        ("ftp://erp.example/", False),
        ("erp.example", False),
    ],
)
def test_an_address_must_be_on_the_list_as_it_is_parsed(url, allowed):
    hosts = ["erp.example", "one-port.example:443", "[::1]:9000"]
    assert (address_refusal(url, hosts) is None) == allowed
