"""The report and the studies, over HTTP and on the command line."""

import hashlib
import json
import re

import pytest

from tests.report.support import text_of
from tests.support.apps import key_header, on_sqlite
from tests.support.jobs import QUICK_JOB, assert_problem, result_of, submit
from tests.support.networks import ROUGH, single_stage

pytestmark = on_sqlite

SHOP = single_stage(base_stock=12) | {"time_unit": "day"}


def test_studies_are_jobs_whose_reports_draw_them(client, work):
    job = {"network": SHOP, "options": {"precision": ROUGH}}
    curve = submit(client, job | {"kind": "service_curve", "targets": [0.75, 0.95]})
    lead_times = submit(client, job | {"kind": "lead_times", "levels": {"shop": 6}})
    assert_problem(client.get(f"{curve}/report"), 409)
    work()

    answer = client.get(f"{curve}/report")
    assert answer.headers["Content-Type"] == "text/html; charset=utf-8"
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'; ")
    assert client.get(curve).json()["request_sha256"] in text_of(answer.text, "method")
    result = result_of(client, curve)
    costs = [
        each["cost"]["value"] for each in (*result["service_curve"]["points"], result["today"])
    ]
    assert all(f"{cost:.2f}" in text_of(answer.text, "curve") for cost in costs)
    ranking = text_of(client.get(f"{lead_times}/report").text, "lead-times")
    assert "Shorten the processing time of 'shop' Mean from 2 to 1.8 days" in ranking

    refusal = client.post("/v1/jobs", json=job | {"kind": "optimize", "targets": [0.9]})
    assert assert_problem(refusal, 422)["errors"][0]["pointer"] == "/targets"


def test_two_jobs_side_by_side_but_only_a_tenants_own(client, work, database, monkeypatch):
    # As for a large network, the work is done in a helper process.
    monkeypatch.setattr("service.api.stateless.LARGE_BODY_BYTES", 0)
    options = {"method": "two_moment"}
    before, after, weekly = (
        submit(client, QUICK_JOB | {"network": network, "levels": levels, "options": options})
        for network, levels in ((SHOP, {}), (SHOP, {"shop": 6}), (SHOP | {"time_unit": "week"}, {}))
    )
    own, stranger = key_header(database), key_header(database, "other")
    foreign = submit(client, QUICK_JOB | {"options": options}, **stranger)
    work()

    def get(route, against):
        return client.get(f"{after}/{route}?against={against.split('/')[-1]}", headers=own)

    (stage,) = get("compare", before).json()["stages"]
    assert (stage["before"]["base_stock"], stage["after"]["base_stock"]) == (12, 6)
    assert "shop 12 6 " in text_of(get("report", before).text, "side-by-side")
    for route in ("compare", "report"):
        assert_problem(get(route, foreign), 404)
        assert "time_unit" in assert_problem(get(route, weekly), 422)["errors"][0]["detail"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.json").write_text(json.dumps(SHOP), encoding="utf-16")
    return tmp_path


def test_a_report_replaces_an_earlier_report_and_nothing_else(command, folder):
    evaluate = "evaluate", "shop.json", "--method", "two_moment", "--report"
    content = (folder / "shop.json").read_bytes()
    for _ in range(2):
        assert command(*evaluate, "report.html").exit_code == 0
    assert hashlib.sha256(content).hexdigest() in (folder / "report.html").read_text("utf-8")
    for place, cause in (("shop.json", "not an earlier report"), ("no/r.html", "not a folder")):
        answer = command(*evaluate, place)
        assert (answer.exit_code, answer.stdout) == (2, "")
        assert cause in answer.stderr
    assert (folder / "shop.json").read_bytes() == content


def test_the_commands_for_what_if(command, folder):
    evaluate = "evaluate", "shop.json", "--method", "two_moment", "--json"
    (folder / "levels.json").write_text('{"shop": 6}')
    for name, levels in (("a.json", ()), ("b.json", ("--levels", "levels.json"))):
        (folder / name).write_bytes(command(*evaluate, *levels).stdout_bytes)
    answer = command("compare", "a.json", "b.json", "--report", "both.html")
    assert re.search(r"shop +12 +6 .*Change: -11\.9", answer.stdout, re.DOTALL)
    assert "a.json" in text_of((folder / "both.html").read_text("utf-8"), "side-by-side")
    assert "shop.json is not a result" in command("compare", "a.json", "shop.json").stderr

    ranking = command("lead-times", "shop.json", "--levels", "b.json").stdout
    assert re.search("shorten the processing time of 'shop' +mean 2.00 +1.80", ranking)
    curve = command("service-curve", "shop.json", "--target", "0.75").stdout
    # Poisson: level 5 ships 81.5% in time, and costs 4.27.
    assert re.search(r"75% +8[12]\.\d% +4\.[23]", curve)
