"""Base-stock levels for any acyclic supply network. The names below are the public interface."""

from basestock.errors import (
    BasestockError,
    Fault,
    InvalidInputError,
    StoppedError,
    UnreachableTargetError,
)
from basestock.library import evaluate, lead_times, load, optimize, service_curve
from basestock.network.model import Network
from basestock.replanning.results import ReplanResult
from basestock.replanning_library import replan
from basestock.results import Estimate, Result, SideBySide
from basestock.studies.side_by_side import compare
from basestock.version import __version__

__all__ = [
    "BasestockError",
    "Estimate",
    "Fault",
    "InvalidInputError",
    "Network",
    "ReplanResult",
    "Result",
    "SideBySide",
    "StoppedError",
    "UnreachableTargetError",
    "__version__",
    "compare",
    "evaluate",
    "lead_times",
    "load",
    "optimize",
    "replan",
    "service_curve",
]
