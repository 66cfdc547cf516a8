"""Claim queued jobs, run them and store how they ended."""

import logging
import threading

from sqlalchemy import Engine

from basestock.errors import InvalidInputError, StoppedError, UnreachableTargetError
from basestock.results import Result
from basestock.running.run import run
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service.jobs.leases import Lease, Leases
from service.jobs.store import JobStore
from service.problems import Problem
from service.settings import Settings
from workers.heartbeat import Heartbeat

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, settings: Settings, database: Engine) -> None:
        self._jobs, self._leases = JobStore(database), Leases(database, settings.lease_seconds)
        self._threads = settings.threads
        self.stopping = threading.Event()

    def run_queued_jobs(self) -> None:
        """If the database fails on the way, the lease runs out and the job is queued again."""
        while not self.stopping.is_set() and (lease := self._leases.claim_next()):
            logger.info("Job %s started.", lease.job_id)
            outcome = self._attempt(lease, self._jobs.request_body(lease.job_id))
            if isinstance(outcome, Result):
                self._leases.succeed(lease, outcome.model_dump_json())
                logger.info("Job %s finished.", lease.job_id)
            elif isinstance(outcome, Problem):
                self._leases.fail(lease, outcome)
                logger.info("Job %s failed: %s.", lease.job_id, outcome.title)
            else:
                self._leases.hand_back(lease)
                logger.info("Job %s stopped.", lease.job_id)

    def _attempt(self, lease: Lease, body: bytes) -> Result | Problem | None:
        """None if the job was cancelled or this worker is shutting down."""
        try:
            with Heartbeat(self._leases, lease) as heartbeat:
                return run(
                    parse_request(decode_json(body)),
                    threads=self._threads,
                    progress=heartbeat.report,
                    should_stop=lambda: heartbeat.lease_lost or self.stopping.is_set(),
                )
        except StoppedError:
            return None
        except InvalidInputError as error:
            return Problem.invalid_input(error)
        except UnreachableTargetError as error:
            return Problem.named("Unreachable target", 422, str(error))
        except Exception:
            logger.exception("Job %s met an error in the engine.", lease.job_id)
            return Problem.plain(500, "The engine failed. The worker's log has the cause.")
