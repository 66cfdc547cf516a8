"""The routes that store nothing, and a helper process for any work on a large body.

On a thread, that work would hold the interpreter lock for seconds and stall every other caller.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import TypeVar

from fastapi import FastAPI, Response
from starlette.types import Message, Receive, Scope

from basestock.errors import InvalidInputError
from basestock.replanning.parsing import Model, parse_as
from basestock.validation.decoding import decode_json
from service.api import networks, tables
from service.api.errors import add_error_handlers, error_response
from service.forking import ForkServer

Answer = TypeVar("Answer")

# Some 150 stages, which take a few milliseconds to check.
LARGE_BODY_BYTES = 32 * 2**10
_HUGE_BODY_BYTES = 2**20

ROUTERS = (networks.router, tables.router)
_PLAIN_PARTS = ("type", "http_version", "method", "path", "query_string", "headers")

helpers = ForkServer(f"{__name__}:stateless_app")
# Huge bodies queue apart, so that an ordinary one never waits for them.
_ordinary_turns, _huge_turns = ThreadPoolExecutor(4), ThreadPoolExecutor(2)


def is_stateless(path: str) -> bool:
    """Such a route needs no backend, and a key that may only read may call it."""
    return path == "/v1/networks/validate" or path.startswith("/v1/tables/")


async def work_on_body(function: Callable[[bytes], Answer], body: bytes) -> Answer | Response:
    """The function's answer, or the response to invalid input."""
    if len(body) <= LARGE_BODY_BYTES:
        return _or_refusal(function, body)
    return await _in_helper(_or_refusal, function, body)


async def work_on(size: int, function: Callable[[], Answer]) -> Answer:
    """For work on so many bytes. The function must be picklable, and may refuse its input."""
    if size <= LARGE_BODY_BYTES:
        return await asyncio.to_thread(function)
    turns = _huge_turns if size > _HUGE_BODY_BYTES else _ordinary_turns
    answer: Answer | InvalidInputError
    answer = await asyncio.wrap_future(turns.submit(helpers.call, _or_faults, function))
    if isinstance(answer, InvalidInputError):
        raise answer
    return answer


async def parse_body(model: type[Model], body: bytes) -> Model:
    """For a body that holds no network. An empty one stands for `{}`."""
    return await work_on(len(body), partial(_parse, model, body))


async def answer_elsewhere(scope: Scope, body: bytes) -> Response:
    """What the stateless route at this path answers, worked out in a helper process."""
    return await _in_helper(_answer, {part: scope[part] for part in _PLAIN_PARTS}, body)


def replaying(body: bytes, afterwards: Receive) -> Receive:
    unread = [{"type": "http.request", "body": body}]

    async def receive() -> Message:
        return unread.pop() if unread else await afterwards()

    return receive


@cache
def stateless_app() -> FastAPI:
    app = FastAPI(openapi_url=None)
    for router in ROUTERS:
        app.include_router(router)
    add_error_handlers(app)
    return app


async def _in_helper(function: Callable[..., Answer], task: object, body: bytes) -> Answer:
    turns = _huge_turns if len(body) > _HUGE_BODY_BYTES else _ordinary_turns
    return await asyncio.wrap_future(turns.submit(helpers.call, function, task, body))


def _or_refusal(function: Callable[[bytes], Answer], body: bytes) -> Answer | Response:
    try:
        return function(body)
    except InvalidInputError as error:
        return error_response(error)


def _parse(model: type[Model], body: bytes) -> Model:
    return parse_as(model, decode_json(body) if body.strip() else {})


def _or_faults(function: Callable[[], Answer]) -> Answer | InvalidInputError:
    try:
        return function()
    except InvalidInputError as error:
        return error


def _answer(scope: Scope, body: bytes) -> Response:
    messages: list[Message] = []

    async def send(message: Message) -> None:
        messages.append(message)

    asyncio.run(stateless_app()(scope, replaying(body, asyncio.Future), send))
    start, *parts = messages
    response = Response(b"".join(part.get("body", b"") for part in parts), start["status"])
    response.raw_headers = start["headers"]
    return response
