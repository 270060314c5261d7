import re
from datetime import date

import pytest

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members, selected
from alm.liabilities.readers.projection import read_projection
from tests.tables import refusal, write

DAY = date(2023, 12, 31)
TRANCHES = {"old": "Pre 97", "new": "Post 97"}
MEMBERS = """\
Ref No,Status,Sex,Age,Pre 97 (£),Post 97 (£ a month),Bridge,Total,Spouse's pension,Insured
1001,Retired,M,70,1000,100,0,2200,900,Y
1002,Widow,F,80,3000,,0,3000,,no
1003,Deferred,F,50,-,50,400,1000,300,N"""


def unused(read):
    warnings = dict(zip(read.reading.codes, read.reading.warnings, strict=True))
    return re.findall(r'"(.*?)"', warnings.get("unused-amounts", ""))


@pytest.fixture
def read(tmp_path):
    return read_members(write(tmp_path, MEMBERS), DAY, tranches=TRANCHES, labels=["insured"])


def test_the_pension_is_the_sum_of_its_tranches(read):
    members = read.value.fillna({"spouse_pension": -1})

    assert members["pension:old"].tolist() == [1000, 3000, 0]
    assert members["pension"].tolist() == [2200, 3000, 600]
    assert members["spouse_pension"].tolist() == [900, -1, 300]
    assert members["dependant"].tolist() == [False, True, False]


def test_amounts_that_nothing_values_are_named_but_their_total_is_not(read, tmp_path):
    without = read_members(write(tmp_path, MEMBERS), DAY, tranches=TRANCHES, spouses=False)
    parts = read_members(write(tmp_path, "sex,age,a,b,pension\nM,70,300,400,700"), DAY)

    assert unused(read) == ["Bridge"]
    assert unused(without) == ["Bridge", "Spouse's pension"]
    assert unused(parts) == []


@pytest.mark.parametrize(
    ("wanted", "rows"),
    [
        ({"status": "pensioner"}, [2, 3]),
        ({"status": "widow"}, [3]),
        ({"Status": ["retired", "deferred"], "insured": "N"}, [3, 4]),
        ({"insured": True, "sex": "m"}, [2]),
    ],
)
def test_members_are_selected_by_any_spelling(read, wanted, rows):
    assert read.value.index[selected(read.value, wanted)].tolist() == rows


def test_a_selection_of_nobody_is_refused(read):
    assert '"maybe"' in refusal(selected, read.value, {"insured": ["Y", "maybe"]})
    assert "at once" in refusal(selected, read.value, {"insured": "Y", "sex": "F"})


@pytest.mark.parametrize(
    ("tranches", "row", "expected"),
    [
        ({"a": "GMP", "b": "Exces"}, "M,70,1,2", 'Did you mean "Excess"'),
        ({"a": "GMP", "b": "gmp"}, "M,70,1,2", "count twice"),
        ({"a": "GMP", "b": "Excess"}, "M,70,,", "no tranche has a pension"),
        ({"a": "GMP", "b": "Excess"}, "M,70,#N/A,2", "spreadsheet's error"),
    ],
)
def test_tranches_that_would_be_lost_or_doubled_are_refused(tmp_path, tranches, row, expected):
    path = write(tmp_path, f"sex,age,GMP,Excess\n{row}")

    assert expected in refusal(read_members, path, DAY, tranches=tranches)


def test_cash_flows_come_in_tranches(tmp_path):
    path = write(tmp_path, "year,Pre 97,Post 97 (£000),AVC\n2024,500,2,7\n2025,400,-,7")

    read = read_cash_flows(path, 2023, tranches={"new": "Post 97"})

    assert read.value.loc[2024].to_dict() == {
        "fixed": 0,
        "inflation_linked": 0,
        "pension:new": 2000,
    }
    assert unused(read) == ["Pre 97", "AVC"]


def test_calendar_years_are_pro_rated_from_the_valuation_date(tmp_path):
    path = write(tmp_path, "year,fixed\n2023,365\n2024,730")

    autumn = read_cash_flows(path, 2023, prorate_at=date(2023, 12, 21)).value
    spring = read_cash_flows(path, 2022, prorate_at=date(2023, 1, 10)).value

    assert autumn["fixed"].to_dict() == pytest.approx({2024: 10 + 710, 2025: 20})
    assert spring["fixed"].to_dict() == pytest.approx({2023: 355 + 20, 2024: 710})
    assert autumn.attrs["from_valuation"]


