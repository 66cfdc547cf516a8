import csv
import io
import json
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basestock.errors import InvalidInputError
from basestock.network.model import Link, Network, Stage
from basestock.validation.parsing import parse_network
from service.tables.columns import SCHEMAS
from service.tables.exporting.network import export_network, export_template
from service.tables.exporting.plan import export_plan
from tests.tables.support import EXAMPLES, imported, result_document

FORMATS = pytest.mark.parametrize("file_format", ["csv", "xlsx"])
TIMES = [
    0.1 + 0.2,
    {"mean": 1.125, "std": 1e-9},
    {"mean": 2, "shape": 2.5},
    {"values": [1.125, 2.375], "probabilities": [0.3333, 0.6666]},
    {"values": [1.125]},
]
EVERY_FIELD = {
    "name": "=cmd()",
    "time_unit": "day",
    "currency": "",
    "source": "a;b\n'c'",
    "carrying_rate": 0.001,
    "review_period": 1,
    "demand_timing": "end_of_period",
    "allocation": "virtual",
    "stages": [
        {
            "id": "007",
            "holding_cost": 0,
            "unit_cost": 1.234,
            "review_period": 2,
            "order_quantity": 12,
            "base_stock": 10**15,
            "min_base_stock": 1,
            "max_base_stock": 5,
            "max_mean_delay": 0.5,
            "max_delay_std": 1.5,
            "demand": {"rate": 0.7, "size": {"values": [1, 1000], "probabilities": [0.9, 0.1]}},
            "service": {"fill_rate": 0.95, "within": 1},
            "metadata": {
                "Item": "0012",
                "plant": 1000,
                "a.b": [1, {"c": None}],
                "": "",
                "n": 10**20,
            },
        },
        {"id": "7", "unit_cost": 1, "demand": {"mean": 3, "std": 0}, "service": {}, "metadata": {}},
        {"id": "x", "unit_cost": 1, "demand": {"rate": 1, "size": 3}, "metadata": {"plant": "1"}},
        *(
            {"id": f"-{n}", "unit_cost": 1, "processing_time": time, "supply_time": time}
            for n, time in enumerate(TIMES)
        ),
        {"id": "Total", "unit_cost": 1, "demand": {"rate": 1, "size": {"values": [2, 2, 5]}}},
    ],
    "links": [
        {"from": f"-{n}", "to": "7", "quantity": 0.5, "transit_time": time}
        for n, time in enumerate(TIMES)
    ],
}


def assert_comes_back(document, file_format):
    network = parse_network(document)
    again = imported(file=export_network(network, file_format).content).network
    # As JSON, where 1, 1.0 and true differ.
    before, after = (json.dumps(each.model_dump(), sort_keys=True) for each in (network, again))
    assert after == before


def rows_of(export):
    if export.name.endswith(".csv"):
        return list(csv.reader(io.StringIO(export.content.decode("utf-8-sig"), newline="")))
    rows = openpyxl.load_workbook(io.BytesIO(export.content)).active.values
    return [["" if value is None else str(value) for value in row] for row in rows]


@FORMATS
def test_every_field_of_the_model_comes_back(file_format):
    entries = {Network: [EVERY_FIELD], Stage: EVERY_FIELD["stages"], Link: EVERY_FIELD["links"]}
    for model, used in entries.items():
        assert {key for entry in used for key in entry} == set(model.field_names())
    assert_comes_back(EVERY_FIELD, file_format)


@FORMATS
def test_an_example_and_the_smallest_network_come_back(file_format):
    assert_comes_back(json.loads((EXAMPLES / "bicycles.json").read_bytes()), file_format)
    assert_comes_back({"stages": [{"id": "a", "holding_cost": 1}]}, file_format)


AWKWARD = [*" '\"=-,;|\t\r\n\0\xa0\ufeff\u0308a1", "#N/A", "_x000D_", "x005F_", "Total", "id"]
TEXT = st.lists(st.sampled_from(AWKWARD) | st.characters(codec="utf-8"), max_size=4).map("".join)
VALUE = TEXT | st.none() | st.booleans() | st.integers() | st.floats(-1e9, 1e9)


@FORMATS
@settings(max_examples=20)
@given(
    st.lists(TEXT.filter(bool), min_size=8, max_size=8, unique=True),
    st.dictionaries(TEXT, VALUE, max_size=5),
    st.lists(st.floats(0, 1e15), min_size=1, max_size=3),
)
def test_any_text_and_number_comes_back(file_format, ids, metadata, numbers):
    fields = {"holding_cost": numbers[0], "supply_time": {"values": numbers}, "metadata": metadata}
    stages, links = [{"id": name} | fields for name in ids], [{"from": ids[0], "to": ids[-1]}]
    assert_comes_back({"name": ids[1], "stages": stages, "links": links}, file_format)


