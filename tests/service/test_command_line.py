import contextlib
import json
import os
import pty
import re
import signal
import subprocess

import pytest
from click.testing import CliRunner

import basestock
from service.cli.main import main
from tests.support.networks import depot_and_shop, example, single_stage
from tests.support.servers import BASESTOCK, PATIENCE, free_port, wait_until


@pytest.fixture
def saved(tmp_path):
    def saved(document, name="network.json"):
        (tmp_path / name).write_text(json.dumps(document), encoding="utf-8-sig")
        return str(tmp_path / name)

    return saved


def run(*arguments, **keywords):
    return CliRunner().invoke(main, arguments, catch_exceptions=False, **keywords)


def test_optimize_prints_the_plan_and_what_it_saves(saved):
    answer = run("optimize", saved(single_stage(id="[bold]\x1b[2J:smile: Köln", base_stock=12)))
    row = answer.stdout.splitlines()[2].split()
    assert answer.exit_code == 0
    assert row[:4] == ["[bold]\\x1b[2J:smile:", "Köln", "12", "6"]
    # By the Poisson formula, to within three standard errors and a rounded digit.
    today, saving = re.search(r"Today: ([\d.]+\d).*saves ([\d.]+\d)", answer.stdout).groups()
    assert (float(today), float(saving)) == pytest.approx((18.0, 11.9), abs=0.2)
    assert answer.stderr == ""


def test_json_is_the_result_document_and_its_levels_can_be_evaluated(saved):
    network = single_stage()
    plan = json.loads(
        run("optimize", "-", "--json", "--seed", "4", input=json.dumps(network)).stdout
    )
    assert plan == basestock.optimize(network, seed=4).model_dump(mode="json")
    for levels, verdict in ((plan, "No target is missed"), ({"shop": 2}, "Targets missed: shop")):
        answer = run("evaluate", saved(network), "--levels", saved(levels, "levels.json"))
        assert verdict in answer.stdout


def test_every_fault_is_printed_with_its_place(saved):
    answer = run("optimize", saved(depot_and_shop({"holding_cots": 1}, service=None)), "--seed=-1")
    assert (answer.exit_code, answer.stdout) == (2, "")
    assert answer.stderr.splitlines()[0] == "Error: the input has 3 faults."
    assert "did you mean 'holding_cost'?  [/stages/0/holding_cots]" in answer.stderr


def test_a_failed_run_exits_with_1(saved):
    answer = run("optimize", saved(single_stage(max_base_stock=1)))
    assert answer.exit_code == 1
    assert "cannot reach its fill-rate target" in answer.stderr


def test_a_service_that_is_not_there_is_explained(saved):
    answer = run("optimize", saved(single_stage()), "--url", f"http://127.0.0.1:{free_port()}")
    assert answer.exit_code == 1
    assert "cannot be reached" in answer.stderr


def test_a_service_answers_as_the_local_engine_does_and_ctrl_c_cancels(start, saved):
    client = start("serve", "--port", "0").client()
    url = str(client.base_url)
    for network in (single_stage(), single_stage(service=None), single_stage(max_base_stock=1)):
        here, there = (run("optimize", saved(network), *more) for more in ([], ["--url", url]))
        assert (there.exit_code, there.output) == (here.exit_code, here.output)

    command = start("optimize", saved(example("bicycles")), "--url", url, "--effort", "20")
    (job,) = wait_until(lambda: client.get("/v1/jobs?status=running").json()["items"])
    wait_until(lambda: client.get(f"/v1/jobs/{job['id']}").json()["progress"] > 0)
    command.signal_group(signal.SIGINT)
    assert command.popen.wait(PATIENCE) == 130
    assert client.get(f"/v1/jobs/{job['id']}").json()["status"] == "cancelled"


def test_a_terminal_gets_a_progress_bar(saved):
    ours, theirs = pty.openpty()
    command = [BASESTOCK, "evaluate", saved(single_stage(base_stock=5))]
    environment = os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"100%" in shown
