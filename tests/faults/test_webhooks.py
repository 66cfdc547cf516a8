"""The scheduler is killed while it sends a webhook."""

import json

from tests.support.installations import Installation
from tests.support.jobs import QUICK_JOB, submit
from tests.support.receivers import Receiver
from tests.support.servers import wait_until


def test_a_webhook_is_sent_again_after_its_sender_is_killed(tmp_path):
    with (
        Receiver(None) as receiver,
        Installation(tmp_path, production=False, webhook_hosts=receiver.host) as service,
    ):
        service.client.post("/v1/webhooks", json={"url": receiver.url}).raise_for_status()
        path = submit(service.client, QUICK_JOB)
        wait_until(lambda: receiver.requests)
        service.process_of("scheduler").kill()
        service.mend()
        wait_until(lambda: len(receiver.requests) > 1)
    (first, first_headers), (second, second_headers) = receiver.requests[:2]
    assert (first, first_headers["webhook-id"]) == (second, second_headers["webhook-id"])
    assert json.loads(second)["data"]["id"] in path
