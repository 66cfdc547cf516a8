"""How many jobs a worker runs at once, and which."""

import threading
from enum import Enum, auto

from service.jobs.lanes import Lane
from service.jobs.leases import MAX_ATTEMPTS, Lease


class Slot(Enum):
    SHARED = auto()
    # One of each of these is kept aside, because a job in a shared slot may run for hours.
    FOR_EVALUATION = auto()
    FOR_IDLE_TENANT = auto()


class Slots:
    def __init__(self, shared: int) -> None:
        self._shared = shared
        self._lock = threading.Lock()
        self._taken: dict[Lease, Slot] = {}

    def free_for(self, lane: Lane) -> Slot | None:
        with self._lock:
            taken = list(self._taken.values())
        if taken.count(Slot.SHARED) < self._shared:
            return Slot.SHARED
        if lane.kind in ("evaluate", "override") and Slot.FOR_EVALUATION not in taken:
            return Slot.FOR_EVALUATION
        if not lane.running_for_tenant and Slot.FOR_IDLE_TENANT not in taken:
            return Slot.FOR_IDLE_TENANT
        return None

    def admit_a_last_attempt(self) -> bool:
        """One at a time, so that a job that kills whole workers takes no other down with it."""
        with self._lock:
            return all(lease.attempt < MAX_ATTEMPTS for lease in self._taken)

    def take(self, lease: Lease, slot: Slot) -> None:
        with self._lock:
            self._taken[lease] = slot

    def release(self, lease: Lease) -> None:
        with self._lock:
            del self._taken[lease]
