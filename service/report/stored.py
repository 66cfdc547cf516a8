"""Pages and comparisons from stored documents."""

import json
from typing import NamedTuple

from basestock.network.model import Network
from basestock.replanning.results import ReplanResult
from basestock.results import Result
from basestock.studies.side_by_side import compare


class StoredResult(NamedTuple):
    job_id: str
    document: str


def report_of(
    result: StoredResult, request: bytes, request_sha256: str, against: StoredResult | None
) -> bytes:
    # The templates and NumPy load only where a page is drawn.
    from service.report.page import render_report

    # It passed the rules and limits of its day, and must open under those of any later release.
    network = Network.model_validate(json.loads(request)["network"])
    origin = {"Job": result.job_id, "SHA-256 of the request": request_sha256}
    other = against and (f"job {against.job_id}", _parsed(against))
    return render_report(network, _parsed(result), origin, other).encode()


def comparison_of(before: StoredResult, after: StoredResult) -> bytes:
    return compare(_parsed(before), _parsed(after)).model_dump_json().encode()


def _parsed(result: StoredResult) -> Result:
    document = json.loads(result.document)
    return (ReplanResult if "changes" in document else Result).model_validate(document)
