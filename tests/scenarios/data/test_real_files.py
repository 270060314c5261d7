"""Tables as analysts have them: each gives the clean table's figures, or says why it cannot."""

from datetime import date

import numpy as np
import pytest

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from scenarios.data.assumptions import read_assumptions
from scenarios.data.curves import read_curve
from scenarios.data.markets.history import read_markets
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.history import read_mortality
from tests.tables import refusal, write, write_workbook

DAY = date(2023, 12, 31)
MEMBERS = "sex,age,status,count,pension"
VIEWS = "asset,return,volatility,bills,equity\nbills,3%,1%,1\nequity,7%,16%,.1,1"
MARKETS = "year,inflation,bills,short_yield,long_yield,equity\n"


def members(path):
    return read_members(path, DAY)


def flows(path):
    return read_cash_flows(path, DAY.year)


@pytest.mark.parametrize(
    "text",
    [
        "Sex,Age at 31/12/2023,Status code,Participants,Gross annual pension¹\nM,70,RET,2,1200",
        f"{MEMBERS} p.a. (paid monthly)\nM,70,P,2,1200",
        f"{MEMBERS} ($/mo)\nM,70,P,2,100",
        f"{MEMBERS} (monthly at year end)\nM,70,P,2,100",
        f",,,,Monthly\n{MEMBERS}\nM,70,P,2,100",
        f",,,,Total\n{MEMBERS}\nM,70,P,2,2400",
        "sex,age,status,count (000s),pension\nM,70,P,0.002,1200",
        f'{MEMBERS}\nM,="70",P,2,"$1,200"',
        "sex;age;status;count;pension\nM;70;P;2;1.200,- €",
        f"{MEMBERS}\nM,70,P,2,1200\nM Total,,,2,1200",
        f"{MEMBERS},,\nM,70,P,2,1200,,checked",
        f'"{MEMBERS}"\n"M,70,P,2,1200"',
        "sex,DOB,status,count,pension\nM,31121953,P,2,1200",
        'sex,DOB,status,count,pension\nM,"Thursday, 31st of December 1953",P,2,1200',
    ],
)
def test_members_are_read_as_their_labels_say(tmp_path, text):
    found = members(write(tmp_path, text)).value

    assert found[["age", "count", "pension"]].to_numpy().tolist() == [[70, 2, 1200]]


@pytest.mark.parametrize(
    ("heading", "day"),
    [("DOB (dd/mm/yyyy)", "01/12/1953"), ("DOB (mm/dd/yy)", "12/01/53"), ("DOB", "01.12.1953")],
)
def test_a_heading_or_dots_settle_the_order_of_a_date(tmp_path, heading, day):
    found = members(write(tmp_path, f"sex,{heading},pension\nM,{day},1200")).value

    assert found["age"].item() == pytest.approx(70 + 30 / 366)


@pytest.mark.parametrize(("heading", "cell"), [("year of birth", 1953), ("Age last birthday", 70)])
def test_a_whole_year_stands_for_its_middle(tmp_path, heading, cell):
    found = members(write(tmp_path, f"sex,{heading},pension\nM,{cell},1200")).value

    assert found["age"].item() == 70.5


def test_dates_that_excel_has_half_converted_are_refused(tmp_path):
    rows = [["sex", "DOB", "pension"], ["M", "15/03/1953", 900], ["F", date(1943, 1, 12), 900]]

    assert "swapped" in refusal(members, write_workbook(tmp_path / "m.xlsx", Members=rows))


def test_a_second_sheet_of_members_is_not_dropped_in_silence(tmp_path):
    sheets = {
        "Retired": [["sex", "age", "pension"], ["M", 70, 900]],
        "Left": [["sex", "age", "due on leaving"], ["M", 50, 900]],
    }

    assert '"Left"' in members(write_workbook(tmp_path / "m.xlsx", **sheets)).reading.warnings[0]


def test_pensions_that_are_too_small_to_be_meant_get_a_warning(tmp_path):
    read = members(write(tmp_path, f"{MEMBERS}\nM,70,P,2,1.200"))

    assert "under 100 a year" in read.reading.warnings[0]


@pytest.mark.parametrize(
    ("unit", "size"),
    [("(in 1,000)", 1e3), ("(1000 EUR)", 1e3), ("(T€)", 1e3), ("k", 1e3), ("(x € 1.000)", 1e3),
     ("(mm)", 1e6), ("(MSEK)", 1e6), ("(x1,000,000)", 1e6), ("(Mrd. EUR)", 1e9),
     ("(2000 prices)", 1)],
)  # fmt: skip
def test_a_headings_unit_scales_its_amounts(tmp_path, unit, size):
    found = flows(write(tmp_path, f"year\tfixed {unit}\n2024\t5")).value

    assert found["fixed"].item() == 5 * size


def test_a_pdf_pasted_into_one_column_is_split(tmp_path):
    lines = ["Year Fixed Inflation-linked", "2024 1,000,000 4,000", "2025 2,000,000 5,000"]
    path = write_workbook(tmp_path / "f.xlsx", Flows=[[line] for line in lines])

    assert flows(path).value.to_numpy().tolist() == [[1e6, 4e3], [2e6, 5e3]]


