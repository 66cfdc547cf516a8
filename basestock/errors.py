"""The ways in which a run can end without a result."""

from collections.abc import Iterable
from dataclasses import dataclass


class BasestockError(Exception):
    """Base of the errors below. The message is written for a planner."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where (an RFC 6901 JSON pointer) and why."""

    pointer: str
    detail: str


class InvalidInputError(BasestockError):
    """The input cannot be used. `faults` lists every reason."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(
            f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail
            for fault in self.faults
        )


class UnreachableTargetError(BasestockError):
    """No levels within the bounds meet some seller's fill-rate target."""


class StoppedError(BasestockError):
    """The caller's `should_stop` ended the run."""
