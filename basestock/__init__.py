"""Base-stock levels for any acyclic supply network. The names below are the public interface."""

from basestock.errors import (
    BasestockError,
    Fault,
    InvalidInputError,
    StoppedError,
    UnreachableTargetError,
)
from basestock.library import evaluate, load, optimize
from basestock.network.model import Network
from basestock.results import Estimate, Result
from basestock.version import __version__

__all__ = [
    "BasestockError",
    "Estimate",
    "Fault",
    "InvalidInputError",
    "Network",
    "Result",
    "StoppedError",
    "UnreachableTargetError",
    "__version__",
    "evaluate",
    "load",
    "optimize",
]
