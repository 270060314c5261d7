"""What a study says of a fund's files before it runs, and on its first screen."""

from datetime import date

import pandas as pd
import pytest

import alm
from alm.study.checks import read_inputs
from tests.tables import refusal

MEMBERS = pd.DataFrame(
    {"sex": ["F", "M"], "age": [70, 75], "pension": [9000, 7000], "spouse pension": [6000, 5000]}
)
OLD_SCALE = pd.DataFrame(0.01, range(60, 90), [2000, 2001])


def study(format=2, **fund):
    fund = {"members": MEMBERS, "valuation_date": date(2015, 12, 31), **fund}
    keys = {"format": format, "paths": 50, "fund": fund, "assumptions": {"curve": 0.04}}
    return alm.Study.from_dict(keys)


@pytest.mark.parametrize(
    ("fund", "place"),
    [
        ({"tranches": {"old": {"column": "GMP"}}}, 'fund.members: there is no column "GMP"'),
        (
            {"assets": 1e5, "bases": {"books": {"spread_follows": "equity"}}},
            "fund.bases.books.spread_follows",
        ),
        (
            {"base_table": {"male": 3534, "year": 2012}, "improvements": {"male": OLD_SCALE}},
            "fund.improvements.male: The improvements end in 2001, before 2012",
        ),
    ],
)
def test_a_fault_gets_one_message_with_its_key_and_needs_no_fit(fund, place):
    (problem,) = refusal(read_inputs, study(**fund)).splitlines()

    assert problem.startswith(place)


def test_amounts_that_nothing_values_open_the_report_and_other_doubts_do_not():
    results = alm.run_study(study(), only=["liabilities"])

    decisive = {each.code: each.decisive for each in results.cautions}
    assert (decisive["unused-amounts"], decisive["no-status"]) == (True, False)


@pytest.mark.parametrize(
    ("format", "columns", "is_read"),
    [(2, {}, True), (1, {}, False), (1, {"spouse_pension": "spouse pension"}, True)],
)
def test_a_study_of_format_1_takes_the_spouses_column_only_if_it_asks(format, columns, is_read):
    keys = study(format, members={"file": MEMBERS, "columns": columns}, spouse={"share": 0.5})

    assert ("spouse_pension" in read_inputs(keys).members) == is_read


def test_a_format_in_quotes_has_that_formats_defaults():
    assert study("2") == study(2) != study(1).model_copy(update={"format": 2})


def test_a_series_by_maturity_is_a_curve():
    keys = study().replace({"assumptions.curve": pd.Series([0.03, 0.05], ["1Y", "20Y"])})

    assert read_inputs(keys).curve.spot(20) == pytest.approx(0.05)


def test_each_basis_counts_towards_the_memory_that_a_run_would_keep():
    mixes = {f"mix {n}": {"weights": {"bills": 1}} for n in range(10)}
    one = study(assets=1e5, mixes=mixes).replace({"paths": 100_000, "years": 60})
    twenty = one.replace({"fund.bases": {f"basis {n}": {} for n in range(20)}})

    assert read_inputs(one).readings
    assert "about 10.1 GB" in refusal(read_inputs, twenty)
