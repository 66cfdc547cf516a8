"""Totals that are kept in the database, so that they are right whichever process did the work."""

import math

from sqlalchemy import Connection

from service.storage.database import upsert
from service.storage.tables import job_tallies

ENDED, RETRIED, RUNS_UP_TO, RUN_SECONDS = "ended", "retried", "runs_up_to", "run_seconds"

# Stored tallies are labelled with these, so none may be removed.
RUN_BOUNDS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3600.0, math.inf)


def tally_ending(connection: Connection, kind: str, status: str, run_seconds: float | None) -> None:
    amounts = {(ENDED, status): 1.0}
    if run_seconds is not None:
        bound = next(bound for bound in RUN_BOUNDS if run_seconds <= bound)
        amounts |= {(RUNS_UP_TO, str(bound)): 1.0, (RUN_SECONDS, ""): run_seconds}
    _add(connection, kind, amounts)


def tally_retry(connection: Connection, kind: str) -> None:
    _add(connection, kind, {(RETRIED, ""): 1.0})


def _add(connection: Connection, kind: str, amounts: dict[tuple[str, str], float]) -> None:
    new = upsert(connection, job_tallies)
    add = new.on_conflict_do_update(
        index_elements=list(job_tallies.primary_key),
        set_={"total": job_tallies.c.total + new.excluded.total},
    )
    # Always in one order, so that two transactions cannot deadlock.
    for (name, label), amount in sorted(amounts.items()):
        connection.execute(add, {"name": name, "kind": kind, "label": label, "total": amount})
