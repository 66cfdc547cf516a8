"""Stored networks for tests. Their shops stand alone, so they are planned without a search."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import update

from service.storage.tables import schedules
from tests.support.networks import ROUGH, shop

PATH = "/v1/networks/shops"
ROUGHLY = {"options": {"precision": ROUGH, "effort": 0.1}}


def shops(rate=1.5, **fields):
    north = shop(id="north", demand={"rate": rate}, metadata={"item": "=007"})
    return {"stages": [north | fields, shop(id="south")]}


def store(client, network=None, path=PATH):
    response = client.put(path, json=network or shops())
    assert response.status_code == 200, response.text
    return response.json()["version"]


def replan(client, path=PATH, **settings):
    response = client.post(f"{path}/replan", json=ROUGHLY | settings)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def levels_in_force(client):
    return {s["id"]: s["base_stock"] for s in client.get(f"{PATH}/plan").json()["stages"]}


def events(client, action):
    """The details of each, oldest first."""
    page = client.get("/v1/audit", params={"action": action}).json()
    return [event["details"] for event in reversed(page["items"])]


def make_schedules_due(database, ago=timedelta(seconds=1)):
    with database.begin() as connection:
        return connection.execute(
            update(schedules).values(next_at=datetime.now(UTC) - ago)
        ).rowcount
