"""A DataFrame or a workbook is read by the same rules as a CSV file, and hides nothing."""

import pickle
import zipfile
from datetime import date
from decimal import Decimal
from io import StringIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

import alm
from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from alm.study.inputs.reader import read_files
from scenarios import InputError, Source, read_assumptions, read_curve, read_markets, read_mortality
from scenarios.stored.reading import read_scenarios
from tests.tables import refusal, write, write_workbook

DAY = date(2023, 12, 31)
MEMBERS = "sex,age,status,pension,retirement_age\nM,50,deferred,1234.567,60\nF,71.5,retired,900.25,"
TABLES = {
    MEMBERS: lambda source: read_members(source, DAY).value,
    "year,fixed\n2024,10.5\n2025,20": lambda source: read_cash_flows(source, 2023).value,
    "maturity,rate\n1,3.5\n20,4.5": lambda source: read_curve(source).value.log_discounts,
    "asset,return,volatility,a,b\na,5%,9%,1,\nb,7%,16%,0.3,1": (
        lambda source: read_assumptions(source).value.covariance
    ),
    "year,inflation,short_yield,long_yield,x\n2000,2,3,4,9\n2001,2,3.5,4,-5\n2002,1,3,5,7": (
        lambda source: read_markets(source).value.returns
    ),
    "year,age,deaths,exposure\n2000,70,20,1000\n2000,71,22,990": (
        lambda source: read_mortality(source).value["total"].rates
    ),
}


@pytest.mark.parametrize("index", [None, 0])
@pytest.mark.parametrize("text", TABLES)
def test_a_frame_reads_as_its_file_does(tmp_path, text, index):
    frame = pd.read_csv(StringIO(text), index_col=index)

    found, expected = TABLES[text](frame), TABLES[text](write(tmp_path, text))

    assert pd.DataFrame(found).to_csv(index=False) == pd.DataFrame(expected).to_csv(index=False)


def test_an_unnamed_index_serves_as_years_or_ages_but_not_as_data():
    flows = pd.DataFrame({"fixed": [1.0, 2.0]}, [2024, 2025])
    rates = pd.DataFrame({2000: [0.004, 0.0003], 2001: [0.003, 0.0002]})
    filtered = pd.read_csv(StringIO(MEMBERS)).set_axis([7, 40])

    assert read_cash_flows(flows, 2023).value["fixed"].to_dict() == {2024: 1, 2025: 2}
    assert read_mortality(rates, rates="m").value["total"].rates.loc[1, 2001] == 0.0002
    assert read_members(filtered, DAY).value["age"].tolist() == [50, 71.5]


def test_pandas_own_types_are_understood():
    frame = pd.DataFrame(
        {
            "sex": pd.Categorical(["F", "M"]),
            "DOB": pd.to_datetime(["1953-12-31", "1943-12-31"]),
            "pension": [Decimal("1200.50"), np.float32(800)],
            "NRA": pd.array([60, None], dtype="Int64"),
            "tags": [["a", "b"], []],
        }
    )

    members = read_members(frame, DAY).value

    assert members[["age", "pension"]].to_numpy().tolist() == [[70, 1200.5], [80, 800]]


def test_a_series_needs_no_name():
    assert read_curve(pd.Series([0.03, 0.04], [1, 20])).value.spot(20) == pytest.approx(0.04)
    assert read_cash_flows(pd.Series([5.0], [2024]), 2023).value.loc[2024, "fixed"] == 5


@pytest.mark.parametrize("error", ["#REF!", "#BEZUG!", "#NV", "#DIV/0!", "#NOM?"])
def test_a_last_row_of_errors_gets_one_message_in_any_language(tmp_path, error):
    path = write(tmp_path, MEMBERS + "\n" + ",".join([error] * 5))

    (problem,) = refusal(read_members, path, DAY).splitlines()

    assert f'row 4, column "sex": "{error}" is a spreadsheet' in problem


def study_of(members):
    fund = {"members": members, "valuation_date": DAY}
    return alm.Study.from_dict({"format": 1, "fund": fund, "assumptions": {"curve": 0.04}})


