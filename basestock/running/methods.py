"""The code behind each method's name."""

from collections.abc import Callable
from functools import partial

from basestock.budget import Budget
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running import analytic

Method = Callable[[JobRequest, Budget], Result]

_ANALYTIC: dict[str, Method] = {"exact": analytic.exact, "two_moment": analytic.two_moment}


def prepare(request: JobRequest) -> Method:
    """The request's method or study, with its kernels compiled before a clock runs."""
    name, kind = request.method, request.kind
    if name in _ANALYTIC:
        return _ANALYTIC[name]

    # Imported late: Numba takes longer to load than an analytic method takes to answer.
    from basestock.optimization import auto
    from basestock.running import programmed, simulated, studied
    from basestock.running.warm_up import compile_kernels_for

    compile_kernels_for(request.network)
    if kind == "service_curve":
        return studied.service_curve
    if kind == "lead_times":
        return studied.lead_times
    methods: dict[str, Method] = {
        "simulation": simulated.evaluate,
        "auto": partial(simulated.optimize, find_levels=auto.find_levels),
        "dp": programmed.optimize,
    }
    return methods[name]