def test_a_projection_gives_positive_flows_and_takes_percentages_of_payroll(tmp_path):
    text = """\
Fiscal year,Covered payroll,Normal cost,Benefit payments,Refunds,Employee contributions
FY2023,900,12%,(280),(10),63
FY2024,1000,12%,(300),(10),70
FY2025,1100,11%,(320),(12),77"""

    flows = read_projection(write(tmp_path, text), 2023).value

    assert flows.index.tolist() == [2024, 2025]
    assert flows.loc[2025].to_dict() == pytest.approx(
        {
            "payroll": 1100,
            "benefits": 332,
            "normal_cost": 121,
            "member_contributions": 77,
            "expenses": 0,
        }
    )


def test_a_projection_needs_payroll_and_every_year(tmp_path):
    hole = write(tmp_path, "year,payroll,benefits\n2024,9,3\n2026,9,3")
    assert "no row for 2025" in refusal(read_projection, hole, 2023)
    assert '"payroll"' in refusal(read_projection, write(tmp_path, "year,benefits\n2024,3"), 2023)


@pytest.mark.parametrize(
    ("heading", "cell", "is_money"),
    [
        ("No increase", 1300, True),
        ("Bridge to age 65", 1300, True),
        ("Index linked", 1300, True),
        ("Refund", 1300, True),
        ("AVC (£000)", 1.3, True),
        ("Supplement (monthly)", 40, True),
        ("Total", 1400, True),
        ("Total", 1350, False),
        ("Member No.", 1300, False),
        ("Payroll #", 1300, False),
        ("Year joined", 1990, False),
        ("Service", 31.5, False),
    ],
)
def test_a_column_is_known_for_money_whatever_words_its_heading_holds(
    tmp_path, heading, cell, is_money
):
    text = f"sex,age,count,GMP (£),Excess (£),{heading}\nM,70,1,900,450,{cell}"
    source = write(tmp_path, text)

    read = read_members(source, DAY, tranches={"a": "GMP", "b": "Excess"})

    assert unused(read) == [heading] * is_money


@pytest.mark.parametrize(
    "columns",
    [
        "pension,Spouse pension (%)\nM,70,400,50",
        "pension,Spouse pension\nM,70,9000,0.5",
        "monthly pension,Spouse pension\nM,70,900,450",
        "pension,Spouse pension (monthly)\nM,70,9000,4500",
    ],
)
def test_a_spouses_share_or_another_periods_pension_is_not_taken_for_a_years(tmp_path, columns):
    assert "Spouse pension" in refusal(read_members, write(tmp_path, f"sex,age,{columns}"), DAY)


def test_a_percentage_that_describes_a_pension_is_no_unit(tmp_path):
    path = write(tmp_path, "sex,age,LPI 5%,Spouse pension (50%)\nM,70,9000,4500")

    members = read_members(path, DAY, tranches={"a": "LPI 5%"}).value

    assert members[["pension", "spouse_pension"]].to_numpy().tolist() == [[9000, 4500]]


@pytest.mark.parametrize("cost", [0.125, 12.5])
def test_a_share_of_payroll_is_not_taken_for_an_amount(tmp_path, cost):
    text = f"year,payroll,normal cost,benefits\n2024,2000000,{cost},700000"

    assert 'add "rate"' in refusal(read_projection, write(tmp_path, text), 2023)
    mended = read_projection(write(tmp_path, text.replace("cost", "cost rate")), 2023).value
    assert mended.loc[2024, "normal_cost"] == pytest.approx(250_000)


@pytest.mark.parametrize(
    ("labels", "codes"),
    [
        ((2024, 2025), ()),
        (("FY 2023-24", "FY 2024-25"), ()),
        (("2024-06-30", "2025-06-30"), ()),
        ((1, 2), ()),
    ],
)
def test_a_plan_valued_in_june_starts_with_its_next_fiscal_year(tmp_path, labels, codes):
    text = "year,payroll,benefits\n{},900,300\n{},950,320".format(*labels)

    read = read_projection(write(tmp_path, text), 2023)

    assert read.value["payroll"].to_dict() == {2024: 900, 2025: 950}
    assert read.reading.codes == codes


@pytest.mark.parametrize(
    "heading", ["fixed (monthly)", "fixed (%)", "fixed (discounted)", "linked (nominal)"]
)
def test_cash_flows_that_are_not_a_years_money_are_refused(tmp_path, heading):
    assert heading in refusal(read_cash_flows, write(tmp_path, f"year,{heading}\n2024,50"), 2023)
