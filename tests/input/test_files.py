import json

import pytest

import basestock
from tests.support.networks import depot_and_shop, example, single_stage

NETWORK = example("bicycles")
TEXT = json.dumps(NETWORK, indent=1, ensure_ascii=False)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_unicode_encoding_gives_the_same_network(encoding, tmp_path):
    file = tmp_path / "network.json"
    file.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert basestock.load(file) == basestock.load(NETWORK)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.encode("cp1252"), r"Line \d+ is not valid UTF-8.*save the file as UTF-8"),
        (b"", "empty"),
        (b'{"stages": [\n{"id": 1},\n]}', r"line [23], column \d+: the comma after the last entry"),
        (b'{"stages": [] // none\n}', "no comments"),
        (b"{'stages': []}", "double quotes"),
        (b'{"stages": [', "ends too early"),
        (b'{"name": "a", "name": "b"}', "/name: 'name' is given twice"),
        (b"[" * 100 + b"]" * 100, "nested more than 64"),
        (b"[" * 100_000, "nested more than 64"),
        (b"9" * 10_000, "thousands of digits"),
        (b"[]", "must be an object"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_says_why(content, cause):
    with pytest.raises(basestock.InvalidInputError, match=cause):
        basestock.load(content)


def test_numbers_serve_as_ids_however_they_are_spelt():
    network = depot_and_shop({"id": 7}, {"from": "7", "to": 8.0}, id="8")
    result = basestock.evaluate(network, {7: 5, "8": 6}, precision={"fill_rate": 0.1})
    assert result.levels == {"7": 5, "8": 6}


def test_quoted_numbers_and_nulls_read_like_clean_ones():
    exported = single_stage(
        holding_cost="2", base_stock=4.0, supply_time=None, order_quantity=None, metadata=None
    )
    assert basestock.load(exported | {"links": None}) == basestock.load(single_stage(base_stock=4))


def test_probabilities_near_one_are_rescaled():
    table = {"values": [1, 3], "probabilities": [0.4995, 0.4995]}
    assert basestock.load(single_stage(supply_time=table)).stages[0].supply_time.mean == 2
