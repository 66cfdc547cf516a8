"""Fit a stored network to new order lines and receipts. Importing this loads the table readers."""

from basestock.fitting.findings import Finding
from basestock.network.model import Network
from service.networks.documents import Draft, draft_of
from service.tables.importing.files import import_files
from service.tables.options import ImportOptions
from service.tables.reading.uploads import Upload


def draft_with_history(
    document: bytes, uploads: list[Upload], options: ImportOptions
) -> tuple[Draft, list[Finding]]:
    fitted = import_files(uploads, options, Network.model_validate_json(document))
    return draft_of(fitted.network), fitted.findings
