"""A file is known for what it is, and nothing in it is dropped or chosen in silence."""

import re
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from scenarios import InputError, Source, read_assumptions, read_curve, read_markets, read_mortality
from scenarios.data.curves import read_breakevens, read_curve_history
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.improvements import read_improvements
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.improvements import ProjectionTable
from scenarios.mortality.window import Window
from tests.tables import refusal, write, write_workbook

DAY = date(2023, 12, 31)
FLAT = YieldCurve.flat(0.04)
REAL = "Date,5 YR,7 YR,10 YR,20 YR,30 YR\n12/29/2023,2,2,2,2,2"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.csv", REAL),
        ("t.csv", "DATE,DFII5,DFII30\n2023-12-29,2,2"),
        ("t.csv", "maturity,real yield\n5,2.01%\n30,2.01%"),
        ("t.csv", "maturity,real_yield\n5,2.01%\n30,2.01%"),
        ("t.csv", "Real zero-coupon yields\nmaturity,rate\n5,2.01%\n30,2.01%"),
        ("t.csv", "Index-linked gilt yields\nmaturity,rate\n5,2.01%\n30,2.01%"),
        ("real.csv", "maturity,rate\n5,2.01%\n30,2.01%"),
    ],
)
def test_a_real_curve_gives_breakevens_and_never_a_nominal_curve(tmp_path, name, text):
    path = write(tmp_path, text, name)

    assert "not today's nominal" in refusal(read_curve, path)
    assert read_breakevens(path, FLAT).value.spot([1, 10, 50]) == pytest.approx(1.04 / 1.0201 - 1)


def test_a_plain_table_holds_breakevens_unless_it_is_said_to_be_real(tmp_path):
    plain = write(tmp_path, "maturity,rate\n1,1%\n20,1%")
    both = write(tmp_path, "maturity,rate,breakeven\n1,4%,3%\n20,4%,3%", "both.csv")

    assert read_breakevens(plain, FLAT).value.spot(5) == pytest.approx(0.01)
    assert read_breakevens(plain, FLAT, kind="real").value.spot(5) == pytest.approx(1.04 / 1.01 - 1)
    assert read_breakevens(both, FLAT).value.spot(5) == pytest.approx(0.03)
    assert read_curve(both).value.spot(5) == pytest.approx(0.04)
    assert "nominal" in refusal(
        read_breakevens, write(tmp_path, "DATE,DGS1,DGS5\n2023-12-29,4,4"), FLAT
    )


@pytest.mark.parametrize("headings", ["rate,real_yield", "spot (nominal),spot (real)"])
def test_one_table_gives_both_curves(tmp_path, headings):
    path = write(tmp_path, f"maturity,{headings}\n1,4,1\n20,4,1")

    assert read_curve(path).value.spot(5) == pytest.approx(0.04)
    assert read_breakevens(path, FLAT).value.spot(5) == pytest.approx(1.04 / 1.01 - 1)


def test_the_column_that_is_named_is_the_one_that_is_read(tmp_path):
    path = write(tmp_path, "maturity,RPI,CPI\n1,3,2\n20,3,2")

    assert "columns = { rate =" in refusal(read_breakevens, path, FLAT)
    named = Source(path, columns={"rate": "RPI"})
    assert read_breakevens(named, FLAT).value.spot(5) == pytest.approx(0.03)


def test_one_day_has_one_curve_however_it_is_written(tmp_path):
    path = write(tmp_path, "date,1Y,20Y\n2020-12-31,1,2\n31.12.2020,3,4")

    assert "two different curves" in refusal(read_curve_history, path)


def test_freds_codes_are_par_yields_and_a_holiday_is_passed_over(tmp_path):
    text = "observation_date,DGS6MO,DGS2,DGS30\n2023-12-28,6,6,6\n2023-12-29,.,.,."

    curve = read_curve(write(tmp_path, text), valuation_date=DAY).value

    assert curve.spot([1, 30]) == pytest.approx(1.03**2 - 1)


def test_hqm_months_stand_under_their_years_and_compound_half_yearly(tmp_path):
    text = "HQM curve,,,,\n,2022,,2023,\nMaturity,Nov,Dec,Nov,Dec\n1,3,4,5,6\n30,3,4,5,6"
    path = write(tmp_path, text)

    assert read_curve(path, valuation_date=date(2023, 12, 29)).value.spot(9) == pytest.approx(
        0.0609
    )
    assert read_curve(path, column="Dec 2022").value.spot(9) == pytest.approx(0.0404)
    assert "Dec 2022" in refusal(read_curve, path, column="Dec")


