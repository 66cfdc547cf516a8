"""Run a request."""

from collections.abc import Callable

from basestock.budget import open_budget
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running.methods import prepare


def run(
    request: JobRequest,
    *,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    method = prepare(request.method)
    with open_budget(request.options.time_limit, threads, progress, should_stop) as budget:
        result = method(request, budget)
        budget.report(1.0)
    return result
