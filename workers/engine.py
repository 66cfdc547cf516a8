"""What runs in a job's own process. The worker itself never loads Numba."""

from collections.abc import Callable
from typing import NamedTuple

from basestock.errors import InvalidInputError, UnreachableTargetError
from basestock.time_record import Answers, TimeRecord
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from service.forking import ForkServer
from service.problems import Problem


class Computed(NamedTuple):
    document: str
    time_record: Answers


def engine_server() -> ForkServer:
    return ForkServer(f"{__name__}:{load_engine.__name__}")


def load_engine() -> None:
    """Load every method once, so that no job pays for it."""
    from basestock.request import METHODS
    from basestock.running.methods import prepare

    for names in METHODS.values():
        for name in names:
            prepare(name)


def compute(
    body: bytes, threads: int | None, progress: Callable[[float], object]
) -> Computed | Problem:
    from basestock.running.run import run

    record = TimeRecord()
    try:
        request = parse_request(decode_json(body))
        result = run(request, threads=threads, progress=progress, time_record=record)
    except InvalidInputError as error:
        return Problem.invalid_input(error)
    except UnreachableTargetError as error:
        return Problem.named("Unreachable target", 422, str(error))
    except MemoryError:
        return Problem.named("Out of memory", 500, "The job needs more memory than its worker has.")
    return Computed(result.model_dump_json(), record.answers)
