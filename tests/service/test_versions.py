import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import assert_problem
from tests.support.networks import depot_and_shop, shop
from tests.support.stored import PATH, events, shops, store

MORE_DEMAND = {"stages": [{"id": "shop", "demand": {"mean": 9, "std": 2}}]}


def patch(client, update, version):
    return client.patch(PATH, json=update, headers={"If-Match": version} if version else {})


def test_only_another_network_makes_a_version_and_none_changes(client):
    assert client.put(PATH, json=shops()).json() == {"name": "shops", "version": 1}
    respelt = shops(rate="1.50", supply_time=0, base_stock=None) | {"links": []}
    assert store(client, json.loads(json.dumps(respelt, sort_keys=True))) == 1
    assert [store(client, shops(rate)) for rate in (3, 1.5)] == [2, 3]
    assert client.get(f"{PATH}/versions/2").json() == shops(3)
    latest = client.get(PATH)
    assert (latest.json(), latest.headers["ETag"]) == (shops(), '"3"')
    page = client.get(f"{PATH}/versions", params={"limit": 2, "cursor": 10**17}).json()
    assert ([each["number"] for each in page["items"]], page["next_cursor"]) == ([3, 2], "2")
    assert [each["version"] for each in events(client, "network.stored")] == [1, 2, 3]
    assert_problem(client.get(f"{PATH}/versions/{10**30}"), 404)


def test_of_racing_updates_to_one_version_one_wins(client):
    store(client, depot_and_shop())
    updates = [{"stages": [{"id": "depot", "supply_time": n}]} for n in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(lambda each: patch(client, each, '"1"').status_code, updates))
    assert sorted(statuses) == [200, *[412] * 5]
    assert client.get(PATH).json()["stages"][0]["supply_time"] == statuses.index(200) + 1


@on_sqlite
def test_an_update_is_guarded_repeatable_and_shows_in_a_comparison(client):
    store(client, depot_and_shop())
    update = MORE_DEMAND | {"links": [{"from": "depot", "to": "shop", "transit_time": 3}]}
    assert_problem(patch(client, update, None), 428)
    assert_problem(patch(client, update, '"7"'), 412)
    assert [patch(client, update, tag).json()["version"] for tag in ('W/"1"', "1")] == [2, 2]
    assert_problem(client.put(PATH, json=shops(), headers={"If-Match": '"1"'}), 412)
    assert_problem(client.put(f"{PATH}2", json=shops(), headers={"If-Match": "*"}), 412)
    assert client.get(f"{PATH}/compare", params={"from": 1}).json()["differences"] == [
        {"stage": "shop", "link": None, "field": "demand"}
        | {"from": {"rate": 1.5}, "to": {"mean": 9, "std": 2}},
        {"stage": None, "link": ["depot", "shop"], "field": "transit_time", "from": None, "to": 3},
    ]
    store(client, {"stages": [shop()], "review_period": 1})
    found = client.get(f"{PATH}/compare", params={"from": 1, "to": 3}).json()["differences"]
    assert [(each["stage"], each["field"], each["to"]) for each in found] == [
        (None, "review_period", 1),
        ("depot", None, None),
        (None, None, None),
    ]
    assert [each["name"] for each in client.get("/v1/networks").json()["items"]] == ["shops"]


@on_sqlite
def test_a_bad_update_names_its_place_and_stores_nothing(client):
    store(client, depot_and_shop())
    cases = [
        ({"stages": [{"id": "shpo"}]}, "/stages/0", "did you mean 'shop'?"),
        ({"stages": [{"id": "shop"}, {"id": "shop"}]}, "/stages/1", "given twice"),
        ({"stages": [{"id": "shop", "holding_cost": 1}]}, "/stages/0/holding_cost", "no such"),
        ({"stages": [{"id": "shop", "demand": {"rate": -1}}]}, "/stages/0/demand/rate", "0"),
        ({"links": [{"from": "shop", "to": "depot", "transit_time": 1}]}, "/links/0", "no link"),
    ]
    for update, pointer, words in cases:
        (fault,) = assert_problem(patch(client, update, "*"), 422)["errors"]
        assert (fault["pointer"], words in fault["detail"]) == (pointer, True), fault
    assert client.get(PATH).headers["ETag"] == '"1"'


@on_sqlite
def test_a_large_network_is_checked_and_updated_in_a_helper(client):
    network = {"stages": [shop(), *(shop(id=f"shop {n}") for n in range(400))]}
    store(client, network)
    assert patch(client, MORE_DEMAND, "*").json()["version"] == 2
    network["stages"][400]["holding_cost"] = -1
    (fault,) = assert_problem(client.put(PATH, json=network), 422)["errors"]
    assert fault["pointer"] == "/stages/400/holding_cost"


@on_sqlite
def test_order_lines_refit_a_stored_network(client):
    store(client, shops() | {"time_unit": "day"})
    lines = "stage;date;quantity\n" + "".join(f"north;{day}.01.2026;4\n" for day in range(1, 32))
    upload = {"files": {"files": ("orders.csv", lines.encode())}}
    assert_problem(client.put(f"{PATH}/history", **upload), 428)
    fitted = client.put(f"{PATH}/history", headers={"If-Match": '"1"'}, **upload).json()
    assert (fitted["version"], bool(fitted["findings"])) == (2, True)
    assert client.get(PATH).json()["stages"][0]["demand"] == {"mean": 4, "std": 0}


@on_sqlite
@pytest.mark.parametrize("name", ["validate", "a%00b", "x" * 201])
def test_a_name_that_cannot_be_one_is_refused(client, name):
    assert_problem(client.put(f"/v1/networks/{name}", json=shops()), 422)


@on_sqlite
def test_a_tenant_reaches_nothing_of_another_and_a_reader_writes_nothing(api, database):
    client, other, reader = (api(webhook_hosts="127.0.0.1") for _ in range(3))
    client.headers.update(key_header(database))
    other.headers.update(key_header(database, "other"))
    reader.headers.update(key_header(database, scope="read"))
    store(client)
    client.put(f"{PATH}/schedule", json={"cron": "0 2 * * *"})
    items = {"items": [{"kind": "replan", "network": "shops"}]}
    ids = {
        "jobs": client.post(f"{PATH}/replan").json()["id"],
        "batches": client.post("/v1/batches", json=items).json()["id"],
        "webhooks": client.post("/v1/webhooks", json={"url": "http://127.0.0.1/"}).json()["id"],
    }
    bodies = {
        "override": {"levels": {"north": 1}, "reason": "x"},
        "schedule": {"cron": "0 3 * * *"},
    }
    for template, operations in client.get("/openapi.json").json()["paths"].items():
        if "{" not in template:
            continue
        path = template.format(name="shops", number=1, id=ids.get(template.split("/")[2]))
        for method in operations:
            request = {"json": bodies.get(path.rpartition("/")[2], {})}
            if method != "get":
                assert_problem(reader.request(method, path, **request), 403)
            if (method, path) != ("put", PATH):
                assert_problem(other.request(method, path, **request), 404)
    assert other.post("/v1/batches", json=items).json()["counts"]["refused"] == 1
    assert [other.get(f"/v1/{each}").json()["items"] for each in ("networks", "webhooks")] == [
        []
    ] * 2
    assert (store(other, shops(9)), client.get(PATH).json()) == (1, shops())
