"""Files as people save them give the same network as clean ones, or say what is ambiguous."""

import io
import json
import unicodedata
import zipfile
from datetime import date, datetime

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from tests.tables.support import SHOP, details, faults, imported, workbook

CLEAN = "id,holding_cost,supply_time,fill_rate\n007,1234.5,14,\nKöln,0.25,2.5,0.95\n"
STAGES = [
    {"id": "007", "holding_cost": 1234.5, "supply_time": 14},
    {"id": "Köln", "holding_cost": 0.25, "supply_time": 2.5, "service": {"fill_rate": 0.95}},
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
DEPOT = "Склад"
DAILY = {"time_unit": "day"}


def stages_of(result):
    return result.network.model_dump(exclude_unset=True)["stages"]


def packed(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_part(book, name, change):
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {each: archive.read(each) for each in archive.namelist()}
    return packed(**parts | {name: change(parts.get(name))})


SAVED = {
    "clean": CLEAN,
    "semicolons": GERMAN,
    "thousands": GERMAN.replace("1234,5", "1.234,50 €"),
    "spaced thousands": GERMAN.replace("1234,5", "1\xa0234,5"),
    "quoted thousands": CLEAN.replace("1234.5", '"$1,234.50"'),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Windows-1252": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "headers": CLEAN.replace("id,holding_cost,", "Stage , HOLDING COST,"),
    "title": "sep=;\nStock, as of today\nSource;ERP;Name;x\n\n" + GERMAN,
    "empty rows": CLEAN.replace("\n", ",\n,,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "percent": CLEAN.replace("0.95", "95 %"),
    "archive": packed(**{"a/x.csv": CLEAN, "__MACOSX/a/._x.csv": "\0"}),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_gives_the_same_network_however_it_is_saved(name):
    assert stages_of(imported(file=SAVED[name])) == STAGES


def test_a_workbook_gives_the_same_network():
    def prepare(book):
        book["Items"]["B4"].number_format = "000"
        book["Old"].sheet_state = "hidden"

    header = [None, "ID", "Holding cost", "Supply time", "Fill rate"]
    rows = [["Title"], [], header, [None, 7, 1234.5, "14"], [], [None, "Köln", 0.25, "2,5", 0.95]]
    result = imported(book=workbook(prepare, Notes=[["Read me"]], Items=rows, Old=rows))
    assert stages_of(result) == STAGES
    assert sum("not read" in detail for detail in details(result, "file")) == 3


def test_a_sheet_as_other_programs_write_it():
    """With prefixes, no addresses, text in runs, a pronunciation and the results of formulas."""

    def text(*runs):
        inner = "".join(f"<x:r><x:t>{run}</x:t></x:r>\n" for run in runs)
        return f'<x:c t="inlineStr"><x:is>{inner}<x:rPh><x:t>ka</x:t></x:rPh></x:is></x:c>'

    sheet = (
        '<x:worksheet xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        f"<x:sheetData><x:row>{text('id')}{text('unit_cost')}{text('holding', '_cost')}</x:row>"
        f'<x:row>{text("R&amp;", "D")}<x:c t="str"><x:f>""</x:f><x:v/></x:c>'
        "<x:c><x:f>1/4</x:f><x:v>2.5E-1</x:v></x:c></x:row></x:sheetData></x:worksheet>"
    )
    book = with_part(workbook(stages=[]), "xl/worksheets/sheet1.xml", lambda _: sheet)
    assert stages_of(imported(book=book)) == [{"id": "R&D", "holding_cost": 0.25}]
    cut = with_part(book, "xl/worksheets/sheet1.xml", lambda xml: xml[:-40])
    assert "the sheet is damaged" in faults(book=cut)[0]


def sharing(texts, rows):
    """A workbook whose cells are numbers in a list of shared texts, as Excel writes them."""
    items = "".join(f"<si><t>{text}</t></si>" for text in texts)
    cells = ["".join(f'<c t="s"><v>{number}</v></c>' for number in row) for row in rows]
    data = "".join(f"<row>{row}</row>" for row in cells)
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="texts.xml"/></Relationships>'
    book = workbook(stages=[])
    for part, change in {
        "xl/worksheets/sheet1.xml": lambda _: (
            f"<worksheet><sheetData>{data}</sheetData></worksheet>"
        ),
        "xl/_rels/workbook.xml.rels": lambda xml: xml.replace(b"</Relationships>", link),
        "xl/texts.xml": lambda _: f"<sst>{items}</sst>",
    }.items():
        book = with_part(book, part, change)
    return book


def test_shared_texts_are_read_and_count_towards_the_size():
    book = sharing(["holding_cost", "id", "a_x000D_b", "2"], [[1, 0], [2, 3]])
    assert stages_of(imported(book=book)) == [{"id": "a\rb", "holding_cost": 2}]
    swollen = sharing(["id", "x" * 2**20], [[0], *[[1]] * 300])
    assert "at most 256 MiB" in faults(book=swollen)[0]


def test_workbook_dates_count_from_the_workbooks_own_epoch():
    rows = [["stage", "date", "quantity"], ["shop", datetime.fromisoformat("2026-03-04 23:59"), 1]]
    book = workbook(lambda book: setattr(book, "epoch", MAC_EPOCH), orders=rows)
    assert "2026-03-04 to 2026-03-04" in details(imported(DAILY, s=SHOP, b=book), "history")[0]


@pytest.mark.parametrize(
    ("cell", "words"),
    [("#N/A", "spreadsheet's error"), (date(2026, 5, 1), "is a date"), ("=1+1", "no saved result")],
)
def test_a_broken_workbook_cell_is_not_read_as_empty(cell, words):
    [fault] = faults(book=workbook(stages=[["id", "holding_cost", "supply_time"], ["a", 1, cell]]))
    assert words in fault
    assert fault.startswith("book, sheet 'stages', row 2, column ")


def test_an_ambiguous_number_is_refused_until_something_settles_it():
    text = "id;holding_cost\na;2\nb;1,234\n"
    [fault] = faults(stages=text)
    assert fault.startswith("stages.csv, row 3, column 'holding_cost': '1,234' is 1234 with")
    assert "set decimal" in fault
    assert faults(stages=text.replace(",", "."))
    assert faults(stages='id,holding_cost\nb,"1,234"\n')
    assert faults(stages=text + "c;0,5\nd;0.5\n")
    for options, settled, cost in [
        ({"decimal": "point"}, text, 1234),
        ({"decimal": "comma"}, text, 1.234),
        ({}, text + "c;0,5\n", 1.234),
        ({}, text + "c;0.5\n", 1234),
        ({"decimal": "point"}, text + "c;0,5\n", 1.234),
        ({}, "id,holding_cost\na,2\nb,1.234\n", 1.234),
    ]:
        assert imported(options, stages=settled).network.stages[1].holding_cost == cost


def orders(*dates):
    return "stage;date;quantity\n" + "".join(f"shop;{day};1\n" for day in dates)


@pytest.mark.parametrize(
    "dates",
    [
        ("2026-03-04T23:30:00-05:00", "2026/3/25"),
        ("04/03/2026 14:05", "25/03/2026"),
        ("3/4/26 2:05 PM", "3/25/26"),
        ("04.03.2026", "2026-03-25"),
        ("4 Mar 2026", "25-MAR-26"),
        ("Wed, March 4th, 2026", "25. März 2026"),
        ("20260304", "46106"),
    ],
)
def test_the_usual_dates_are_read(dates):
    result = imported(DAILY, stages=SHOP, orders=orders(*dates))
    assert "2026-03-04 to 2026-03-25" in details(result, "history")[0]


def test_ambiguous_dates_are_refused_until_the_option_settles_them():
    text = orders("03/04/2026", "03/05/2026")
    fault = faults(DAILY, stages=SHOP, orders=text)[0]
    assert fault.startswith("orders.csv, row 2, column 'date': '03/04/2026' is 2026-04-03 as dmy")
    assert "set date_order" in fault
    for order, covered in {"dmy": "04-03 to 2026-05-03", "mdy": "03-04 to 2026-03-05"}.items():
        result = imported(DAILY | {"date_order": order}, stages=SHOP, orders=text)
        assert covered in details(result, "history")[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (orders("25/03/2026", "03/26/2026"), "row 3, column 'date': '03/26/2026' has day and"),
        (orders("2026-02-30"), "is not a date"),
        (orders("9999-12-31"), "outside the years"),
        (orders(""), "row 2, column 'date': the cell is empty"),
        (orders(*["soon"] * 50), "has 45 more such faults"),
        (orders("2026-01-01").replace("shop", "SHOP"), "is no stage, but 'shop' is"),
        (orders("2026-01-01").replace("shop", "x"), "no other row names a stage"),
        (orders("2026-01-01").replace(";1", ";NaN"), "'NaN' is not a number"),
        (orders("2026-01-01").replace(";1", ";1e99"), "is above"),
        ("stage,day,quantity\n", "row 1: the header has no column 'date'"),
    ],
)
def test_a_fault_in_order_lines_names_its_place(text, words):
    assert words in faults(DAILY, stages=SHOP, orders=text)[-1]


def test_returns_totals_and_overlaps_in_several_files_are_traced():
    more = "stage,date,quantity\nshop,2026-01-10,3\n\nshop,2026-01-09,(2)\nshop,2026-01-09,1-\n"
    result = imported(DAILY, stages=SHOP, a=orders("2026-01-01", "2026-01-10"), b=more + "Total,,0")
    assert result.network.stages[0].demand.mean == pytest.approx(0.5)
    assert "3 units came back on 2 lines (first at b.csv, row 4)" in details(result, "returns")[0]
    assert details(result, "left_out") == ["b.csv, row 6: left out the row of totals."]
    assert details(result, "overlap")[0].startswith("b.csv, row 2")


def test_a_no_break_space_in_an_id_is_a_space():
    lines = orders("2026-01-01").replace("shop", "my\xa0shop")
    result = imported(DAILY, stages=SHOP.replace("shop", "my shop"), orders=lines)
    assert result.network.stages[0].demand.rate == 1


def test_an_existing_network_is_fitted_to_new_lines():
    before, new = imported(stages=SHOP).network, orders("2026-01-01", "2026-01-04")
    as_json = json.dumps(before.model_dump()).encode()
    for result in imported(DAILY, before, orders=new), imported(DAILY, file=as_json, orders=new):
        assert (result.network.stages[0].demand.rate, result.network.time_unit) == (0.5, "day")
    assert "already given" in faults(file=as_json, stages=SHOP)[0]


def test_every_fault_of_a_network_names_its_cell():
    found = faults(
        stages="Title\nID,Holding cost,supply_time,supply_time_std,fill_rate\n"
        "a,cheap,,,\n\nb,1,5,-1,95\nc,,,,\n",
        links="from,to\na,b\nb,a\nb,cc\n",
        network="name,review_period\nx,0\n",
    )
    assert sorted(fault.partition(": ")[0] for fault in found) == [
        "links.csv, row 3",
        "links.csv, row 4, column 'to'",
        "network.csv, row 2, column 'review_period'",
        "stages.csv, row 3, column 'Holding cost'",
        "stages.csv, row 5, column 'fill_rate'",
        "stages.csv, row 5, column 'supply_time_std'",
        "stages.csv, row 6, column 'Holding cost'",
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("id,unit_cost\na,much\n", "'much' is not a number"),
        ("id,holding_cost\n", "read 0 rows"),
        ("a,b\n1,2\n", "is a header"),
        ("id,holding_cost\na,0,5\n", "row 2: it has more cells"),
        ('id,holding_cost\n"a,1\nb,1\n', "row 2: a quote is not closed"),
        ("id,holding_cost,Holding Cost\n", "the same column"),
        ("id,holding_cost,suply_time\na,1,2\n", "did you mean 'supply_time'?"),
        ("id,holding_cost\na,1\nTotal,1\n", "row of totals"),
        ("id,holding_cost,supply_time,supply_time_values\na,1,2,3|4\n", "gives this too"),
        ('id,holding_cost,supply_time_values\na,1,"2,5,20"\n', "a list such as 2 | 5 | 20"),
        ("id,holding_cost,metadata\na,1,{x}\n", "must be JSON"),
        (f"id,holding_cost\n{DEPOT},1\n".encode("cp1251"), "row 2: the text is neither"),
        ("id,holding_cost\nKöln,1\n".encode() + b"M\xfcnster,1\n", "row 3: the text is neither"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save this workbook as XLSX"),
        (SAVED["archive"][:60], "damaged"),
        (packed(**{"[Content_Types].xml": "<a"}), "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_an_unusable_file_gets_its_cause(content, words):
    [fault] = faults(stages=content)
    assert fault.startswith(("stages", "There are no stages"))
    assert words in fault


def test_the_option_names_a_code_page():
    content = f"id,holding_cost\n{DEPOT},1\n".encode("cp1251")
    assert imported({"encoding": "windows-1251"}, file=content).network.stages[0].id == DEPOT


def test_a_guessed_code_page_and_unknown_columns_are_reported():
    result = imported(
        file=",id,holding_cost,Colour,METADATA.ITEM\n0,Köln,1,red,01\n".encode("cp1252")
    )
    assert result.network.stages[0].metadata == {"item": "01"}
    assert "Köln" in details(result, "encoding")[0]
    assert ["'Colour'" in each for each in details(result, "unknown_column")] == [True, False]


def test_equal_metadata_cells_stay_apart():
    text = "id,holding_cost,metadata,metadata.item\na,1,{},x\nb,1,{},y\n"
    stages = imported(stages=text).network.stages
    assert [stage.metadata for stage in stages] == [{"item": "x"}, {"item": "y"}]


def test_what_is_too_large_is_refused():
    book, sheet = workbook(stages=[["id", "holding_cost"], ["a", 1]]), "xl/worksheets/sheet1.xml"
    swollen = with_part(book, sheet, lambda xml: xml + b" " * 9 * 2**20)
    assert "over 100 times its size" in faults(book=swollen)[0]

    def claiming(size):
        content = bytearray(packed(**{"a.csv": CLEAN}))
        at = content.index(b"PK\x01\x02") + 24
        content[at : at + 4] = size.to_bytes(4, "little")
        return bytes(content)

    assert "at most 256 MiB, once unpacked" in faults(book=claiming(2**31))[0]
    assert "damaged" in faults(book=claiming(10))[0]
    entities = with_part(book, sheet, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml)
    assert "XML entities" in faults(book=entities)[0]
    assert "at most 2,000,000 rows" in faults(stages=SHOP + "\n" * 2_000_000)[0]
    assert "at most 1,000 files" in faults(a=packed(**{f"{n}.csv": "" for n in range(1001)}))[0]
