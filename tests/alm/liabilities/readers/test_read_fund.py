from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from scenarios.data.source import Source
from tests.tables import amounts, dialects, refusal, write

DAY = date(2023, 12, 31)
SEXES = {"M": "male", "Male": "male", "f": "female", "Woman": "female"}
STATUSES = {"Retired": "pensioner", "deferred": "deferred", "ACTIVE": "active"}


def members(folder, *rows, headings="sex,age,status,pension", **options):
    path = write(folder, "\n".join([headings, *rows]))
    return read_members(Source(path, **options), DAY).value


def born(folder, day, status="pensioner", **options):
    rows = [f"M,{day},{status},100", "F,25/12/1950,pensioner,100"]
    return members(folder, *rows, headings="sex,DOB,status,pension", **options)["age"].iloc[0]


def flows(folder, text):
    return read_cash_flows(write(folder, text), DAY.year).value


def test_a_pensioner_young_enough_to_be_a_child_gets_a_warning(tmp_path):
    text = "sex,age,status,pension\nM,12,pensioner,900\nF,22,active,900\nF,70,pensioner,900"

    (warning,) = read_members(write(tmp_path, text), DAY).reading.warnings

    assert "pensioners under 25 in 1 of its rows" in warning


people = st.tuples(
    st.sampled_from(list(SEXES)),
    st.dates(date(1940, 1, 1), date(2000, 1, 1)),
    st.sampled_from(list(STATUSES)),
    amounts,
)


@settings(max_examples=100)
@given(dialects, st.lists(people, min_size=1, max_size=8))
def test_members_in_any_dialect_read_back_unchanged(tmp_path_factory, dialect, rows):
    headings = ["Gender", "Date of birth", "Status", "Annual pension"]
    path = dialect.write(tmp_path_factory.mktemp("members"), headings, rows)

    found = read_members(path, DAY).value

    assert list(zip(found["sex"], found["status"], found["pension"], strict=True)) == [
        (SEXES[sex], STATUSES[status], pension) for sex, _, status, pension in rows
    ]
    ages = [(DAY - birth).days / 365.25 for _, birth, _, _ in rows]
    assert found["age"].tolist() == pytest.approx(ages, abs=0.005)


@given(dialects, st.lists(st.tuples(amounts, amounts), min_size=1, max_size=8))
def test_cash_flows_in_any_dialect_read_back_unchanged(tmp_path_factory, dialect, pairs):
    rows = [[year, *pair] for year, pair in enumerate(pairs, start=2024)]
    path = dialect.write(tmp_path_factory.mktemp("flows"), ["Year", "Nominal", "Indexed"], rows)

    assert read_cash_flows(path, 2023).value.reset_index().to_numpy().tolist() == rows


def test_a_birthday_on_the_valuation_date_gives_a_whole_age(tmp_path):
    assert born(tmp_path, "31/12/1958") == 65
    assert born(tmp_path, "01/01/1959") == pytest.approx(65 - 1 / 365)


def test_two_digit_years_take_the_one_plausible_century(tmp_path):
    assert born(tmp_path, "15/03/55") // 1 == 68
    assert born(tmp_path, "15/03/05", "active") // 1 == 18
    assert "aged 108 or 8" in refusal(born, tmp_path, "15/03/15")
    assert born(tmp_path, "15/03/15", birth_century=1900) // 1 == 108


def test_a_birth_after_the_valuation_date_is_refused_with_its_row(tmp_path):
    assert 'row 2, column "DOB": "15/03/2055" is after' in refusal(born, tmp_path, "15/03/2055")


def test_every_impossible_member_is_listed_at_once(tmp_path):
    rows = ["X,70,pensioner,1", "M,130,pensioner,1", "M,9,active,1", "M,70,dead,1", "M,70,P,-1",
            "M,,P,1", ",70,P,1"]  # fmt: skip

    lines = refusal(members, tmp_path, *rows).splitlines()

    assert sorted(line.split(",")[1] for line in lines) == [f" row {row}" for row in range(2, 9)]


def test_a_totals_row_is_no_member_but_a_member_called_mean_is(tmp_path):
    rows = ["Mean,F,70,P,10", "Sum,M,71,P,20", "Total,,141,,30"]

    found = members(tmp_path, *rows, headings="name,sex,age,status,pension")

    assert found["pension"].to_dict() == {2: 10, 3: 20}
    broken = ["Mean,F,n/a,P,10", "Other,F,70,P,10"]
    assert "row 2" in refusal(members, tmp_path, *broken, headings="name,sex,age,status,pension")


@pytest.mark.parametrize(
    ("heading", "pension"),
    [
        ("pension", 120),
        ("Pension (monthly)", 1440),
        ("monthly_pension", 1440),
        ("Total pension", 30),
    ],
)
def test_the_heading_says_what_the_pension_is(tmp_path, heading, pension):
    found = members(tmp_path, "F,70,P,4,120", headings=f"sex,age,status,lives,{heading}")

    assert found["pension"].item() == pension


@pytest.mark.parametrize("last", ["F", "fem", "\nF,unknown,P,tbc", ",,,999"])
def test_a_broken_last_row_is_not_taken_for_a_note_or_a_total(tmp_path, last):
    assert 'column "age"' in refusal(members, tmp_path, "female,70,P,1", "F,71,P,2", last)


def test_a_totals_row_without_a_label_is_known_by_its_sums(tmp_path):
    assert len(members(tmp_path, "F,70,P,100", "M,71,P,200", "All members,,,300")) == 2