def test_a_study_keeps_a_copy_of_a_frame_and_shows_only_its_digest():
    frame = pd.read_csv(StringIO(MEMBERS)).assign(name=["Invented One", "Invented Two"])
    study = study_of(frame)
    frame.loc[0, "age"] = 300

    again = pickle.loads(pickle.dumps(study.replace({"paths": 50})))
    inputs, problems = read_files(again)

    reading = next(each for each in inputs.readings if each.role == "members")
    assert (problems, reading.file) == ([], "fund.members")
    assert reading.sha256 in again.model_dump_json()
    assert "Invented" not in again.model_dump_json() + repr(again) + repr(reading)
    assert study_of(frame).fund.members != study.fund.members


def test_a_bad_frame_is_refused_by_its_key_and_position():
    frame = pd.read_csv(StringIO(MEMBERS)).assign(age=[50, 300])

    (problem,) = read_files(study_of({"file": frame, "scale": 1}))[1]

    assert problem.startswith('fund.members, row 1 (iloc), column "age"')


def members_book(path, spoil, **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["sex", "DOB", "status", "pension", "NRA"])
        for row in (1, 2, 3):
            sheet.write_row(row, 0, ["F", 25_000, "deferred", 1000])
        spoil(sheet)
    return path


def row_of_errors(row):
    return lambda sheet: [sheet.write_formula(row, at, "=X!A1", None, "#REF!") for at in range(5)]


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (row_of_errors(2), 'row 3, column "sex": "#REF!"'),
        (row_of_errors(4), 'row 5, column "sex": "#REF!"'),
        (lambda sheet: sheet.write_formula("E3", "=NA()", None, "#N/A"), 'row 3, column "NRA"'),
        (lambda sheet: sheet.merge_range("E2:E3", 60), 'row 3, column "NRA": the cell is merged'),
        (lambda sheet: sheet.write_formula("E4", "=30*2", None, ""), "row 4, .*no stored value"),
        (lambda sheet: sheet.write_formula("D4", "=30*2"), "row 4, .*no stored value"),
    ],
)
def test_what_a_workbook_shows_is_not_taken_for_an_empty_cell(tmp_path, spoil, expected):
    with pytest.raises(InputError, match=expected):
        read_members(members_book(tmp_path / "members.xlsx", spoil), DAY)


def test_a_formula_with_a_stored_value_is_read(tmp_path):
    path = members_book(
        tmp_path / "m.xlsx", lambda sheet: sheet.write_formula("E2", "=6*10", None, 60)
    )

    assert read_members(Source(str(path)), DAY).value["retirement_age"].iloc[0] == 60


def test_serial_dates_count_from_the_workbooks_own_day_zero(tmp_path):
    ages = [
        read_members(members_book(tmp_path / "m.xlsx", id, date_1904=mac), DAY).value["age"].iloc[0]
        for mac in (False, True)
    ]

    assert ages[0] - ages[1] == pytest.approx(4, abs=0.01)


def test_an_encrypted_workbook_asks_for_a_copy_without_its_password(tmp_path):
    content = (
        bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600) + "EncryptedPackage".encode("utf-16-le")
    )
    (tmp_path / "m.xlsx").write_bytes(content)

    assert "password" in refusal(read_members, tmp_path / "m.xlsx", DAY)


def test_a_sheet_is_found_wherever_the_workbook_keeps_it(tmp_path):
    first = write_workbook(tmp_path / "a.xlsx", Notes=[["x"]], Curve=[["term", "rate"], [20, 0.04]])
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b'Target="worksheets/', b'Target="/xl/worksheets/')
            new.writestr(name, content)

    assert read_curve(tmp_path / "b.xlsx").value.spot(20) == pytest.approx(0.04)


def test_parquet_with_decimal_columns_and_an_index_follows_units(tmp_path):
    index = pd.MultiIndex.from_product([[1, 2], [0, 1]], names=["path", "year"])
    cells = {"inflation": 2, "return:equity": 4, "spot:10": 3}
    frame = pd.DataFrame({name: [Decimal(value)] * 4 for name, value in cells.items()}, index)
    parquet.write_table(pa.Table.from_pandas(frame), tmp_path / "set.parquet")

    for source in (tmp_path / "set.parquet", frame):
        found = read_scenarios(Source(source, units="percent")).value
        assert np.expm1(found.log_returns[:, 0, 1]) == pytest.approx(0.04)
    assert "percent" in refusal(read_scenarios, tmp_path / "set.parquet")
