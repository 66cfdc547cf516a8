"""The functions that `import basestock` offers."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

from basestock.network.model import Network
from basestock.results import Result
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network, parse_request


class _Options(TypedDict, total=False):
    seed: int | None
    time_limit: float | None
    precision: Mapping[str, float] | None
    effort: float | None
    threads: int | None
    progress: Callable[[float], object] | None
    should_stop: Callable[[], bool] | None


def load(source: str | os.PathLike[str] | bytes | Mapping[str, Any]) -> Network:
    """Read a network from a JSON file's path, its bytes, or a dictionary.

    Raises `InvalidInputError`, which lists every fault.
    """
    if isinstance(source, Mapping):
        return parse_network(dict(source))
    content = source if isinstance(source, bytes) else Path(source).read_bytes()
    return parse_network(decode_json(content))


def evaluate(
    network: Network | Mapping[str, Any],
    levels: Mapping[str, int] | None = None,
    *,
    method: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    precision: Mapping[str, float] | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Measure given levels: those in `levels`, and the stages' `base_stock` for the rest.

    `method`, `seed`, `time_limit` and `precision` are a job's options, with the same defaults.
    `threads` defaults to all cores and changes no result. `progress` is called with the share
    done. Once `should_stop` returns true, the run ends within a second, with `StoppedError`.
    Both callbacks run on the calling thread.
    """
    options = {"method": method, "seed": seed, "time_limit": time_limit, "precision": precision}
    request = {"kind": "evaluate", "levels": dict(levels or {}), "options": options}
    return _run(request, network, threads, progress, should_stop)


def optimize(
    network: Network | Mapping[str, Any],
    *,
    method: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    precision: Mapping[str, float] | None = None,
    effort: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Find cheap whole-number levels that meet every seller's target. Options as in `evaluate`.

    `effort` scales the work that goes into making the plan cheaper.
    Raises `UnreachableTargetError` if the stages' bounds put a target out of reach.
    """
    options = {"method": method, "seed": seed, "time_limit": time_limit, "precision": precision}
    request = {"kind": "optimize", "options": options | {"effort": effort}}
    return _run(request, network, threads, progress, should_stop)


def service_curve(
    network: Network | Mapping[str, Any],
    targets: Iterable[float] | None = None,
    **options: Unpack[_Options],
) -> Result:
    """What `optimize` finds, and in `service_curve` the cost with all sellers at each target.

    Options as in `optimize`, but for `method`. The time limit is for all runs together.
    """
    listed = None if targets is None else list(targets)
    return _study({"kind": "service_curve", "targets": listed}, network, options)


def lead_times(
    network: Network | Mapping[str, Any],
    levels: Mapping[str, int] | None = None,
    **options: Unpack[_Options],
) -> Result:
    """A plan, and in `lead_time_savings` the lead times that are most worth improving.

    The plan is `levels`, or else what `optimize` finds. Options as in `service_curve`.
    """
    return _study({"kind": "lead_times", "levels": dict(levels or {})}, network, options)


def _study(
    request: dict[str, Any], network: Network | Mapping[str, Any], options: _Options
) -> Result:
    threads, progress = options.pop("threads", None), options.pop("progress", None)
    should_stop = options.pop("should_stop", None)
    return _run(request | {"options": options}, network, threads, progress, should_stop)


def _run(
    request: dict[str, Any],
    network: Network | Mapping[str, Any],
    threads: int | None,
    progress: Callable[[float], object] | None,
    should_stop: Callable[[], bool] | None,
) -> Result:
    # A Network may have been built without `load`, so it is checked like any document.
    document = network.model_dump(exclude_unset=True) if isinstance(network, Network) else network
    checked = parse_request(request | {"network": document})

    # Imported late: the API process uses this package's models, and must not load Numba.
    from basestock.running.run import run

    return run(checked, threads=threads, progress=progress, should_stop=should_stop)