def test_a_table_too_long_for_a_workbook_is_refused_and_fits_in_csv():
    stage = {"id": "a", "holding_cost": 1, "supply_time": {"values": [1e6 / 3] * 7000}}
    assert_comes_back({"stages": [stage]}, "csv")
    with pytest.raises(InvalidInputError, match=r"row 2, column 'supply_time_values'.*as CSV"):
        export_network(parse_network({"stages": [stage]}), "xlsx")


@FORMATS
def test_the_template_imports_without_a_warning(file_format):
    result = imported(file=export_template(file_format).content)
    assert [stage.id for stage in result.network.stages] == ["bulb", "lamp"]
    assert [finding.level for finding in result.findings] == ["note"] * 5


def test_the_template_and_the_manual_have_every_column():
    template = zipfile.ZipFile(io.BytesIO(export_template("csv").content))
    manual = (EXAMPLES.parent / "docs/tables.md").read_text(encoding="utf-8")
    for schema in SCHEMAS:
        header = template.read(f"{schema.name}.csv").decode().splitlines()[0].split(",")
        for column in schema.columns:
            assert column.name in header
            assert f"`{column.name}`" in manual or f"`…_{column.path[-1]}`" in manual


@FORMATS
def test_a_plain_plan_has_its_figures_and_metadata(file_format):
    header, *rows = rows_of(export_plan(result_document(), file_format))
    motor, pump, formula = (dict(zip(header, row, strict=True)) for row in rows)
    assert [motor[key] for key in ("id", "base_stock", "safety_stock")] == ["motor", "40", "-3.2"]
    assert (motor["metadata.item"], motor["metadata.plant"]) == ("0047", "1000")
    assert (motor["fill_rate"], pump["fill_rate"]) == ("", "0.951235")
    assert formula["metadata"] == '{"tags": ["a"]}'


@FORMATS
def test_erps_get_the_level_as_minimum_and_maximum(file_format):
    odoo = [row[:5] for row in rows_of(export_plan(result_document(), file_format, "odoo"))]
    assert odoo[:3] == [
        ["product_id", "location_id", "product_min_qty", "product_max_qty", "qty_multiple"],
        ["0047", "1000", "40", "40", "12"],
        ["pump", "", "7", "7", ""],
    ]
    sap = [row[:6] for row in rows_of(export_plan(result_document(), file_format, "sap"))]
    assert sap[:3] == [
        ["MATNR", "WERKS", "MINBE", "MABST", "EISBE", "BSTRF"],
        ["0047", "1000", "40", "40", "0", "12"],
        ["P-1", "", "7", "7", "5", ""],
    ]
    assert sap[3][2:5] == ["2", "2", "2"]


def test_changes_list_new_and_removed_stages():
    assert [row[:5] for row in rows_of(export_plan(result_document(), "csv", changes=True))] == [
        ["id", "from", "to", "reasons", "metadata.item"],
        ["motor", "35", "40", "demand | lead time", "0047"],
        ["'=1+1", "", "2", "new stage", ""],
        ["gone", "9", "", "", ""],
    ]
    for_sap = export_plan(result_document(), "csv", "sap", changes=True)
    assert [row[2] for row in rows_of(for_sap)] == ["MINBE", "40", "2"]
    assert for_sap.left_out == ["gone"]
    calm = export_plan(result_document() | {"changes": []}, "csv", changes=True)
    assert calm.content == b"id,from,to,reasons\r\n"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", " =1", "\t=1"])
def test_text_that_looks_like_a_formula_stays_text(text):
    result = result_document()
    result["stages"][0]["id"] = text
    assert rows_of(export_plan(result, "csv"))[1][0] == "'" + text
    sheet = openpyxl.load_workbook(io.BytesIO(export_plan(result, "xlsx").content)).active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["B2"].value) == (text, "s", 40)
    assert all(cell.data_type != "f" for row in sheet for cell in row)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ([], "not the result of a job"),
        ({"stages": [{"id": "a", "base_stock": 1}]}, "at /cost"),
        (result_document() | {"changes": None}, "has no changes"),
        (
            result_document()
            | {"stages": [{"id": "a", "base_stock": 1, "metadata": {"a": "\ud800"}}]},
            "valid text",
        ),
    ],
)
def test_a_document_that_is_no_replan_is_refused(document, words):
    with pytest.raises(InvalidInputError, match=words):
        export_plan(document, "csv", changes=True)