@pytest.mark.parametrize(
    "text",
    [
        "date,1Y,20Y\n2019-06-28,9,9\n2019-12-31,3,3\n2020-12-31,.05,.05\n2022-12-30,4,4",
        ",12 m,240 m\n201912,3,3\n202012,.05,.05\n202112,,\n202212,4,4",
        "year,maturity,rate\n2019,1,3\n2019,20,3\n2020,1,.05\n2020,20,.05\n2022,1,4\n2022,20,4"
        "\nTotal,63,14.1",
        "maturity,2019-12-31,2020-12-31,2022-12-30\n1,3,.05,4\n20,3,.05,4",
    ],
)
def test_a_history_of_curves_has_one_unit_and_names_its_holes(tmp_path, text):
    read = read_curve_history(write(tmp_path, text))

    spot = {year: float(curve.spot(10)) for year, curve in read.value.items()}
    assert spot == pytest.approx({2019: 0.03, 2020: 0.0005, 2022: 0.04})
    assert "2021" in read.reading.warnings[0]


def test_the_published_histories_of_curves_open(shared):
    folder = shared / "data/curve-history"
    gilts = read_curve_history(folder / "boe_nominal_1970_2015.xlsx").value
    rpi = read_curve_history(folder / "boe_inflation_1979_2015.xlsx", nominal=gilts).value
    us = read_curve_history(folder / "liu_wu_monthly.xlsx").value

    assert [(min(each), max(each)) for each in (gilts, rpi, us)] == [
        (1970, 2015),
        (1985, 2015),
        (1961, 2022),
    ]
    last = [gilts[2015].spot(25), rpi[2015].spot(25), us[2022].spot(30)]
    assert 100 * np.log1p(last) == pytest.approx([2.802443, 3.481297, 3.911259])


def test_assumptions_state_classes_and_liquidity(tmp_path):
    text = (
        "asset,class,liquidity,return,volatility,a,b,c\na,Gilts,,4%,9%,1\nb,,illiquid,7%,9%,0,1\n"
    )

    views = read_assumptions(write(tmp_path, text + "c,credit,,5%,7%,0,0,1")).value

    assert (views.classes, views.illiquid) == ({"a": "government", "c": "credit"}, ("b",))
    assert 'row 4, column "class"' in refusal(
        read_assumptions, write(tmp_path, text + "c,art,,5%,7%,0,0,1")
    )
    assert read_assumptions(write(tmp_path, "class,return,volatility\na,4%,9%")).value.assets == [
        "a"
    ]


def test_a_staircase_of_headings_opens_without_its_row_for_inflation(tmp_path):
    steps = [
        "Compound Return 2024",
        "Annualized Volatility",
        "Arithmetic Return 2025",
        "Compound Return 2025",
    ]
    rows = [["Invented"], *([None, f"{step} (%)"] for step in steps)]
    rows += [["BONDS", "U.S. Inflation", 2.4, 2.41, 1.6, 2.5, 1, "Notes"]]
    rows += [
        [None, "Notes", 4, 4.1, 5, 3, -0.2, 1, "Shares"],
        ["EQUITY", "Shares", 7, 8.2, 16, 6, 0, 0.3, 1],
    ]
    path = write_workbook(tmp_path / "house.xlsx", Matrix=rows)

    read = read_assumptions(path)

    assert read.value.returns.to_dict() == {"Notes": 0.04, "Shares": 0.07}
    assert read.value.covariance.loc["Notes", "Shares"] == pytest.approx(0.3 * 0.05 * 0.16)
    assert read_assumptions(path, "arithmetic").value.returns["Shares"] == pytest.approx(0.082)
    assert "inflation" in read.reading.warnings[0]


