"""A whole running service, in either set-up, whose parts can be killed and started again."""

import contextlib
import subprocess

import httpx2

from tests.support.own_servers import OwnPostgres, OwnRedis
from tests.support.servers import (
    BASESTOCK,
    PATIENCE,
    Process,
    children_of,
    clean_environment,
    free_port,
)


class Installation:
    """Embedded, it is one `serve`. In production, each part is a process, with its own servers."""

    def __init__(self, folder, *, production, workers=1, **settings):
        self.folder, self.production, self.port = folder, production, free_port()
        self.settings = {"data_dir": folder / "data"} | settings
        self.postgres = self.redis = None
        self.processes, self._ever_started = {}, []
        self._names = ["serve"]
        if production:
            self.postgres, self.redis = OwnPostgres(), OwnRedis(folder)
            self.settings |= {"database_url": self.postgres.url, "broker_url": self.redis.url}
            self._names = [
                "api",
                "scheduler",
                "worker",
                *(f"worker {n}" for n in range(1, workers)),
            ]
        self.url = f"http://127.0.0.1:{self.port}"
        # Without keep-alive, no request meets the connection of a process that was killed.
        fresh = httpx2.Limits(max_keepalive_connections=0)
        self.client = httpx2.Client(
            base_url=self.url, timeout=PATIENCE + 10, trust_env=False, limits=fresh
        )

    def __enter__(self):
        with contextlib.ExitStack() as undo:
            undo.push(self)
            self._start_servers()
            self.run("migrate").check_returncode()
            self.mend()
            undo.pop_all()
        return self

    def __exit__(self, *_):
        for process in self._ever_started:
            process.kill()
        if self.production:
            self.redis.kill()
            self.postgres.close()

    def mend(self, *, wait=True):
        """Start whatever is not running."""
        self._start_servers()
        for name in self._names:
            if name not in self.processes or self.processes[name].popen.poll() is not None:
                self.processes[name] = self.start(name.split()[0])
        for name in self._names if wait else []:
            if name in ("api", "serve"):
                self.processes[name].wait_for("listening on")
            if name not in ("api", "scheduler"):
                self.processes[name].wait_for("The worker is ready")

    def start(self, command, **changes):
        address = ["--port", str(self.port)] if command in ("api", "serve") else []
        environment = clean_environment(**self.settings | changes)
        process = Process([BASESTOCK, command, *address], environment, self.folder)
        self._ever_started.append(process)
        return process

    def run(self, *arguments, **changes):
        environment = clean_environment(**self.settings | changes)
        command = [BASESTOCK, *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    @property
    def logs(self):
        return "".join(process.output for process in self._ever_started)

    def process_of(self, part):
        return self.processes[part if self.production else "serve"]

    def worker_pid(self):
        pid = self.process_of("worker").popen.pid
        if not self.production:
            (pid,) = children_of(pid)
        return pid

    def job_pids(self):
        """The worker's child is its fork server, whose children compute."""
        return children_of(*children_of(self.worker_pid()))

    def _start_servers(self):
        if self.production:
            self.postgres.start()
            self.redis.start()
