"""A figure in the wrong units is refused or opens the report, and a reading says what it took."""

from datetime import date

import pandas as pd
import pytest

import alm
from alm.liabilities.readers.members import read_members
from scenarios import InputError
from scenarios.data.mortality.base_tables import read_base_table

MEMBERS = pd.DataFrame(
    {"sex": "male", "age": [70, 80], "status": ["pensioner", "widower"], "count": [60, 40]}
).assign(pension=10_000)
PROJECTION = pd.DataFrame({"year": range(2008, 2013)}).assign(
    payroll=20e6, normal_cost=3e6, benefits=6e6
)


def study(instruments=(), **fund):
    keys = {"valuation_date": "2007-12-31", "assets": 12e6}
    keys["mixes"] = {"current": {"weights": {"bills": 1.0}}}
    if "projection" not in fund:
        keys["members"] = MEMBERS
    return alm.Study.from_dict(
        {"format": 2, "paths": 100, "years": 3, "assumptions": {"curve": 0.04}}
        | {"fund": keys | fund, "instruments": list(instruments)}
    )


def buy_in(**quote):
    return [{"name": "policy", "kind": "buy-in", "quote": quote}]


def cautions(study):
    return {each.code for each in alm.run_study(study, only=["liabilities"]).cautions}


def test_a_buy_ins_price_must_be_near_the_value_of_its_pensions():
    assert alm.simulate(study(buy_in(price=9.5e6))).fund.price("policy") == 9.5e6
    for price in (9.5, 9_500, 95e6):
        with pytest.raises(InputError, match="whole price"):
            alm.simulate(study(buy_in(price=price))).fund.price("policy")


@pytest.mark.parametrize("spread", [0.25, 0.0025, -0.1])
def test_a_buy_ins_spread_is_in_basis_points(spread):
    with pytest.raises(InputError, match="write 25"):
        study(buy_in(spread_bp=spread))


def test_a_commutation_factor_is_no_share():
    with pytest.raises(InputError, match="factor"):
        study(commutation={"share": 0.2, "factor": 0.15})


@pytest.mark.parametrize(("spread", "doubted"), [(0.02, False), (0.052, True)])
def test_a_whole_discount_rate_is_doubted_as_a_spread(spread, doubted):
    assert ("wide-discount-spread" in cautions(study(discount_spread=spread))) == doubted


@pytest.mark.parametrize(
    ("rule", "doubted"),
    [
        ({"past_gains": [0.08, -0.1]}, True),
        ({"layers": [{"balance": 4.5, "years": 10}]}, True),
        ({"past_gains": [1e6, -1e6]}, False),
    ],
)
def test_a_plans_past_gains_and_layers_are_amounts(rule, doubted):
    plan = {"projection": PROJECTION, "reported_liability": 50e6, "discount_rate": 0.07}
    rules = {"amortisation": {"smoothing_years": 5, **rule}}

    found = cautions(study(**plan, contributions=rules))

    assert ("plan-negligible-amounts" in found) == doubted


def test_dependants_are_counted_for_the_reader_who_reconciles():
    reading = read_members(MEMBERS, date(2007, 12, 31)).reading

    assert reading.totals["pensioner"] == 100
    assert any("dependants" in note and "40" in note for note in reading.notes)


def test_a_base_table_of_averaged_years_says_which_is_used_and_does_not_warn(tmp_path):
    with pd.ExcelWriter(tmp_path / "tables.xlsx") as book:
        for sheet, q in {"2017-2019": 0.02, "2018-2020": 0.03}.items():
            pd.DataFrame({"age": range(60, 70), "qx": q}).to_excel(
                book, sheet_name=sheet, index=False
            )

    reading = read_base_table(tmp_path / "tables.xlsx", "male", year=2018).reading

    assert reading.totals["rate at 65"] == pytest.approx(0.0202, abs=1e-4)
    assert "Only the rates of 2018 are used." in reading.notes
    assert not reading.warnings
