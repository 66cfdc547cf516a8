import io
from pathlib import Path

import openpyxl
import pytest

from basestock.errors import InvalidInputError
from service.tables.importing.files import import_files
from service.tables.options import ImportOptions
from service.tables.reading.uploads import Upload

EXAMPLES = Path(__file__).parents[2] / "examples"
SHOP = "id,holding_cost,fill_rate\nshop,1,0.9\n"


def imported(options=None, existing=None, **files):
    """Each keyword is a file: text is saved as NAME.csv, and bytes go by NAME alone."""
    uploads = [
        Upload(f"{name}.csv", content.encode())
        if isinstance(content, str)
        else Upload(name, content)
        for name, content in files.items()
    ]
    return import_files(uploads, ImportOptions(**options or {}), existing)


def faults(options=None, **files):
    with pytest.raises(InvalidInputError) as caught:
        imported(options, **files)
    return [fault.detail for fault in caught.value.faults]


def details(result, kind):
    return [finding.detail for finding in result.findings if finding.kind == kind]


def workbook(prepare=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def result_document():
    def figure(value):
        return {"value": value, "low": value, "high": value}

    def stage(name, level, safety, **more):
        return {"id": name, "base_stock": level, "safety_stock": figure(safety)} | more

    return {
        "cost": figure(12.5),
        "stages": [
            stage("motor", 40, -3.2, order_quantity=12, metadata={"item": "0047", "plant": 1000}),
            stage("pump", 7, 4.6, fill_rate=figure(0.95123456789), metadata={"MATNR": "P-1"}),
            stage("=1+1", 2, 2.9, metadata={"note": "@SUM(A1)", "tags": ["a"]}),
        ],
        "changes": [
            {"id": "motor", "from": 35, "to": 40, "reasons": ["demand", "lead time"]},
            {"id": "=1+1", "from": None, "to": 2, "reasons": ["new stage"]},
            {"id": "gone", "from": 9, "to": None, "reasons": []},
        ],
    }
