import pytest
from scipy.stats import poisson

from service.jobs.retention import delete_old_jobs
from tests.support.apps import ALREADY_OVER, TESTER, on_sqlite
from tests.support.jobs import QUICK_JOB, assert_problem, result_of, submit
from tests.support.networks import single_stage
from tests.support.stored import PATH, ROUGHLY, events, levels_in_force, replan, shops, store


def level_for(rate):
    """A unit is served at once if fewer than S were ordered in the lead time of 2."""
    return int(poisson.ppf(0.9, 2 * rate)) + 1


LOW, HIGH = level_for(1.5), level_for(3)


@pytest.fixture
def planned(client, work):
    """The job of the first plan, which is in force."""
    store(client)
    job = replan(client, auto_accept={})
    work()
    return job


def test_plans_are_accepted_put_back_and_kept_from_the_retention(client, work, database, planned):
    assert result_of(client, planned)["changes"][0] == (
        {"id": "north", "from": None, "to": LOW, "reasons": ["new_stage"]}
    )
    store(client, shops(3))
    job = replan(client)
    assert_problem(client.post(f"{job}/accept"), 409)
    work()
    result = result_of(client, job)
    assert result["changes"] == [{"id": "north", "from": LOW, "to": HIGH, "reasons": ["demand"]}]
    assert levels_in_force(client) == {"north": LOW, "south": LOW}

    store(client, shops(3.01))
    assert assert_problem(client.post(f"{job}/accept"), 409)["type"].endswith("outdated-plan")
    key = {"Idempotency-Key": "accept it"}
    plan = client.post(f"{job}/accept?force=true", headers=key).json()
    assert (plan["number"], plan["version"], plan["forced"]) == (2, 2, True)
    assert client.post(f"{job}/accept").json() == plan
    assert client.get(f"{PATH}/plan").json() == result

    assert client.post(f"{PATH}/plans/1/restore").json()["restored_from"] == 1
    assert client.post(f"{job}/accept?force=true", headers=key).json() == plan
    assert levels_in_force(client) == {"north": LOW, "south": LOW}
    assert [each["plan"] for each in events(client, "plan.accepted")] == [1, 2]
    assert [each["plan"] for each in events(client, "plan.restored")] == [3]

    assert delete_old_jobs(database, ALREADY_OVER, TESTER) == 1
    assert client.get(f"{PATH}/plan").json() == result_of(client, planned)
    assert_problem(client.post(f"{PATH}/plans/2/restore"), 410)
    assert_problem(client.get(f"{PATH}/plans/4"), 404)
    assert len(client.get(f"{PATH}/plans").json()["items"]) == 3


@on_sqlite
def test_a_replan_verifies_and_exports(client, work, command, planned):
    store(client, shops(3))
    job = replan(client, options={"time_limit": 1e-3})
    work()
    assert "cut the run short" in result_of(client, job)["warnings"][0]
    assert command("verify", job.split("/")[-1]).exit_code == 0
    new = result_of(client, job)["changes"][0]["to"]
    changes = client.get(f"{job}/export?format=csv&changes=true").text.splitlines()
    assert changes[:2] == ["id,from,to,reasons,metadata.item", f"north,{LOW},{new},demand,'=007"]
    in_force = client.get(f"{PATH}/plan/export?format=csv&layout=odoo").text.splitlines()
    assert in_force[2].startswith(f"south,,{LOW},{LOW},")
    listed = client.get("/v1/jobs", params={"network": "shops", "kind": "replan"}).json()["items"]
    assert [each["version"] for each in listed] == [2, 1]


@on_sqlite
def test_an_override_is_evaluated_before_it_is_accepted(client, work, planned):
    store(client, shops(3, max_base_stock=50))
    proposal = replan(client)
    work()
    override = ROUGHLY | {"reason": "The shop is closing.", "job": proposal.split("/")[-1]}
    refused = client.post(f"{PATH}/override", json=override | {"levels": {"north": 51, "x": 1}})
    assert {fault["pointer"] for fault in assert_problem(refused, 422)["errors"]} == {
        "/levels/north",
        "/levels/x",
    }
    assert_problem(client.post(f"{PATH}/override", json={"levels": {"south": 3}}), 422)

    queued = client.post(f"{PATH}/override", json=override | {"levels": {"south": 3}})
    job = queued.headers["Location"]
    work()
    result = result_of(client, job)
    assert [(each["to"], each["reasons"]) for each in result["changes"]] == [
        (HIGH, ["demand", "constraint"]),
        (3, ["override"]),
    ]
    assert result["stages"][1]["fill_rate"]["value"] == pytest.approx(poisson.cdf(2, 3), abs=0.02)
    assert levels_in_force(client)["south"] == LOW
    client.post(f"{job}/accept")
    assert levels_in_force(client) == {"north": HIGH, "south": 3}
    assert events(client, "plan.overridden")[0]["reason"] == "The shop is closing."


@on_sqlite
def test_a_plan_accepts_itself_only_within_the_limits(client, work, planned):
    store(client, shops(3))
    growth = HIGH / LOW - 1
    replan(client, auto_accept={"max_changes": 0, "max_level_change": growth - 0.01})
    replan(client, auto_accept={"max_cost_increase": 0.01})
    limits = {"max_changes": 1, "max_level_change": growth + 0.01, "max_cost_increase": 0.5}
    accepted, overtaken = (replan(client, auto_accept=limits) for _ in range(2))
    work()
    assert client.get(f"{PATH}/plans").json()["items"][0]["job"] in accepted
    held = events(client, "plan.held")
    assert [len(each["reasons"]) for each in held] == [2, 1, 1]
    assert "max_cost_increase" in held[1]["reasons"][0]
    assert held[2]["job"] in overtaken

    replan(client, auto_accept={})
    store(client, shops(4))
    work()
    assert "version 3" in events(client, "plan.held")[-1]["reasons"][0]


@on_sqlite
def test_what_cannot_be_replanned_or_accepted_says_why(client, work):
    assert_problem(client.post(f"{PATH}/replan"), 404)
    store(client, single_stage(service=None))
    assert_problem(client.get(f"{PATH}/plan"), 404)
    assert "no target" in assert_problem(client.post(f"{PATH}/replan"), 422)["detail"]
    store(client)
    for bad in ({"threshold": 5}, {"options": {"method": "dp"}}, {"options": {"time_limit": 1e9}}):
        assert assert_problem(client.post(f"{PATH}/replan", json=bad), 422)["errors"]
    plain = submit(client, QUICK_JOB)
    work()
    assert "stored network" in assert_problem(client.post(f"{plain}/accept"), 409)["detail"]


@on_sqlite
def test_a_repeated_replan_is_the_same_job_even_after_a_new_version(client):
    store(client)
    first = client.post(f"{PATH}/replan", headers={"Idempotency-Key": "tonight"}).json()
    store(client, shops(3))
    assert client.post(f"{PATH}/replan", headers={"Idempotency-Key": "tonight"}).json() == first