@settings(max_examples=12)
@given(st.integers(3, 30), st.integers(0, 1000))
def test_a_true_matrix_opens_once_rounded_and_moves_only_within_its_rounding(size, seed):
    draws = np.random.default_rng(seed).normal(size=(size, max(size // 2, 3)))
    names = [f"asset {n}" for n in range(size)]
    printed = np.corrcoef(draws).round(2)
    frame = pd.DataFrame(printed, names, names).assign(**{"return": "5%", "volatility": "9%"})

    read = read_assumptions(frame)

    moved = np.abs(read.value.correlations.to_numpy() - printed).max()
    assert moved <= 0.005 + 1e-12
    assert bool(moved) == any("rounding" in note for note in read.reading.notes)


def factors(heading):
    months = (f"{year}{month:02},0.50,1,0.25" for year in (2000, 2001) for month in range(1, 13))
    yearly = f"Annual Factors: January-December\n{heading}\n2000,6,12,3"
    return "\n".join(["Invented factors", "", heading, *months, "", yearly])


def test_an_excess_return_gets_bills_added_or_is_refused(tmp_path):
    path = write(tmp_path, factors(",Mkt-RF,SMB,RF"))

    history = read_markets(path, supplement="builtin", years=(2000, 2001)).value

    assert history.returns.loc[2001].to_dict() == pytest.approx({"equity": 1.0075**12 - 1})
    assert "excess" in refusal(read_markets, path, supplement="builtin", assets={"small": "SMB"})


HISTORY = "year,inflation,short_yield,{}\n2000,2,3,4,9\n2001,2,3.5,4,-5\n2002,1,3,5,7"


@pytest.mark.parametrize(
    ("title", "headings"),
    [
        ("Real returns", "long_yield,shares"),
        ("Returns in excess of bills", "long_yield,shares"),
        ("", "long_yield,Real equity return"),
        ("", "long_yield,shares (inflation-adjusted)"),
        ("", "long_yield,ln_shares"),
        ("", "long_yield (real),shares"),
    ],
)
def test_history_that_is_not_simple_and_nominal_is_refused(tmp_path, title, headings):
    path = write(tmp_path, f"{title}\n" + HISTORY.format(headings))

    assert "simple, nominal" in refusal(read_markets, path)


@pytest.mark.parametrize(
    ("title", "heading"),
    [("Real estate returns", "Real estate"), ("Real returns are overleaf", "shares (nominal)")],
)
def test_the_word_real_alone_refuses_nothing(tmp_path, title, heading):
    path = write(tmp_path, f"{title}\n" + HISTORY.format(f"long_yield,{heading}"))

    assert read_markets(path).value.returns.loc[2002, heading] == 0.07


@pytest.mark.parametrize(
    ("reader", "text", "said"),
    [
        (read_markets, HISTORY.format("long_yield,x").replace("200", "215"), "projection"),
        (read_mortality, "geo,year,age,mx\nAA,2000,70,0.02\nBB,2001,70,0.02", "AA, BB"),
        (read_curve, "maturity,spread (bp)\n1,90\n20,110", '"spread"'),
        (read_curve, "type,maturity,rate\nreal,1,1\nreal,20,1", '"real"'),
    ],
)
def test_a_file_of_another_sort_is_named(tmp_path, reader, text, said):
    assert said in refusal(reader, write(tmp_path, text))


def test_a_spread_is_a_yield_less_the_long_yield_and_no_asset(tmp_path):
    rows = "\n2000,2,3,4,9,5\n2001,2,3,4,-5,5.5\n2002,2,3,5,7,"
    path = write(tmp_path, "year,inflation,short_yield,long_yield,shares,AA" + rows)

    history = read_markets(path, spreads={"credit": "AA"}).value

    assert list(history.returns) == ["shares"]
    assert history.spreads["credit"].tolist() == pytest.approx([0.015, np.nan], nan_ok=True)
    assert "not a spread" in refusal(read_markets, path, spreads={"credit": "inflation"})


def hmd(folder, name, title, figure, years=range(2000, 2008)):
    rows = (
        f"{year} {age} {figure} {figure} {2 * figure}" for year in years for age in (60, 61, 62)
    )
    write(folder, "\n".join([title, "", "Year Age Female Male Total", *rows]), name)


@pytest.mark.parametrize(
    ("name", "title", "expected"),
    [
        (
            "Exposures_1x1.txt",
            "Westmark, Exposure to risk (period 1x1)",
            "Eastmark and of Westmark",
        ),
        ("Population.txt", "Eastmark, Population size (1-year)", "add Exposures_1x1.txt"),
    ],
)
def test_deaths_are_divided_only_by_their_own_exposures(tmp_path, name, title, expected):
    hmd(tmp_path, "Deaths_1x1.txt", "Eastmark, Deaths (period 1x1)", 10)
    hmd(tmp_path, name, title, 1000)

    assert expected in refusal(read_mortality, tmp_path)


def test_a_folder_in_the_databases_layout_keeps_its_own_credit_and_names_what_it_lacks(tmp_path):
    hmd(tmp_path, "Deaths_1x1.txt", "Eastmark, Deaths (period 1x1)", 10)
    hmd(tmp_path, "Exposures_1x1.txt", "Eastmark, Exposure (period 1x1)", 1000, range(2000, 2007))
    (tmp_path / "._Deaths_1x1.txt").write_bytes(b"\0\5\26\7Mac OS X")

    read = read_mortality(tmp_path)

    assert "Human" not in read.reading.source
    assert "exposures of total are missing for 2007" in refusal(
        Window().samples, [read.value["total"]]
    )


def test_eurostats_ages_are_read_and_a_young_open_group_is_a_warning(tmp_path):
    ages = ("Y_LT1", "Y70", "Y71", "Y72", "Y_GE73")
    rows = (f"{year},{age},0.02" for year in range(2000, 2006) for age in ages)

    read = read_mortality(write(tmp_path, "\n".join(["year,age,mx", *rows])))

    assert read.value["total"].rates.dropna().index.tolist() == [0, 70, 71, 72]
    assert "73+" in read.reading.warnings[0]
    assert Window().samples([read.value["total"]])[0].ages.tolist() == [70, 71, 72]


def grid(cell, years=range(2020, 2024)):
    return pd.DataFrame({year: {age: cell(age, year) for age in range(55, 85)} for year in years})


@pytest.mark.parametrize("cell", [lambda x, y: (x - 70) / 2000, lambda x, y: (90 - x) / 2000])
def test_a_scale_is_read_as_one_and_gets_one_message_as_a_base_table(cell):
    assert read_improvements(grid(cell), "male").value.rates.loc[60, 2021] == cell(60, 2021)
    message = refusal(read_base_table, grid(cell), "male", rates="q", year=2020)
    assert "under improvements" in message
    assert "\n" not in message


def test_a_scale_of_improvements_in_q_is_no_table_of_q(tmp_path):
    scale = grid(lambda x, y: (95 - x + y - 2020) / 2000)
    path = write(tmp_path, "q-style improvements\n" + scale.to_csv(index_label="age"))

    assert read_improvements(path, "male").value.rates.loc[60, 2021] == 0.018


@pytest.mark.parametrize(("title", "cell"), [("", 0.15), ("Improvements (%)\n", 0.0015)])
def test_a_scale_a_hundred_times_out_is_asked_about(tmp_path, title, cell):
    path = write(tmp_path, title + grid(lambda x, y: cell).to_csv(index_label="age"))

    advice = offered(refusal(read_improvements, path, "male"))

    assert read_improvements(Source(path, **advice), "male").value.rates.iloc[0, 0] == 0.0015


def test_a_probability_of_one_ends_a_base_table(tmp_path):
    rates = base_table(write(tmp_path, "age,qx\n97,0.3\n98,0.4\n99,1\n100,0.5")).value

    assert np.exp(-rates).to_dict() == pytest.approx({97: 0.7, 98: 0.6, 99: 0}, abs=1e-6)


def test_a_projection_gives_improvements_and_is_no_history():
    table = grid(lambda x, y: 0.005 * 1.1 ** (x - 55) * 0.98 ** (y - 2020), range(2020, 2150))

    found = read_improvements(table, "female").value

    assert isinstance(found, ProjectionTable)
    assert found.rates.to_numpy() == pytest.approx(0.02)
    assert "projection, not history" in refusal(read_mortality, table, rates="q")


def test_a_scale_in_the_societys_workbook_has_a_sheet_for_each_sex(tmp_path):
    def sheet(rate):
        return [["Invented scale"], [None, 2020, "2021+"], ["≤ 20", rate, rate], [21, rate, rate]]

    path = write_workbook(tmp_path / "scale.xlsx", Male=sheet(0.01), Female=sheet(-0.02))

    assert read_improvements(path, "female").value.rates.loc[20, 2021] == -0.02


def test_soa_scales_are_read_by_number():
    assert read_improvements(3610, "male").value.rates.loc[20, 1951] == -0.0149
    assert (
        read_improvements(924, "male").value.at(np.array([1995, 2080]))[65].tolist() == [0.014] * 2
    )
    assert "no improvement scale" in refusal(read_improvements, 3534, "male")
    assert "under improvements" in refusal(read_base_table, 3610, "male")


def test_tables_side_by_side_each_keep_their_own_ages(tmp_path):
    path = write(
        tmp_path, "Age,Male retired,,Age,Child\n60,0.01,,0,0.001\n61,0.02,,1,0.001\n62,0.03,,,"
    )

    for heading, ages in (("Male retired", [60, 61, 62]), ("Child", [0, 1])):
        source = Source(path, columns={"age": "Age", "q": heading})
        assert read_base_table(source, "male").value.index.tolist() == ages


def members(source):
    return read_members(source, DAY)


def base_table(source, **keys):
    return read_base_table(source, "male", **keys)


def curve(source, **keys):
    keys = {
        name.removeprefix("curve_").replace("date", "day"): value for name, value in keys.items()
    }
    return read_curve(source, valuation_date=DAY, **keys)


DOUBTS = [
    (members, "sex,age,pension,pension\nM,70,100,200"),
    (members, "sex,age,benefit,annuity\nM,70,100,200"),
    (members, "sex,DOB,pension\nM,01/02/1950,100"),
    (members, "sex,DOB,status,pension\nM,25/02/15,retired,100"),
    (members, "sex;age;pension\nM;70;1.200"),
    (members, "In thousands,,\nsex,age,pension\nM,70,12"),
    (members, "sex,age,pension,weight\nM,70,100,2\nF,70,100,2"),
    (members, "sex,age (at entry),pension\nM,70,100"),
    (members, "sex,age,pension,spouse pension\nM,70,9000,300"),
    (members, "sex,age,pension (%)\nM,70,9000"),
    (lambda source: read_cash_flows(source, 2023), "year,benefits (real)\n2024,10"),
    (curve, "month,1Y,20Y\n202211.0,3,4\n202212.0,3,4"),
    (curve, "maturity,rate\n1,0.2\n20,0.25"),
    (curve, "maturity,north,south\n1,3,4\n20,3,4"),
    (curve, "curve,1Y,20Y\n17,3,4\n18,3,4"),
    (curve, "date,1Y,20Y\n2020-01-31,3,4\n2020-02-28,3,4"),
    (curve, "Date,1 Yr,2 Yr,30 Yr\n12/29/2023,4.8,4.2,4.0"),
    (base_table, "age,rate\n60,0.01\n61,0.011"),
    (base_table, "age,qx2007,Male,Female\n60,0.009,0.01,0.007\n61,0.01,0.011,0.008"),
    (base_table, "age,qx\n60,1.2\n61,1.3"),
    (read_assumptions, "asset,arithmetic return,volatility\na,5%,9%"),
    (
        read_markets,
        "country,year,inflation,short_yield,long_yield,bills\nA,2000,2,3,4,3.1\nB,2000,2,3,4,3.1",
    ),
]


def offered(message):
    """Return the first key that a message offers, as a user would copy it into the study."""
    first_choice = re.sub(r'"…": ([^,]+),', r'"\1"', message)
    key = re.search(r'\b\w+ = (\{.*?\}|"[^"]*"|[\d_-]+)', first_choice)
    assert key, message
    return tomllib.loads(key[0])


@pytest.mark.parametrize(("reader", "text"), DOUBTS)
def test_the_key_that_a_refusal_offers_ends_the_refusal(tmp_path, reader, text):
    path = write(tmp_path, text)
    with pytest.raises(InputError) as caught:
        reader(path)
    advice = offered(caught.value.problems[0])

    is_option = advice.keys() <= Source.__dataclass_fields__.keys()
    read = reader(Source(path, **advice)) if is_option else reader(path, **advice)

    assert read.reading.rows


def test_one_fault_in_many_columns_gets_few_messages():
    assert len(refusal(read_mortality, grid(lambda x, y: "x", range(1950, 2000)), rates="m")) < 1000


def test_the_manual_lists_the_code_of_every_warning():
    root = Path(__file__).parents[3]
    readers = [*root.glob("scenarios/data/**/*.py"), *root.glob("alm/liabilities/readers/*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in readers)
    manual = (root / "docs/input-files.md").read_text(encoding="utf-8")

    codes = set(re.findall(r'\.warn\(\s*"([a-z-]+)"', source))

    assert len(codes) > 20
    assert {code for code in codes if f"`{code}`" not in manual} == set()


def test_a_projection_of_central_rates_gives_probabilities(tmp_path):
    path = write(tmp_path, "year,age,mx\n2030,90,0.2\n2031,90,0.1")

    q = read_improvements(path, "male").value.q

    assert q.loc[90].tolist() == pytest.approx([0.181269, 0.095163], abs=1e-6)


def test_a_curve_of_the_autumn_does_not_stand_for_its_years_end(tmp_path):
    path = write(tmp_path, "date,1Y,20Y\n2019-12-31,3,3\n2020-10-30,4,4")

    assert list(read_curve_history(path).value) == [2019]
