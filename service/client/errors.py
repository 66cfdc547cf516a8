"""What the client raises, besides the engine's `InvalidInputError`."""

from basestock.errors import BasestockError
from service.jobs.model import Job
from service.problems import Problem


class ServiceError(BasestockError):
    """Base of the errors below. By itself: the address or the key cannot be a service's."""


class UnavailableError(ServiceError):
    """The service could not be reached, or stayed busy. It may help to try later."""


class RefusedError(ServiceError):
    """The service refused the request. `problem` has the `status` and the `type`."""

    def __init__(self, problem: Problem, message: str | None = None) -> None:
        super().__init__(message or problem.detail)
        self.problem = problem


class JobFailedError(ServiceError):
    """The job failed, or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error.detail if job.error else f"Job {job.id} was cancelled.")
        self.job = job
