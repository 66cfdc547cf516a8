"""Which of a run's questions about the time were answered "late", so that it can be repeated.

Those answers are all that a result owes to the clock. The questions form a tree that threads do
not change: a run is a sequence of steps, each a question or a parallel map, and a map is a sequence
of items, each with steps of its own.
"""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import TypeAlias

# One answer for a whole branch, or its steps as (count, answers). Plain JSON. A run that was never
# late is just `False`.
Answers: TypeAlias = bool | list[tuple[int, "Answers"]]


class TimeRecord:
    """One sequence of steps. It records the clock's answers, or gives back those in `replay`."""

    def __init__(self, replay: Answers | None = None) -> None:
        self._script = None if replay is None else _steps(replay)
        self._runs: list[tuple[int, Answers]] = []
        self._silent_steps = 0

    def answer(self, late_by_the_clock: bool) -> bool:
        late = late_by_the_clock if self._script is None else bool(next(self._script))
        self._add(late)
        return late

    def branch(self) -> "TimeRecord":
        """A record for the next step, which has steps of its own. `join` it afterwards."""
        return TimeRecord(None if self._script is None else next(self._script))

    def join(self, branch: "TimeRecord") -> None:
        if branch._runs:
            self._add(branch.answers)
        else:
            # It asked nothing, so it can share the next step's answer, whatever that is.
            self._silent_steps += 1

    @property
    def answers(self) -> Answers:
        match self._runs:
            case []:
                return False
            case [(_, bool(only))]:
                return only
        return list(self._runs)

    def _add(self, answers: Answers) -> None:
        count, self._silent_steps = self._silent_steps + 1, 0
        if self._runs and self._runs[-1][1] == answers:
            count += self._runs.pop()[0]
        self._runs.append((count, answers))


def _steps(answers: Answers) -> Iterator[Answers]:
    if isinstance(answers, bool):
        return repeat(answers)
    # Only another release can ask more than was recorded. "Late" makes it come to an end.
    return chain(*(repeat(answer, count) for count, answer in answers), repeat(True))