@pytest.mark.parametrize(
    ("heading", "cells", "said"),
    [
        ("Number", ["5", "5"], "count of members or an id"),
        ("Currency", ["USD", "JPY"], "several currencies"),
        ("Notes", ["", "200,"], "do not line up"),
    ],
)
def test_another_column_that_changes_the_meaning_is_not_ignored(tmp_path, heading, cells, said):
    rows = [f"F,70,P,1,{cell}" for cell in cells]

    assert said in refusal(members, tmp_path, *rows, headings=f"sex,age,status,pension,{heading}")


def test_a_title_that_speaks_of_monthly_amounts_is_asked_about(tmp_path):
    headings = "Pensions per month\nsex,age,status,pension"

    assert "monthly_pension" in refusal(members, tmp_path, "F,70,P,1", headings=headings)


def test_only_the_old_are_taken_for_pensioners_without_a_status(tmp_path):
    assert members(tmp_path, "F,70,1", headings="sex,age,pension")["status"].item() == "pensioner"
    assert '"status"' in refusal(members, tmp_path, "F,40,1", headings="sex,age,pension")


def test_the_summary_warns_of_repeated_ids_but_holds_no_personal_data(tmp_path):
    text = (
        "id,name,sex,dob,status,pension\nK77,Zyx,F,1950-03-15,P,1111\nK77,Zyx,F,1952-04-16,P,2222"
    )

    reading = read_members(write(tmp_path, text), DAY).reading

    assert "repeat an id" in reading.warnings[0]
    assert reading.totals["pensions a year"] == 3333
    assert not any(part in repr(reading) for part in ("K77", "Zyx", "1950-03", "1111"))


@pytest.mark.parametrize(
    "text",
    [
        "year,fixed,inflation_linked,total\n2025,3,-,3\n2024,1,2,3\nTotal,4,2,6",
        "year,fixed,real\n1,(1),(2)\n2,(3),0",
        "date,fixed,real\n31/12/2024,1,2\n31/12/2025,3,0",
        "year,2024,2025\nfixed,1,3\ninflation linked,2,0",
        "year,type,amount\n2024,fixed,1\n2024,real,2\n2025,fixed,3",
    ],
)
def test_every_layout_gives_the_same_cash_flows(tmp_path, text):
    assert flows(tmp_path, text).to_dict("split") == {
        "index": [2024, 2025],
        "columns": ["fixed", "inflation_linked"],
        "data": [[1, 2], [3, 0]],
    }


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,fixed\n2024,1\n2026,1", "no row for 2025"),
        ("year,fixed\n2023,1\n2024,1", "not after the valuation"),
        ("year,fixed\n2024,1\n2024,1", "given twice"),
        ("year,fixed\n2024,1\n2025,-1", "negative in 2025"),
        ("year,fixed,CPI part\n2024,1,1", '"CPI part" could be benefits'),
        ("year,fixed,total\n2024,1,3", "is not the sum"),
    ],
)
def test_cash_flows_that_could_be_misread_are_refused(tmp_path, text, said):
    assert said in refusal(flows, tmp_path, text)


def test_headings_that_are_repeated_in_another_case_are_left_out(tmp_path):
    rows = ["F,70,pensioner,1000", "SEX,AGE,STATUS,PENSION", "M,72,pensioner,500"]

    assert members(tmp_path, *rows)["pension"].tolist() == [1000, 500]


@pytest.mark.parametrize(
    ("heading", "age"),
    [
        ("Age (last)", 70.5),
        ("AgeLastBirthday", 70.5),
        ("Age (completed years)", 70.5),
        ("Age (next birthday)", 69.5),
        ("Age next birthday", 69.5),
        ("Age nearest birthday", 70),
    ],
)
def test_a_rounded_age_stands_for_the_middle_of_its_year(tmp_path, heading, age):
    found = members(tmp_path, "F,70,pensioner,1000", headings=f"sex,{heading},status,pension")

    assert found["age"].tolist() == [age]


def test_an_age_at_another_time_is_not_taken_for_todays(tmp_path):
    headings = "sex,Age (at retirement),status,pension"

    assert "valuation date" in refusal(members, tmp_path, "F,60,pensioner,900", headings=headings)


@pytest.mark.parametrize("period", ["half-yearly", "semi-annual", "per 6 months", "per day"])
def test_a_pension_for_part_of_a_year_is_not_taken_for_a_years(tmp_path, period):
    headings = f"sex,age,status,Pension ({period})"

    assert "not yearly" in refusal(members, tmp_path, "F,70,pensioner,900", headings=headings)


@pytest.mark.parametrize(
    ("heading", "pension"),
    [("Pension (pence)", 900), ("Annual pension (paid half-yearly)", 90_000)],
)
def test_a_pensions_heading_gives_its_units(tmp_path, heading, pension):
    found = members(tmp_path, "F,70,pensioner,90000", headings=f"sex,age,status,{heading}")

    assert found["pension"].tolist() == [pension]


def test_a_member_who_is_commented_out_is_asked_about(tmp_path):
    said = refusal(members, tmp_path, "F,70,pensioner,900", "#M,71,pensioner,800")

    assert 'row 3, column "sex": "#M" may be commented out' in said


def test_pence_are_read_from_a_heading_with_underscores(tmp_path):
    options = {"headings": "sex,age,status,paid_in_pence", "columns": {"pension": "paid_in_pence"}}

    assert members(tmp_path, "F,70,pensioner,90000", **options)["pension"].tolist() == [900]
