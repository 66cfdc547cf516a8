"""The commands of docs/walkthrough.md, against a real service on Postgres and Redis."""

import csv
import json
import os
import re
from pathlib import Path

from service.settings import Settings
from service.storage.database import connect
from tests.support.networks import ROOT
from tests.support.servers import (
    BASESTOCK,
    Process,
    clean_environment,
    free_port,
    postgres_database,
    program,
    redis_queue,
    wait_until,
)
from tests.support.stored import make_schedules_due


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_walkthrough_runs_as_it_is_written(tmp_path):
    program("curl")
    text = (ROOT / "docs/walkthrough.md").read_text(encoding="utf-8")
    ports = {"8000": str(free_port()), "9000": str(free_port())}
    text = re.sub("8000|9000", lambda port: ports[port[0]], text)
    # The test makes the slot due itself, once, and does not wait for the clock.
    text = text.replace("* * * * *", "0 0 29 2 *")
    serve, *steps = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    own = {"PATH": f"{Path(BASESTOCK).parent}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"}

    def shell(script, **settings):
        command = ["bash", "-euo", "pipefail", "-c", script]
        return Process(command, clean_environment(**settings) | own, tmp_path)

    with (
        postgres_database() as url,
        redis_queue() as queue,
        shell(serve, database_url=url, lease_seconds=6, **queue) as service,
    ):
        client, database = service.client(), connect(Settings(database_url=url).database())
        with shell("".join(steps)) as user:
            wait_until(lambda: user.popen.poll() is not None or make_schedules_due(database))
            wait_until(lambda: user.popen.poll() is not None)
            assert user.popen.returncode == 0
        database.dispose()
        plan = client.get("/v1/networks/pumps/plan").json()
        first = client.get("/v1/networks/pumps/plans/1").json()

    assert [(row["MATNR"], int(row["MINBE"])) for row in rows(tmp_path / "levels.csv")] == [
        (stage["metadata"]["item"], stage["base_stock"]) for stage in first["stages"]
    ]
    event = json.loads((tmp_path / "event.json").read_text())
    assert (event["type"], event["data"]["accepted"], event["data"]["version"]) == (
        "job.succeeded",
        True,
        2,
    )
    (change,) = rows(tmp_path / "changes.csv")
    assert (change["id"], change["reasons"]) == ("seal kit", "demand")
    assert int(change["from"]) == first["stages"][1]["base_stock"]
    assert int(change["from"]) < int(change["to"]) == plan["stages"][1]["base_stock"]
