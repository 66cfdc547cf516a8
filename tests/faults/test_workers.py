"""Workers and their jobs' processes are killed, frozen and stopped."""

import contextlib
import os
import signal
import sqlite3

from service.jobs.leases import MAX_ATTEMPTS
from tests.support.jobs import (
    ENDLESS_JOB,
    QUICK_JOB,
    result_of,
    submit,
    timed_job,
    trail,
    wait_until_working,
)
from tests.support.servers import PATIENCE, children_of, wait_until, wait_until_gone

RETRIED = ["submitted", "started", "requeued", "started"]


def running_job(service, request=ENDLESS_JOB):
    path = submit(service.client, request)
    wait_until_working(service.client, path)
    return path


def test_a_killed_workers_job_runs_again_and_nothing_is_left_computing(service):
    path = running_job(service)
    left_behind = service.job_pids() | children_of(service.worker_pid())
    os.kill(service.worker_pid(), signal.SIGKILL)
    wait_until_gone(left_behind)
    if service.production:
        service.process_of("worker").popen.wait()
    service.mend()
    wait_until(lambda: trail(service.client, path) == RETRIED)
    assert wait_until_working(service.client, path)["attempts"] == 2


def test_a_job_that_keeps_killing_its_process_fails_and_harms_no_other(service):
    client, neighbour = service.client, running_job(service)
    spared, path = service.job_pids(), submit(service.client, ENDLESS_JOB)
    for _ in range(MAX_ATTEMPTS):
        (pid,) = wait_until(lambda: service.job_pids() - spared)
        os.kill(pid, signal.SIGKILL)
        spared.add(pid)
    job = client.get(path, params={"wait": PATIENCE}).json()
    assert (job["status"], job["error"]["type"]) == ("failed", "urn:basestock:worker-lost")
    assert trail(client, neighbour) == ["submitted", "started"]
    assert result_of(client, submit(client, QUICK_JOB))


def test_a_worker_replaces_its_killed_fork_server(service):
    (server,) = children_of(service.worker_pid())
    os.kill(server, signal.SIGKILL)
    wait_until_gone([server])
    assert result_of(service.client, submit(service.client, QUICK_JOB))


def test_cancelling_ends_a_job_even_if_its_engine_does_not_listen(service):
    path = running_job(service)
    (pid,) = service.job_pids()
    os.kill(pid, signal.SIGSTOP)
    assert service.client.post(f"{path}/cancel").json()["status"] == "cancelled"
    wait_until_gone([pid])
    assert trail(service.client, path) == ["submitted", "started", "cancelled"]


def test_sigterm_to_the_whole_group_hands_a_job_back_without_using_an_attempt(service):
    path, worker = running_job(service), service.process_of("worker")
    worker.signal_group(signal.SIGTERM)
    assert worker.popen.wait(PATIENCE) == 0
    wait_until(worker.group_is_gone)
    service.mend()
    assert wait_until_working(service.client, path)["attempts"] == 1
    assert trail(service.client, path) == ["submitted", "started", "handed_back", "started"]


def freeze_between_writes(service, pid):
    """Frozen in the middle of a write, a process would block all of SQLite."""
    os.kill(pid, signal.SIGSTOP)
    if service.production:
        return True
    database = sqlite3.connect(service.folder / "data/basestock.db", timeout=1)
    with contextlib.closing(database), contextlib.suppress(sqlite3.OperationalError):
        database.execute("BEGIN IMMEDIATE")
        return True
    os.kill(pid, signal.SIGCONT)
    return False


def test_a_frozen_worker_that_wakes_cannot_write_its_result(service):
    client, pid = service.client, service.worker_pid()
    path = running_job(service, timed_job(5))
    wait_until(lambda: freeze_between_writes(service, pid))
    try:
        other = service.start("worker")
        result = result_of(client, path)
    finally:
        os.kill(pid, signal.SIGCONT)
    other.kill()
    service.process_of("worker").wait_for(f"given to another worker.*{path.split('/')[-1]}")
    assert result_of(client, path) == result
    assert trail(client, path) == [*RETRIED, "succeeded"]
