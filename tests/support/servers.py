"""Postgres, Redis and Basestock processes for tests."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sysconfig
import time
import uuid
from pathlib import Path

import httpx2
import pytest
import redis
import sqlalchemy

BASESTOCK = str(Path(sysconfig.get_path("scripts"), "basestock"))
POSTGRES_URL = os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
PATIENCE = 120


def unavailable(what):
    (pytest.fail if os.environ.get("TEST_REQUIRE_ALL") else pytest.skip)(f"{what} was not found")


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or unavailable(names[0])


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return answer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def clean_environment(**settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("BASESTOCK_")}
    return inherited | {f"BASESTOCK_{name.upper()}": str(v) for name, v in settings.items()}


@contextlib.contextmanager
def postgres_database():
    """The URL of a new database, which is dropped afterwards."""
    url, name = sqlalchemy.make_url(POSTGRES_URL), f"basestock_test_{uuid.uuid4().hex}"
    server = sqlalchemy.create_engine(
        url.set(drivername="postgresql+psycopg"),
        isolation_level="AUTOCOMMIT",
        poolclass=sqlalchemy.NullPool,
        connect_args={"connect_timeout": 3},
    )
    try:
        with server.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
    except sqlalchemy.exc.DBAPIError:
        unavailable("A Postgres server on which to create a database")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with server.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@contextlib.contextmanager
def redis_queue():
    """Settings for a queue of the test's own, which is deleted afterwards."""
    name = f"basestock-test-{uuid.uuid4().hex}"
    with redis.Redis.from_url(REDIS_URL, socket_connect_timeout=3) as server:
        try:
            server.ping()
        except redis.RedisError:
            unavailable("Redis")
        try:
            yield {"broker_url": REDIS_URL, "queue_name": name}
        finally:
            server.delete(name, *server.scan_iter(f"*{name}*"))


def living_processes():
    """Each as (id, parent, group). Zombies do not count: a container may never reap them."""
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,pgid=,stat="], text=True)
    rows = (line.split() for line in table.splitlines())
    return [tuple(map(int, numbers)) for *numbers, state in rows if state[0] != "Z"]


def children_of(*parents):
    return {pid for pid, parent, _ in living_processes() if parent in parents}


def wait_until_gone(pids):
    wait_until(lambda: not {pid for pid, *_ in living_processes()} & set(pids))


class Process:
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, command, environment, folder, **options):
        self._log = folder / f"{uuid.uuid4().hex}.log"
        with self._log.open("wb") as log:
            self.popen = subprocess.Popen(
                command,
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8")

    def wait_for(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, self.output
            return match

        return wait_until(found)

    def client(self):
        address = self.wait_for(r"listening on (\S+)")[1]
        return httpx2.Client(base_url=address, timeout=PATIENCE + 10, trust_env=False)

    def signal_group(self, number):
        os.killpg(self.popen.pid, number)

    def group_is_gone(self):
        self.popen.poll()
        return all(group != self.popen.pid for *_, group in living_processes())

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            if not self.group_is_gone():
                self.signal_group(signal.SIGKILL)
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        print(self.output)
