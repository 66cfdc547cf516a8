from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from threading import Barrier

import pytest

from service.schedules.firing import fire_due
from service.schedules.slots import next_slot
from tests.support.apps import TESTER, on_sqlite, queue
from tests.support.jobs import assert_problem
from tests.support.networks import single_stage
from tests.support.stored import PATH, events, make_schedules_due, store

NIGHTLY = {"cron": "30 2 * * *", "time_zone": "Europe/Berlin"}
SCHEDULE = f"{PATH}/schedule"


def fire(database, most_queued=100):
    return list(fire_due(database, TESTER, most_queued))


# Berlin's clocks jump at 01:00 UTC: forward on 29 March 2026, and back on 25 October.
@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        ("30 2 * * *", "03-28 00:00", ["03-28 01:30", "03-29 01:00", "03-30 00:30"]),
        ("0,30 2 * * *", "03-29 00:00", ["03-29 01:00", "03-30 00:00"]),
        ("30 2 * * *", "10-24 00:00", ["10-24 00:30", "10-25 00:30", "10-26 01:30"]),
        ("30 2 * * *", "10-25 01:10", ["10-26 01:30"]),
        ("30 * * * *", "10-25 00:00", ["10-25 00:30", "10-25 01:30", "10-25 02:30"]),
    ],
)
def test_each_slot_falls_due_once_through_daylight_saving(cron, after, expected):
    slot = datetime.fromisoformat(f"2026-{after}Z")
    for each in expected:
        slot = next_slot(cron, "Europe/Berlin", slot)
        assert slot == datetime.fromisoformat(f"2026-{each}Z")


def test_several_schedulers_catch_up_a_week_with_one_job(client, database):
    store(client)
    client.put(SCHEDULE, json=NIGHTLY | {"threshold": 0.05})
    assert fire(database) == []
    make_schedules_due(database, timedelta(days=7))
    together = Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        fired = list(pool.map(lambda _: (together.wait(), fire(database))[1], range(4)))
    (job,) = (job for jobs in fired for job in jobs)
    schedule = client.get(SCHEDULE).json()
    assert schedule["last_job"] == str(job) == events(client, "schedule.fired")[0]["job"]
    ahead = datetime.fromisoformat(schedule["next_at"]) - datetime.now(UTC)
    assert timedelta(0) < ahead <= timedelta(hours=25)
    assert client.get(f"/v1/jobs/{job}/request").json()["threshold"] == 0.05


@on_sqlite
def test_a_due_slot_outlasts_a_full_queue_and_new_settings(client, database):
    store(client)
    client.put(SCHEDULE, json=NIGHTLY)
    make_schedules_due(database)
    queue(database)
    assert fire(database, most_queued=1) == []
    client.put(SCHEDULE, json=NIGHTLY | {"auto_accept": {}})
    assert len(fire(database)) == 1
    make_schedules_due(database)
    assert client.delete(SCHEDULE).status_code == 204
    assert fire(database) == []
    assert_problem(client.get(SCHEDULE), 404)


@on_sqlite
def test_a_network_that_cannot_be_planned_shows_why_its_slot_failed(client, database):
    store(client, single_stage(service=None))
    client.put(SCHEDULE, json=NIGHTLY)
    make_schedules_due(database)
    assert fire(database) + fire(database) == []
    assert "no target" in client.get(SCHEDULE).json()["last_error"]["detail"]
    assert len(events(client, "schedule.failed")) == 1


@on_sqlite
def test_a_bad_schedule_is_refused_with_its_cause(client):
    store(client)
    for bad, words in [
        ({"cron": "* * * * * *"}, "five fields"),
        ({"cron": "0 25 * * *"}, "bad hour"),
        ({"cron": "0 0 30 2 *"}, "day-of-month"),
        ({"time_zone": "Europe/Berln"}, "did you mean 'Europe/Berlin'?"),
        ({"time_zone": "../UTC"}, "no IANA time zone"),
    ]:
        assert words in assert_problem(client.put(SCHEDULE, json=NIGHTLY | bad), 422)["detail"]
