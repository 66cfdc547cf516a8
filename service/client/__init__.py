"""A typed client for a running service. The names below are its public interface."""

from service.client.api import Client
from service.client.errors import JobFailedError, RefusedError, ServiceError, UnavailableError

__all__ = ["Client", "JobFailedError", "RefusedError", "ServiceError", "UnavailableError"]
