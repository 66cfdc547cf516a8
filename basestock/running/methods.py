"""The code behind each method's name."""

from collections.abc import Callable
from functools import partial

from basestock.budget import Budget
from basestock.optimization import auto
from basestock.request import JobRequest
from basestock.results import Result
from basestock.running import simulated
from basestock.running.warm_up import compile_kernels

Method = Callable[[JobRequest, Budget], Result]

_METHODS: dict[str, Method] = {
    "simulation": simulated.evaluate,
    "auto": partial(simulated.optimize, find_levels=auto.find_levels),
}


def prepare(name: str) -> Method:
    """The method, with its kernels compiled before any clock runs."""
    compile_kernels()
    return _METHODS[name]
