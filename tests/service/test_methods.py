"""The paper's methods through the API and the command line."""

import json

import pytest
from click.testing import CliRunner

from service.cli.main import main
from tests.support.networks import ROUGH, depot_and_shop, example

LUMPY = depot_and_shop({"base_stock": 9}, demand={"rate": 1, "size": 3}, base_stock=14)

on_one_database = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


@on_one_database
@pytest.mark.parametrize(
    ("kind", "method"), [("evaluate", "exact"), ("evaluate", "two_moment"), ("optimize", "dp")]
)
def test_a_job_gives_the_usual_result(client, work, kind, method):
    options = {"method": method, "precision": ROUGH}
    job = client.post("/v1/jobs", json={"kind": kind, "network": LUMPY, "options": options})
    work()
    result = client.get(job.headers["Location"] + "/result").json()
    assert result["method"] == method
    assert [stage["fill_rate"] is None for stage in result["stages"]] == [True, False]
    assert (result["approximation"] is not None) == (method == "dp")
    assert len(result["stages"][1]["unit_fill_rates"] or []) == 3 * (method == "exact")


@on_one_database
def test_a_network_out_of_scope_is_refused_at_submission(client):
    network = example("bicycles")
    request = {"kind": "optimize", "network": network, "options": {"method": "dp"}}
    response = client.post("/v1/jobs", json=request)
    assert response.status_code == 422
    assert all(error["detail"].endswith("use 'auto'.") for error in response.json()["errors"])
    assert "dp" not in client.post("/v1/networks/validate", json=network).json()["methods"]
    methods = client.post("/v1/networks/validate", json=LUMPY).json()["methods"]
    assert methods == ["auto", "dp", "simulation", "exact", "two_moment"]


@pytest.mark.parametrize(
    ("method", "words"),
    [("exact", "for the first unit of an order"), ("two_moment", "(two-moment approximation)")],
)
def test_the_command_line_claims_no_interval(method, words):
    answer = CliRunner().invoke(main, ["evaluate", "-", "--method", method], json.dumps(LUMPY))
    assert answer.exit_code == 0
    assert words in answer.stdout
    assert "±" not in answer.stdout
