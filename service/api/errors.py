"""Answer every error with a problem document."""

import json
import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import NoResultFound
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from basestock.errors import Fault, InvalidInputError
from service.api.lookups import SilentDatabaseError
from service.problems import Problem, RefusedError
from service.storage.database import UNAVAILABLE, cause_of

PROBLEM_MEDIA_TYPE = "application/problem+json"

logger = logging.getLogger(__name__)


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    # ASCII escapes, because a fault may quote text that is not valid Unicode.
    return Response(json.dumps(problem.model_dump()), problem.status, headers, PROBLEM_MEDIA_TYPE)


def error_response(error: Exception) -> Response:
    match error:
        case InvalidInputError():
            return problem_response(Problem.invalid_input(error))
        case RequestValidationError():
            faults = (Fault("", f"Parameter '{e['loc'][-1]}': {e['msg']}.") for e in error.errors())
            return error_response(InvalidInputError(faults))
        case RefusedError():
            return problem_response(error.problem, error.headers)
        case HTTPException():
            return problem_response(Problem.plain(error.status_code, error.detail), error.headers)
        case NoResultFound():  # The retention came between two queries.
            return problem_response(Problem.plain(404, "It has just been deleted."))
        case ClientDisconnect():
            return problem_response(Problem.plain(400, "The request ended before its body did."))
    if isinstance(error, (SilentDatabaseError, *UNAVAILABLE)):
        logger.warning("The database is not available: %s", cause_of(error))
        problem = Problem.plain(503, "The database is not available. Try again shortly.")
        return problem_response(problem, {"Retry-After": "5"})
    logger.error("The request failed.", exc_info=error)
    return problem_response(Problem.plain(500, "The service failed. Its log has the cause."))


def add_error_handlers(app: FastAPI) -> None:
    """For a caller's faults. Other errors travel up to `guards.request_log`."""

    async def answer(_: Request, error: Exception) -> Response:
        return error_response(error)

    for kind in (HTTPException, InvalidInputError, RequestValidationError):
        app.add_exception_handler(kind, answer)
