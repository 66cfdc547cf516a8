import uuid

from sqlalchemy import select

from service.storage.tables import metadata
from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import QUICK_JOB, assert_problem, submit
from tests.support.networks import single_stage

ELSEWHERE = "192.0.2.7"


def test_keys_are_made_listed_and_revoked_on_the_command_line(command, client, database):
    earlier = submit(client, QUICK_JOB)
    secret = command("keys", "create", "--name", "ERP Köln").stdout.strip()
    header, key_id = {"Authorization": f"Bearer {secret}"}, secret.split("_")[1]
    assert client.get(earlier).headers["WWW-Authenticate"] == "Bearer"
    assert client.get(earlier, headers=header).status_code == 200
    assert_problem(client.get(earlier, headers={"Authorization": f"Bearer {secret[:-1]}"}), 401)

    row = command("keys", "list").stdout.splitlines()[1].split()
    assert row[:3] + row[4:] == [key_id, "default", "write", "-", "ERP", "Köln"]
    with database.connect() as connection:
        stored = [connection.execute(select(table)).all() for table in metadata.tables.values()]
    assert secret[-64:] not in str([list(map(tuple, rows)) for rows in stored])

    assert command("keys", "revoke", "nonsense").exit_code == 1
    assert command("keys", "revoke", secret).stdout == f"Key {key_id} is revoked.\n"
    assert_problem(client.get(earlier, headers=header), 401)
    assert_problem(client.get(earlier), 401)
    events = client.get("/v1/audit", params={"subject": key_id}, headers=key_header(database))
    assert [event["action"] for event in events.json()["items"]] == ["key.revoked", "key.created"]


def test_the_first_key_can_be_made_before_the_service_has_ever_run(command):
    assert command("keys", "create", "--tenant", "Plant 7").exit_code == 2
    assert command("keys", "create", "--tenant", "plant-7").stdout.startswith("bsk_")


def test_a_tenant_sees_nothing_of_another(client, database):
    owner, other = key_header(database, "a"), key_header(database, "b")
    job_id, unknown = submit(client, QUICK_JOB, **owner).split("/")[-1], str(uuid.uuid4())
    routes = client.get("/openapi.json").json()["paths"]
    tried = [(method, path) for path in routes if "{id}" in path for method in routes[path]]
    assert len(tried) >= 4
    for method, path in tried:
        theirs, nobodys = (
            client.request(method, path.format(id=each), headers=other)
            for each in (job_id, unknown)
        )
        assert_problem(theirs, 404)
        assert theirs.text.replace(job_id, unknown) == nobodys.text
    for listing in ("/v1/jobs", f"/v1/audit?subject={job_id}"):
        assert client.get(listing, headers=other).json()["items"] == []
        assert len(client.get(listing, headers=owner).json()["items"]) == 1
    assert client.get(f"/v1/jobs/{job_id}", headers=owner).json()["status"] == "queued"


@on_sqlite
def test_every_route_but_the_probes_and_the_reference_needs_a_key(client, database):
    key_header(database)
    routes = client.get("/openapi.json").json()["paths"]
    answered = {
        path
        for path in (*routes, "/docs")
        for method in routes.get(path, ["get"])
        if client.request(method, path).status_code != 401
    }
    assert answered == {"/healthz", "/readyz", "/docs"}


@on_sqlite
def test_a_key_that_may_only_read_changes_nothing(client, database):
    path = submit(client, QUICK_JOB)
    client.headers.update(key_header(database, scope="read"))
    assert_problem(client.post("/v1/jobs", json=QUICK_JOB), 403)
    assert_problem(client.post(f"{path}/cancel"), 403)
    assert [job["status"] for job in client.get("/v1/jobs").json()["items"]] == ["queued"]
    assert client.post("/v1/networks/validate", json=single_stage()).status_code == 200


@on_sqlite
def test_without_a_key_only_this_machine_is_served_and_no_foreign_page(api, database):
    local, remote = api(), api(peer=ELSEWHERE)
    for headers in (
        {"Host": "127.0.0.1"},
        {"Host": "[::1]:8000"},
        {"Host": "LOCALHOST:9"},
        {"Origin": "http://localhost:8000"},
    ):
        assert local.get("/v1/jobs", headers=headers).status_code == 200
    for headers in (
        {"Host": "pages.example"},
        {"Host": "127.0.0.1.pages.example"},
        {"Host": "pages.example@localhost"},
        {"Host": "["},
        {"Origin": "https://pages.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
    ):
        assert_problem(local.post("/v1/jobs", json=QUICK_JOB, headers=headers), 403)
        assert_problem(local.get("/docs", headers=headers), 403)
    assert_problem(remote.get("/v1/jobs"), 403)

    headers = key_header(database) | {"Host": "stock.example"}
    assert remote.get("/v1/jobs", headers=headers).json()["items"] == []


@on_sqlite
def test_an_operator_can_open_the_service_under_its_own_names(api):
    remote = api(peer=ELSEWHERE, keyless_hosts="Stock.example, api")
    assert remote.get("/v1/jobs", headers={"Host": "stock.example:8000"}).status_code == 200
    assert_problem(remote.get("/v1/jobs", headers={"Host": "pages.example"}), 403)
