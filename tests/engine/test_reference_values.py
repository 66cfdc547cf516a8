import pytest

import basestock
from tests.support.agreement import assert_agrees, stage_of
from tests.support.networks import CASES, PAPER_ROWS, six_stage


def name_of(case):
    return case["network"]["name"]


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_a_reference_case_agrees(case):
    result, expected = basestock.evaluate(case["network"]), case["expected"]
    assert_agrees(result.cost, expected["cost"], expected["cost_half_width"])
    for name, fill_rate in expected["fill_rate"].items():
        measured = stage_of(result, name).fill_rate
        assert_agrees(measured, fill_rate, expected["fill_half_width"][name])


@pytest.mark.parametrize("policy", ["paper_search", "paper_dp", "best_known"])
@pytest.mark.parametrize("row", PAPER_ROWS, ids=lambda row: f"{row['table']}-{row['targets']}")
def test_a_policy_of_the_papers_tables_agrees(row, policy):
    expected = row[policy]
    levels = dict(zip("123456", expected["levels"], strict=True))
    result = basestock.evaluate(six_stage(row), levels)
    assert_agrees(result.cost, expected["cost"], expected["cost_half_width"])
    for stage, *fill_rate in zip(
        result.stages, expected["fill_rates"], expected["fill_half_widths"], strict=False
    ):
        assert_agrees(stage.fill_rate, *fill_rate)
