"""Optimize in a process of its own, whose time and memory are the run's alone."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import basestock


class Run(NamedTuple):
    result: basestock.Result
    seconds: float
    megabytes: float  # the peak, which includes the loaded engine


def _run(network: dict[str, Any], options: dict[str, Any]) -> Run:
    began = time.perf_counter()
    result = basestock.optimize(network, **options)
    seconds = time.perf_counter() - began
    return Run(result, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def optimize(network: dict[str, Any], **options: Any) -> Run:
    """The caller loads the kernels first. Linux only."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork")) as pool:
        return pool.submit(_run, network, options).result()
