"""Pages and comparisons from stored documents. The API calls these in a helper process."""

import json
from typing import NamedTuple

from basestock.network.model import Network
from basestock.results import Result
from basestock.studies.side_by_side import compare
from basestock.validation.decoding import decode_json
from service.report.subject import Reported


class StoredResult(NamedTuple):
    job_id: str
    document: str


def report_of(
    result: StoredResult, request: bytes, request_sha256: str, against: StoredResult | None
) -> bytes:
    # The templates and NumPy load only where a page is drawn.
    from service.report.page import render_report

    network = Network.model_validate(decode_json(request)["network"])
    origin = {"Job": result.job_id, "SHA-256 of the request": request_sha256}
    other = against and (f"job {against.job_id}", _parsed(against))
    reported = Reported.model_validate(json.loads(result.document))
    return render_report(network, reported, origin, other).encode()


def comparison_of(after: StoredResult, before: StoredResult) -> bytes:
    return compare(_parsed(before), _parsed(after)).model_dump_json().encode()


def _parsed(result: StoredResult) -> Result:
    return Result.model_validate(json.loads(result.document))
