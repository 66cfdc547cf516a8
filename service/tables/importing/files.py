"""From files to a network and the findings. Nothing is stored."""

from collections.abc import Iterable

from basestock.errors import InvalidInputError
from basestock.fitting.findings import Finding
from basestock.fitting.fit import FittedNetwork, fit_network
from basestock.network.model import Network
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_network
from basestock.validation.warnings import name_stages, network_warnings
from service.tables.columns import ORDERS, RECEIPTS
from service.tables.importing.histories import HistoryReader
from service.tables.importing.network import read_network
from service.tables.options import ImportOptions
from service.tables.reading.report import Report
from service.tables.reading.uploads import Contents, Upload, read_uploads


def import_files(
    uploads: Iterable[Upload], options: ImportOptions, network: Network | None = None
) -> FittedNetwork:
    """Read a network, and fit it to the order lines and receipts that come with it.

    The network is `network` if that is given, else the files' tables or their one JSON document.
    """
    report = Report()
    contents = read_uploads(uploads, options.encoding, report)
    # With a table missing, the rest would only show faults that follow from that.
    report.raise_faults()
    network = _network(contents, network, options, report)
    reader = HistoryReader(
        [stage.id for stage in network.stages] if network else [], options, report
    )
    order_tables, receipt_tables = (
        [table for table in contents.tables if table.schema is schema and table.row_numbers]
        for schema in (ORDERS, RECEIPTS)
    )
    orders = reader.order_lines(order_tables) if order_tables else None
    receipts = reader.receipts(receipt_tables) if receipt_tables else None
    if report.faults or network is None:
        raise InvalidInputError(report.faults)

    findings = report.findings
    if orders or receipts:
        fitted = fit_network(
            network,
            orders,
            receipts,
            time_unit=options.time_unit,
            start=options.start,
            end=options.end,
        )
        network, findings = fitted.network, findings + fitted.findings
    return FittedNetwork(network=network, findings=findings + _warnings(network))


def _network(
    contents: Contents, given: Network | None, options: ImportOptions, report: Report
) -> Network | None:
    tables = [table for table in contents.tables if table.schema not in (ORDERS, RECEIPTS)]
    if not given and not contents.documents:
        return read_network(tables, options.decimal, report)
    others = [document.name for document in contents.documents[0 if given else 1 :]]
    for origin in others + [table.sheet.origin for table in tables]:
        report.fault(f"{origin}: the network is already given; add only order lines and receipts.")
    if given:
        return given
    document = contents.documents[0]
    try:
        return parse_network(decode_json(document.content))
    except InvalidInputError as error:
        for fault in error.faults:
            report.fault(f"{document.name}: {fault.detail}", fault.pointer)
        return None


def _warnings(network: Network) -> list[Finding]:
    details = network_warnings(network)
    if aimless := [stage.id for stage in network.stages if stage.sells and stage.target is None]:
        details.append(f"To optimize, give a service_fill_rate to {name_stages(aimless)}.")
    return [Finding.warning("network", detail) for detail in details]
