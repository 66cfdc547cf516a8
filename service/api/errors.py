"""Answer every error with a problem document."""

import json
import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from basestock.errors import Fault, InvalidInputError
from service.problems import Problem

PROBLEM_MEDIA_TYPE = "application/problem+json"

logger = logging.getLogger(__name__)


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    # ASCII escapes, because a fault may quote text that is not valid Unicode.
    return Response(json.dumps(problem.model_dump()), problem.status, headers, PROBLEM_MEDIA_TYPE)


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(InvalidInputError)
    def invalid_input(_: Request, error: InvalidInputError) -> Response:
        return problem_response(Problem.invalid_input(error))

    @app.exception_handler(RequestValidationError)
    def invalid_parameters(_: Request, error: RequestValidationError) -> Response:
        faults = [
            Fault("", f"Parameter '{each['loc'][-1]}': {each['msg']}.") for each in error.errors()
        ]
        return problem_response(Problem.invalid_input(InvalidInputError(faults)))

    @app.exception_handler(HTTPException)
    def refused(_: Request, error: HTTPException) -> Response:
        return problem_response(Problem.plain(error.status_code, error.detail), error.headers)

    @app.exception_handler(ClientDisconnect)
    def hung_up(_: Request, __: ClientDisconnect) -> Response:
        return problem_response(Problem.plain(400, "The request ended before its body did."))

    @app.exception_handler(exc.OperationalError)
    @app.exception_handler(exc.TimeoutError)
    def database_down(_: Request, error: Exception) -> Response:
        logger.warning("The database is not available: %s", str(error).splitlines()[0])
        problem = Problem.plain(503, "The database is not available. Try again shortly.")
        return problem_response(problem, {"Retry-After": "5"})

    @app.exception_handler(Exception)
    def unexpected(_: Request, __: Exception) -> Response:
        return problem_response(Problem.plain(500, "The service failed. Its log has the cause."))
