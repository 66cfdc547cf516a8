"""Run a request."""

from collections.abc import Callable

from basestock.budget import open_budget
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running.methods import prepare
from basestock.time_record import TimeRecord


def run(
    request: JobRequest,
    *,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
    time_record: TimeRecord | None = None,
) -> Result:
    """`time_record` keeps where the time limit cut the run short, or repeats an earlier run's."""
    method = prepare(request)
    limit = request.options.time_limit
    with open_budget(limit, threads, progress, should_stop, time_record) as budget:
        result = method(request, budget)
        budget.report(1.0)
    return result
