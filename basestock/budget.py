"""Time, threads, progress and stopping, for one run."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from basestock.errors import StoppedError
from basestock.time_record import TimeRecord

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05
# Shares are rough, so nothing is cut short this early in the time limit.
_UNHURRIED_SHARE = 0.25


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass
class _Run:
    time_limit: float
    pool: ThreadPoolExecutor
    on_progress: Callable[[float], object] | None
    should_stop: Callable[[], bool] | None
    time_record: TimeRecord
    # While a pool thread works on an item of a map, that item's record.
    item: threading.local = field(default_factory=threading.local)
    began: float = field(default_factory=time.monotonic)
    caller: int = field(default_factory=threading.get_ident)
    progress: float = 0.0
    cut_short: bool = False
    over: bool = False

    @property
    def current_record(self) -> TimeRecord:
        record: TimeRecord = getattr(self.item, "record", self.time_record)
        return record


@dataclass(frozen=True)
class Budget:
    """A stretch of a run, from `start` to `end` as shares of the whole.

    The same shares place it on the progress bar and within the time limit. Time that one stretch
    leaves unused passes to the next.
    """

    _run: _Run
    start: float = 0.0
    end: float = 1.0

    def between(self, start: float, end: float) -> "Budget":
        """A part of this stretch, given in shares of it."""
        width = self.end - self.start
        return Budget(self._run, self.start + start * width, self.start + end * width)

    def out_of_time(self) -> bool:
        """Ask only when a yes will cut work short: the result then carries a warning.

        Nothing else in the engine may read a clock, or a stored run could not be repeated.
        """
        run = self._run
        late = time.monotonic() - run.began > max(self.end, _UNHURRIED_SHARE) * run.time_limit
        late = run.current_record.answer(late)
        if late:
            run.cut_short = True
        return late

    @property
    def cut_short(self) -> bool:
        return self._run.cut_short

    def report(self, done: float) -> None:
        """Say which share of this stretch is done. Progress never moves back."""
        run = self._run
        progress = self.start + min(done, 1.0) * (self.end - self.start)
        if progress > run.progress:
            run.progress = progress
            if run.on_progress:
                run.on_progress(progress)

    def raise_if_stopped(self) -> None:
        """Any thread may call this, but the caller's callback runs only on the caller's thread."""
        run = self._run
        if run.should_stop and threading.get_ident() == run.caller and run.should_stop():
            run.over = True
        if run.over:
            raise StoppedError("The run was stopped.")

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Do the work on all threads. Answers keep their order, so threads change no result."""
        self.raise_if_stopped()
        run = self._run

        def recorded(item: Item, record: TimeRecord) -> Answer:
            run.item.record = record
            return work(item)

        listed = list(items)
        whole = run.current_record.branch()
        records = [whole.branch() for _ in listed]
        futures = [run.pool.submit(recorded, *each) for each in zip(listed, records, strict=True)]
        while wait(futures, timeout=_POLL_SECONDS).not_done:
            self.raise_if_stopped()
        for record in records:
            whole.join(record)
        run.current_record.join(whole)
        return [future.result() for future in futures]


@contextmanager
def open_budget(
    time_limit: float,
    threads: int | None = None,
    on_progress: Callable[[float], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
    time_record: TimeRecord | None = None,
) -> Iterator[Budget]:
    pool = ThreadPoolExecutor(threads or available_cores(), thread_name_prefix="basestock")
    run = _Run(time_limit, pool, on_progress, should_stop, time_record or TimeRecord())
    try:
        yield Budget(run)
    finally:
        run.over = True
        pool.shutdown(cancel_futures=True)
