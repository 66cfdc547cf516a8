"""The compose file, as far as it can be tested without a Docker engine."""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import sqlalchemy
import yaml

from tests.support.jobs import QUICK_JOB, result_of, submit
from tests.support.networks import ROOT
from tests.support.servers import (
    BASESTOCK,
    PATIENCE,
    Process,
    clean_environment,
    free_port,
    postgres_database,
    program,
)

COMPOSE_FILE = ROOT / "docker-compose.yml"
PASSWORDS = {"POSTGRES_PASSWORD": "first", "REDIS_PASSWORD": "second"}


def test_the_file_is_valid_and_has_no_default_password(tmp_path):
    # A copy, because a developer's own .env beside the file would supply passwords.
    command = [program("docker-compose"), "-f", shutil.copy(COMPOSE_FILE, tmp_path), "config", "-q"]
    environment = {name: value for name, value in os.environ.items() if name not in PASSWORDS}
    assert subprocess.call(command, env=environment | PASSWORDS) == 0
    for name, value in PASSWORDS.items():
        assert subprocess.call(command, env=environment | {name: value}) != 0


def test_its_commands_and_health_checks_run_a_job(tmp_path):
    """Only passwords, hosts and ports are replaced, by those of servers on this machine."""
    program("redis-server")
    program("pg_isready")
    with postgres_database() as database_url, contextlib.ExitStack() as stack:
        url = sqlalchemy.make_url(database_url)
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda m: PASSWORDS[m[1]], COMPOSE_FILE.read_text())
        text = re.sub(r"\$\{\w+:-\}", '""', text)
        places = {
            "postgresql://basestock:first@postgres:5432/basestock": database_url,
            '"127.0.0.1", "--port", "5432"': f'"{url.host}", "--port", "{url.port or 5432}"',
            "@redis:": "@127.0.0.1:",
            '"redis-server",': '"redis-server", "--bind", "127.0.0.1",',
            "0.0.0.0": "127.0.0.1",
            "6379": str(free_port()),
            "8000": str(free_port()),
        }
        text = re.sub("|".join(map(re.escape, places)), lambda match: places[match[0]], text)
        services = yaml.safe_load(text)["services"]

        def environment(name):
            path = f"{Path(BASESTOCK).parent}{os.pathsep}{os.environ['PATH']}"
            local = {"PATH": path, "no_proxy": "127.0.0.1"}
            return clean_environment() | services[name]["environment"] | local

        def start(name):
            process = Process(services[name]["command"], environment(name), tmp_path)
            return stack.enter_context(process)

        def is_healthy(name):
            form, *command = services[name]["healthcheck"]["test"]
            return not subprocess.call(command, shell=form == "CMD-SHELL", env=environment(name))

        assert not is_healthy("redis")
        start("redis").wait_for("Ready to accept")
        assert is_healthy("redis")
        assert is_healthy("postgres")
        assert start("migrate").popen.wait(PATIENCE) == 0
        api, worker, scheduler = map(start, ("api", "worker", "scheduler"))
        client = api.client()
        worker.wait_for("The worker is ready")
        assert is_healthy("api")
        assert result_of(client, submit(client, QUICK_JOB))["cost"]["value"] > 0
        for process in (api, worker, scheduler):
            process.popen.terminate()
            assert process.popen.wait(PATIENCE) == 0
