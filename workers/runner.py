"""Run one claimed job in a process of its own, and store how it ended."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from service.forking import ChildDiedError, ChildFailedError, ChildStoppedError, ForkServer
from service.jobs.leases import Lease, Leases
from service.jobs.store import JobStore
from service.logs import log_context
from service.problems import Problem
from service.storage.database import UNAVAILABLE, cause_of
from workers.engine import compute
from workers.heartbeat import Heartbeat

Answer = TypeVar("Answer")

# A job is given up once it is past its time limit and has made no progress for this long.
STALL_SECONDS = 900.0

logger = logging.getLogger(__name__)


class Runner:
    def __init__(
        self,
        jobs: JobStore,
        leases: Leases,
        engine: ForkServer,
        threads: int | None,
        stopping: threading.Event,
    ) -> None:
        self._jobs, self._leases, self._engine = jobs, leases, engine
        self._threads, self._stopping = threads, stopping

    def run(self, lease: Lease) -> None:
        """If no ending can be stored, the lease runs out and the job is queued again."""
        with (
            log_context(job_id=lease.job_id, tenant=lease.tenant, attempt=lease.attempt),
            Heartbeat(self._leases, lease) as heartbeat,
        ):
            logger.info("The job started.")
            try:
                ending, store = self._attempt(lease, heartbeat)
                if not self._patiently(store):
                    ending = "was cancelled, or given to another worker"
                logger.info("The job %s.", ending)
            except Exception:
                logger.exception("The job's ending could not be stored.")

    def _attempt(self, lease: Lease, heartbeat: Heartbeat) -> tuple[str, Callable[[], bool]]:
        """How it ended, in words, and the write that says so."""

        def is_stalled() -> bool:
            now = time.monotonic()
            overdue = now > heartbeat.began + lease.time_limit
            return overdue and now > heartbeat.progressed + STALL_SECONDS

        try:
            outcome = self._engine.call(
                compute,
                lease.kind,
                self._patiently(partial(self._jobs.request_body, lease.job_id)),
                self._threads,
                on_progress=heartbeat.report,
                should_stop=lambda: heartbeat.lease_lost or self._stopping.is_set() or is_stalled(),
            )
        except ChildDiedError:
            logger.warning("The job's process died.")
            return "lost an attempt", partial(self._leases.give_up_attempt, lease)
        except ChildFailedError:
            logger.exception("The job met an error in the engine.")
            outcome = Problem.plain(500, "The engine failed. The worker's log has the cause.")
        except ChildStoppedError:
            if not is_stalled():
                return "was handed back", partial(self._leases.hand_back, lease)
            detail = f"Past its time limit, the job made no progress for {STALL_SECONDS:g} seconds."
            outcome = Problem.named("Job stalled", 500, detail)
        if isinstance(outcome, Problem):
            return f"failed: {outcome.title}", partial(self._leases.fail, lease, outcome)
        return "succeeded", partial(self._leases.succeed, lease, *outcome)

    def _patiently(self, action: Callable[[], Answer]) -> Answer:
        """Wait for the database to come back, so that an outage costs no finished work."""
        while True:
            try:
                return action()
            except UNAVAILABLE as error:
                if self._stopping.is_set():
                    raise
                logger.warning("Waiting for the database: %s", cause_of(error))
                self._stopping.wait(1)
