"""`basestock.replan`."""

from collections.abc import Callable, Mapping
from typing import Any

from basestock.network.model import Network
from basestock.replanning.parsing import parse_replan
from basestock.replanning.results import ReplanResult
from basestock.results import Result


def replan(
    network: Network | Mapping[str, Any],
    plan: Result | Mapping[str, Any] | None = None,
    previous: Network | Mapping[str, Any] | None = None,
    *,
    threshold: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    precision: Mapping[str, float] | None = None,
    effort: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> ReplanResult:
    """Change as few levels as restore the targets, or save more than `threshold` of the cost.

    `plan` is the plan in force: an earlier result, or levels by stage id. Without it, the stages'
    `base_stock` are in force. `previous` is the network that the plan was made for. With it, the
    replan is faster and calmer, and can say why each level changes. Other options as in `optimize`.
    """
    options = {"seed": seed, "time_limit": time_limit, "precision": precision, "effort": effort}
    request = parse_replan(_plain(network), _plain(plan), _plain(previous), threshold, options)

    # Imported late: the API process uses this package's models, and must not load Numba.
    from basestock.running.replanning import run_replan

    return run_replan(request, threads=threads, progress=progress, should_stop=should_stop)


def _plain(given: Network | Result | Mapping[str, Any] | None) -> Any:
    """A model may have been built without `load`, so it is checked like any document."""
    if isinstance(given, Network | Result):
        return given.model_dump(exclude_unset=True)
    return dict(given) if isinstance(given, Mapping) else given
