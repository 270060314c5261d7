"""Whole studies on awkward files: each opens, or gets one message that names the cause."""

import pytest

import alm
from alm.study.checks import inspect_inputs
from alm.study.load import load_study

REFUSED = {
    "base-table-two-bases": "columns = { q =",
    "curve-treasury-partial": "curve_kind",
    "curve-treasury-real": "real yield curve",
    "hmd-exposures-end-earlier": "exposures of total are missing",
    "hmd-population-only": "Give exposures",
    "hmd-two-countries": "Northland and of Southland",
    "improvement-scale-sheet": "under improvements",
    "projection-as-history": "projection, not history",
}
OPENED = [
    "assumptions-staircase",
    "correlations-rounded",
    "curve-fred-codes",
    "curve-row-label",
    "eurostat-age-codes",
    "factors-blank-heading",
    "hqm-year-and-month",
    "repeated-heading",
]


def study_of(shared, case):
    return load_study(shared / "cases/files" / case / "study.toml")


@pytest.mark.parametrize("case", REFUSED)
def test_one_cause_gets_one_message(shared, case):
    (problem,) = inspect_inputs(study_of(shared, case))[1]

    assert REFUSED[case] in problem


@pytest.mark.parametrize("case", OPENED)
def test_a_published_layout_opens(shared, case):
    assert inspect_inputs(study_of(shared, case))[1] == []


@pytest.mark.parametrize(
    ("case", "value"),
    [
        ("base-table-ends-at-one", 1000 * (0.72 / 1.04 + 0.72 * 0.7 / 1.04**2)),
        ("hqm-compounding", 19.64),
    ],
)
def test_the_liabilities_are_those_of_the_file(shared, case, value):
    results = alm.run_study(study_of(shared, case).replace({"paths": 50}))

    figures = results.tables["liabilities"].set_index("measure")["value"]
    assert figures["present_value"] == pytest.approx(value, rel=0.01)
