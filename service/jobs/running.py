"""Run a stored request, of whichever kind. Importing this loads Numba."""

from collections.abc import Callable

from pydantic import BaseModel

from basestock.replanning.request import OverrideRequest, ReplanRequest
from basestock.running.replanning import run_replan
from basestock.running.run import run
from basestock.time_record import TimeRecord
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request


def run_stored(
    kind: str,
    body: bytes,
    threads: int | None,
    progress: Callable[[float], object],
    record: TimeRecord,
) -> BaseModel:
    if kind not in ("replan", "override"):
        request = parse_request(decode_json(body))
        return run(request, threads=threads, progress=progress, time_record=record)
    # The service made it of checked parts. Together they may pass the limits on one document.
    model = ReplanRequest if kind == "replan" else OverrideRequest
    replan = model.model_validate_json(body)
    return run_replan(replan, threads=threads, progress=progress, time_record=record)
