"""A Postgres and a Redis of the caller's own, which it may kill."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests.support.servers import (
    Process,
    children_of,
    free_port,
    program,
    wait_until,
    wait_until_gone,
)

PASSWORD = "never-in-a-log"


def postgres_program(name):
    """Debian keeps the server's programs off the path."""
    return program(*map(str, sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))), name)


class OwnPostgres:
    def __init__(self):
        self._folder, self._port = Path(tempfile.mkdtemp()), free_port()
        self.url = f"postgresql://basestock:{PASSWORD}@127.0.0.1:{self._port}/postgres"
        self._process = None
        # Postgres refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        (self._folder / "password").write_text(PASSWORD)
        if self._user:
            for path in (self._folder, self._folder / "password"):
                shutil.chown(path, self._user)
        options = ["-U", "basestock", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        command = [postgres_program("initdb"), "-D", "data", "-E", "UTF8", "--locale=C", *options]
        subprocess.run(command, cwd=self._folder, user=self._user, capture_output=True, check=True)

    def start(self):
        if self._process is None:
            address = ["-h", "127.0.0.1", "-p", str(self._port), "-k", ""]
            command = [postgres_program("postgres"), "-D", "data", *address]
            self._process = Process(command, None, self._folder, user=self._user)
            self._process.wait_for("ready to accept connections")

    def kill(self):
        if self._process:
            pids = self._freeze()
            _signal_all(pids, signal.SIGKILL)
            self._process.kill()
            wait_until_gone(pids)
            self._process = None

    @contextlib.contextmanager
    def frozen(self):
        pids = self._freeze()
        try:
            yield
        finally:
            _signal_all(pids, signal.SIGCONT)

    def query(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, name):
        self.query(f"CREATE DATABASE {name}")
        return f"{self.url.rpartition('/')[0]}/{name}"

    def close(self):
        if self._process:
            # Unlike a kill, this gives back the server's shared memory.
            self._process.popen.send_signal(signal.SIGQUIT)
            self._process.popen.wait()
        shutil.rmtree(self._folder)

    def _freeze(self):
        """Each of its processes leads a group of its own. The first stops, so no more appear."""
        first = self._process.popen.pid
        os.kill(first, signal.SIGSTOP)
        others = children_of(first)
        _signal_all(others, signal.SIGSTOP)
        return {first, *others}


class OwnRedis:
    def __init__(self, folder):
        self._folder, self._port, self._process = folder, free_port(), None
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self._port}/0"

    def start(self):
        if self._process is None:
            options = ["--port", str(self._port), "--save", "", "--requirepass", PASSWORD]
            command = [program("redis-server"), "--bind", "127.0.0.1", *options]
            self._process = Process(command, None, self._folder)
            wait_until(lambda: "Ready to accept" in self._process.output)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process = None

    @contextlib.contextmanager
    def frozen(self):
        self._process.signal_group(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.signal_group(signal.SIGCONT)

    def flush(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()


def _signal_all(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)
