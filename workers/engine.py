"""What runs in a job's own process. The worker itself never loads Numba."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

from basestock.errors import InvalidInputError, UnreachableTargetError
from basestock.replanning.results import ReplanResult
from basestock.time_record import Answers, TimeRecord
from service.forking import ForkServer
from service.networks.auto_accept import PlanSummary
from service.problems import Problem


class Computed(NamedTuple):
    document: str
    time_record: Answers
    plan: PlanSummary | None


def engine_server() -> ForkServer:
    return ForkServer(f"{__name__}:{load_engine.__name__}")


def load_engine() -> None:
    """Load every method once, so that no job pays for it."""
    from basestock.running.warm_up import compile_kernels

    for module in (
        "service.jobs.running",
        "basestock.running.programmed",
        "basestock.running.studied",
    ):
        importlib.import_module(module)
    compile_kernels()
    compile_kernels(for_ledger=True)


def compute(
    kind: str, body: bytes, threads: int | None, progress: Callable[[float], object]
) -> Computed | Problem:
    from service.jobs.running import run_stored

    record = TimeRecord()
    try:
        result = run_stored(kind, body, threads, progress, record)
    except InvalidInputError as error:
        return Problem.invalid_input(error)
    except UnreachableTargetError as error:
        return Problem.named("Unreachable target", 422, str(error))
    except MemoryError:
        return Problem.named("Out of memory", 500, "The job needs more memory than its worker has.")
    plan = PlanSummary.of(result) if isinstance(result, ReplanResult) else None
    return Computed(result.model_dump_json(), record.answers, plan)
