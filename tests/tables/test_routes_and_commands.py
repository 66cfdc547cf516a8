import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner
from fastapi import FastAPI
from fastapi.testclient import TestClient

from service.api import tables
from service.api.errors import add_error_handlers
from service.cli.main import main
from tests.tables.support import EXAMPLES, result_document

FILES = [("files", (path.name, path.read_bytes())) for path in (EXAMPLES / "tables").iterdir()]


@pytest.fixture(scope="module")
def client():
    """These routes need no database."""
    app = FastAPI()
    app.include_router(tables.router)
    add_error_handlers(app)
    with TestClient(app) as client:
        yield client


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, **keywords: CliRunner().invoke(
        main, [*map(str, arguments)], catch_exceptions=False, **keywords
    )


@pytest.mark.parametrize(
    ("file_format", "name"), [("xlsx", "network.xlsx"), ("csv", "network.zip")]
)
def test_tables_go_in_and_out_over_http(client, file_format, name):
    answer = client.post("/v1/tables/import", files=FILES).json()
    assert answer["network"]["stages"][0]["metadata"] == {"item": "004711", "plant": "1000"}
    assert [each["kind"] for each in answer["findings"] if each["level"] == "warning"] == [
        "returns"
    ]
    file = client.post(f"/v1/tables/export-network?format={file_format}", json=answer["network"])
    assert file.headers["content-disposition"] == f'attachment; filename="{name}"'
    again = client.post("/v1/tables/import", files={"files": (name, file.content)})
    assert again.json()["network"] == answer["network"]


def test_the_template_can_be_downloaded_and_sent_back(client):
    template = client.get("/v1/tables/template")
    assert template.headers["content-type"].endswith("spreadsheetml.sheet")
    answer = client.post("/v1/tables/import", files={"files": ("t.xlsx", template.content)})
    assert answer.json()["network"]["name"] == "lamps"


def test_faults_and_options_over_http(client):
    files = {"files": ("s.csv", b"id;holding_cost\na;1,234")}
    refused = client.post("/v1/tables/import", files=files)
    assert refused.status_code == 422
    assert refused.json()["errors"][0]["detail"].startswith("s.csv, row 2, column 'holding_cost'")
    settled = client.post("/v1/tables/import?decimal=comma", files=files)
    assert settled.json()["network"]["stages"][0]["holding_cost"] == 1.234
    for query in ("encoding=zlib", "decimals=comma", "start=0001-01-01"):
        answer = client.post(f"/v1/tables/import?{query}", files=files)
        assert answer.status_code == 422
        assert answer.json()["detail"].startswith(f"Parameter '{query.partition('=')[0]}'")
    misplaced = client.post("/v1/tables/import", files=files, data={"decimal": "comma"})
    assert "options in the query" in misplaced.json()["detail"]
    assert "'files'" in client.post("/v1/tables/import", content=b"id\na").json()["detail"]


def test_changes_for_an_erp_over_http(client):
    url = "/v1/tables/export-plan?format=csv&layout=sap&changes=true"
    answer = client.post(url, json=result_document())
    assert answer.text.splitlines()[1].startswith("0047,1000,40,40,0,12")
    assert answer.headers["basestock-left-out"] == "1"


def test_from_tables_to_levels_for_an_erp(run):
    imported = run("tables", "import", EXAMPLES / "tables", "-o", "pumps.json")
    assert re.search(r"Warning: Stage 'pump Köln'.*orders.csv, row \d+", imported.stderr)
    plan = run("optimize", "pumps.json", "--json", "--time-limit", "0.5").stdout
    table = run("tables", "export-plan", "-", "-", "--layout", "sap", input=plan).stdout
    level = json.loads(plan)["stages"][3]["base_stock"]
    assert table.splitlines()[4].startswith(f"100200,2000,{level},{level},")


@pytest.mark.parametrize("output", ["out.XLSX", "out.zip", "new/folder"])
def test_a_network_goes_out_and_in_by_command(run, output):
    assert run("tables", "export-network", EXAMPLES / "six-stage.json", output).exit_code == 0
    answer = json.loads(run("tables", "import", output, "--json").stdout)
    assert answer["network"] == json.loads(
        run("tables", "import", EXAMPLES / "six-stage.json").stdout
    )


def test_no_file_is_overwritten_unasked(run, tmp_path):
    (mine := tmp_path / "links.csv").write_text("mine")
    refused = run("tables", "template", ".")
    assert (refused.exit_code, "--force" in refused.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert run("tables", "template", ".", "--force").exit_code == 0
    assert (len(list(tmp_path.iterdir())), mine.read_text()[:8]) == (5, "from,to,")


def test_faults_are_printed_without_control_characters(run, tmp_path):
    (tmp_path / "s.csv").write_text("id,holding_cost\na,\x1b[2J\n")
    refused = run("tables", "import", "s.csv")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "s.csv, row 2, column 'holding_cost': '\\x1b[2J' is not a number" in refused.stderr
    assert "--start" in run("tables", "import", "s.csv", "--start", "soon").stderr


def test_other_commands_do_not_load_the_conversions():
    code = "import sys, service.cli.tables; print({'openpyxl', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
