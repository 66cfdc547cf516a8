"""The API and the job store in the test's own process."""

import json

import pytest
from fastapi.testclient import TestClient

from service.access.callers import Caller
from service.access.keys import KeyStore
from service.audit import Actor
from service.jobs.leases import Leases
from service.jobs.store import JobStore
from service.jobs.submitting import check_request, queue_job
from tests.support.jobs import QUICK_JOB

TESTER = Actor("tester")
ALREADY_OVER = -1

# For behaviour in which the database has no part.
on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def local_client(app, peer="127.0.0.1"):
    return TestClient(app, base_url="http://localhost:8000", client=(peer, 50_000))


def key_header(database, tenant="default", scope="write"):
    _, secret = KeyStore(database).create(tenant, scope, "", TESTER)
    return {"Authorization": f"Bearer {secret}"}


def queue(database, request=QUICK_JOB, tenant="default"):
    body = json.dumps(request).encode()
    with database.begin() as connection:
        return queue_job(connection, Caller(tenant, TESTER), check_request(body), body, 1000).id


def stored_job(database, job_id):
    return JobStore(database).find([("default", job_id)]).get(("default", job_id))


def leases_for(database, seconds=30):
    return Leases(database, seconds, TESTER)


def claim_next(leases):
    return next(filter(None, map(leases.claim, leases.lanes())), None)