@pytest.mark.parametrize(
    "text",
    [
        "Plan year,Nominal cash flows,Real cash flows\nYear 1,1,2\nYear 2,3,$ -",
        ",2024,2025\nfixed,1,3\nreal,2,0",
        "date,fixed,real\n45657,1,2\n46022,3,0",
    ],
)
def test_an_actuarys_layouts_give_the_same_cash_flows(tmp_path, text):
    assert flows(write(tmp_path, text)).value.reset_index().to_numpy().tolist() == [
        [2024, 1, 2],
        [2025, 3, 0],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "maturity (days),rate (% par an)\n365,4\n730,5",
        "tenor,rate\nO/N,3\n1Y,4\n2Y,5\nSource: the swap desk",
        f"maturity,rate\n1,{np.log(1.04)}\n2,{np.log(1.05)}\nNote: continuously compounded",
        f"maturity,rate (semi-annual)\n1,{2 * 1.04**0.5 - 2}\n2,{2 * 1.05**0.5 - 2}",
        f"maturity,rate\n1,0.04\n2,{(1 - 1.05**-2) / (1 / 1.04 + 1.05**-2)}\nNote: par yields",
    ],
)
def test_a_curve_is_read_as_its_labels_and_notes_say(tmp_path, text):
    assert read_curve(write(tmp_path, text)).value.spot([1, 2]) == pytest.approx([0.04, 0.05])


@pytest.mark.parametrize(
    "text",
    [
        "Asset,10-year expected return,Annual risk\nbills,3%,1%\nequity,7%,16%\n\nCorrelations\n"
        ",equity,bills\nequity,1\nbills,.1,1",
        "asset,return (bp),volatility (bp),bills,equity\nbills,300,100,1\nequity,700,1600,.1,1",
        f"Arithmetic means are on page 2\n{VIEWS}".replace("return", "geometric return"),
    ],
)
def test_a_consultants_layouts_give_the_same_views(tmp_path, text):
    views = read_assumptions(write(tmp_path, text)).value

    assert (views.returns["equity"], views.volatilities["equity"]) == (0.07, 0.16)
    assert views.correlations.loc["bills", "equity"] == 0.1


@pytest.mark.parametrize(
    "labels",
    [("Dec-01", "Dec-02", "Geometric mean"), ("2001-12", "2002-12", "Max"), (2001, 2002, "2003*")],
)
def test_only_whole_years_of_history_are_read(tmp_path, labels):
    text = MARKETS + "".join(f"{label},2%,3%,3.5%,5%,7%\n" for label in labels)

    history = read_markets(write(tmp_path, text)).value

    assert history.returns["equity"].to_dict() == {2001: 0.07, 2002: 0.07}


@pytest.mark.parametrize(
    "text", ["age,qx,qy\n60,.02,.01\n61,.04,.03", "age,PFA\n60-61,.01\n61-62,.03"]
)
def test_life_tables_conventions_give_the_womens_rates(tmp_path, text):
    rates = read_base_table(write(tmp_path, text), "female", rates="q").value

    assert rates.to_dict() == pytest.approx({60: -np.log(0.99), 61: -np.log(0.97)})


def test_a_statistics_offices_download_gives_its_rates(tmp_path):
    rows = "2020,Y60,10,1\n2020,All ages,10,1\n2021*,Y60,30,2"
    path = write(tmp_path, f"TIME_PERIOD,age,deaths,mid-year population (000s)\n{rows}")

    assert read_mortality(path).value["total"].rates.loc[60].to_dict() == {2020: 0.01, 2021: 0.015}


@pytest.mark.parametrize(
    ("reader", "text", "said"),
    [
        (members, f"{MEMBERS} (p.w.)\nM,70,P,1,90", "not yearly amounts"),
        (members, f"{MEMBERS}\nH,70,P,1,900\nM,70,P,1,900", "mujer"),
        (members, "sex,age (31/12/2020),pension\nM,70,900", "not at the valuation date"),
        (members, "sex,age,#,pension\nM,70,5,900\nM,71,5,900", "count of members"),
        (flows, "year,fixed (£000),real\n2024,1,2", "scale = 1_000"),
        (flows, "£m,2024,2025\nfixed,1,3\nreal,2,0", "scale = 1_000_000"),
        (flows, "year,fixed,unit\n2024,1,thousands", "scale = 1_000"),
        (read_assumptions, f"Arithmetic returns\n{VIEWS}", 'measure = "arithmetic"'),
        (read_assumptions, f"{VIEWS}\nNote: net of inflation", "nominal"),
        (read_assumptions, VIEWS.replace("equity", "US inflation"), "cannot be bought"),
        (read_markets, f"{MARKETS[:-1]} (real)\n2001,2%,3%,3%,5%,7%", "simple, nominal"),
        (
            read_markets,
            MARKETS + "".join(f"2001-{month:02},2%,.3%,4%,5%,1%\n" for month in range(1, 13)),
            "past twelve months",
        ),
        (
            read_markets,
            MARKETS.replace("inflation", "CPI") + "2001,2,3,3.1,5,7\n2002,2.6,3,3.2,5,7",
            "price index",
        ),
        (read_mortality, "year,age,deaths,exposure (initial)\n2020,60,1,99", "central exposure"),
    ],
)
def test_labels_or_sizes_that_change_the_meaning_are_asked_about(tmp_path, reader, text, said):
    assert said in refusal(reader, write(tmp_path, text))
