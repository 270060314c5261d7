from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.data.annuity_prices import read_annuity_prices
from scenarios.data.builtin import builtin_markets
from scenarios.data.markets.history import read_markets
from scenarios.data.source import Source
from tests.tables import dialects, rates, refusal, write

HEADINGS = "date,inflation,bills,short_yield,long_yield,equity"
GOYAL = "data/markets/goyal_welch_zafirov_Data2024.xlsx"


def yearly(folder, *rows):
    return write(folder, "\n".join([HEADINGS, *rows]))


def plain_rows(*years):
    return [f"{year},0.02,0.03,0.035,0.05,0.0{year % 10}" for year in years]


@given(dialects, st.lists(rates(-0.5, 0.5), min_size=3, max_size=9), st.booleans(), st.data())
def test_any_dialect_reads_back_unchanged(tmp_path_factory, dialect, equity, newest_first, data):
    economy = [data.draw(rates(low, low + 0.01)) for low in (0.02, 0.03, 0.041, 0.05)]
    rows = [[date(1990 + i, 12, 31), *economy, gain] for i, gain in enumerate(equity)]
    path = dialect.write(
        tmp_path_factory.mktemp("markets"), HEADINGS.split(","), rows[:: -1 if newest_first else 1]
    )

    history = read_markets(path, assets={"equity": "equity"}).value

    assert history.returns["equity"].to_dict() == dict(enumerate(equity, start=1990))
    assert history.economy.loc[1991].tolist() == economy


@pytest.mark.parametrize(
    "label",
    ["{y}{m:02}", "{y}-{m:02}", "{y}.{m:02}", "{y}M{m}", "{m}/{y}", "{m}/1/{y}", "1/{m}/{y}",
     "{y}-{m:02}-28", "{name} {y}", "{name}-{short:02}"],
)  # fmt: skip
def test_months_compound_to_whole_years_only(tmp_path, label):
    months = pd.period_range("2000-07", "2002-10", freq="M")
    rows = [
        label.format(y=p.year, m=p.month, name=p.strftime("%b"), short=p.year % 100)
        + f",0.2%,0.3%,{3 + p.month / 100}%,5%,1%"
        for p in months
    ]

    history = read_markets(yearly(tmp_path, *rows)).value

    assert history.returns["equity"].to_dict() == {2001: pytest.approx(1.01**12 - 1)}
    assert history.economy.loc[2001, "short_yield"] == 0.0312


@pytest.mark.parametrize("label", ["2001Q{}", "Q{} 2001", "2001{}"])
def test_quarters_compound(tmp_path, label):
    rows = [label.format(quarter) + ",0.5%,1%,4.1%,5%,2%" for quarter in range(1, 5)]

    equity = read_markets(yearly(tmp_path, *rows)).value.returns["equity"]

    assert equity.to_dict() == {2001: pytest.approx(1.02**4 - 1)}


@pytest.mark.parametrize(
    "labels", [("2001", "2002", "2003 YTD"), ("2001-12-31", "2002-12-31", "2003-12-05")]
)
def test_a_year_under_way_is_left_out(tmp_path, labels):
    path = yearly(tmp_path, *(f"{label},2%,3%,3.5%,5%,7%" for label in labels))

    assert list(read_markets(path).value.returns.index) == [2001, 2002]


@pytest.mark.parametrize("label", ["12/31/{}", "31/12/{}", "1/1/{}"])
def test_dated_years_are_read_in_either_order(tmp_path, label):
    path = yearly(tmp_path, *(f"{label.format(year)},2%,3%,3.5%,5%,7%" for year in (2001, 2002)))

    assert list(read_markets(path).value.returns.index) == [2001, 2002]


def test_an_incomplete_first_year_is_left_out_with_a_warning(tmp_path):
    read = read_markets(yearly(tmp_path, "2000,,3%,3.5%,5%,7%", "2001,2%,3%,3.5%,5%,7%"))

    assert "no figure for 2000" in read.reading.warnings[-1]


def test_long_and_sideways_layouts_give_the_same_history(tmp_path):
    path = yearly(tmp_path, *plain_rows(2001, 2002, 2003))
    wide, expected = pd.read_csv(path, index_col=0), read_markets(path).value.variables()

    for layout in (wide.T.rename_axis("year"), wide.melt(ignore_index=False)):
        layout.to_csv(path)
        pd.testing.assert_frame_equal(read_markets(path).value.variables(), expected)


@pytest.mark.parametrize("hole", [[], ["1975,0.02,0.03,0.035,0.05,"]])
def test_a_hole_is_refused_with_its_year_and_column_unless_outside_the_years(tmp_path, hole):
    path = yearly(tmp_path, *plain_rows(1974), *hole, *plain_rows(1976, 1977))

    assert 'column "equity": there is no figure for the whole of 1975' in refusal(
        read_markets, path
    )
    assert len(read_markets(path, years=(1976, 1977)).value.returns) == 2
    assert "1978" in refusal(read_markets, path, years=(1976, 1978))


def test_each_column_may_have_its_own_units(tmp_path):
    history = read_markets(yearly(tmp_path, "2001,0.02,0.03,3.5,5,12")).value

    assert [*history.economy.iloc[0], *history.returns.iloc[0]] == [0.02, 0.03, 0.035, 0.05, 0.12]


def test_doubtful_units_are_asked_for(tmp_path):
    path = yearly(tmp_path, "2001,1%,0.3%,0.4,2%,7%")

    assert "0.4% or 40%" in refusal(read_markets, path)
    stated = read_markets(path, units={"short_yield": "percent"}).value
    assert stated.economy["short_yield"].item() == 0.004


def test_columns_that_are_not_what_they_were_taken_for_are_caught(tmp_path):
    annualised_bills = [f"2001-{month:02},0.2%,4%,4.1%,5%,1%" for month in range(1, 13)]

    assert "each row's period" in refusal(read_markets, yearly(tmp_path, *annualised_bills))
    growth = yearly(tmp_path, "2001,0.02,0.03,0.035,0.05,1.07")
    assert "growth factors" in refusal(read_markets, growth, units="decimal")
    daily = yearly(tmp_path, *(f"2001-01-{day},2%,3%,3%,5%,1%" for day in (15, 16, 17)))
    assert "not a month, a quarter or a year apart" in refusal(read_markets, daily)


def test_every_goyal_sheet_and_edition_tells_the_same_story(shared):
    expected = pd.read_excel(shared / GOYAL, "Annual", index_col=0, engine="calamine").loc[
        1952:2018
    ]
    folder = shared / "data/markets"
    editions = [Source(shared / GOYAL, sheet) for sheet in (None, "Monthly", "Quarterly")]
    editions += [folder / "PredictorData2021_Annual.csv", folder / "PredictorData2018.xlsx"]

    for source in editions:
        history = read_markets(source, years=(1952, 2018)).value
        assert (history.returns["equity"] - expected["ret"]).abs().max() < 0.003
        assert (history.economy["inflation"] - expected["infl"]).abs().max() < 0.002
        assert (history.economy["bills"] - expected["Rfree"]).abs().mean() < 0.006


def test_a_closing_yield_is_not_taken_for_the_years_return_on_bills(shared):
    read = read_markets(shared / "data/markets/PredictorData2018.xlsx", columns={"bills": "Rfree"})

    assert read.value.economy.loc[2008, "bills"] == pytest.approx(0.03)
    assert "repeats the closing yield" in read.reading.warnings[0]


@pytest.mark.parametrize(
    ("name", "options", "last", "agreement"),
    [
        ("histretSP.xls", {}, 2024, 0.99),
        ("ie_data.xls", {}, 2017, 0.97),
        ("JSTdatasetR6.xlsx", {"country": "usa"}, 2020, 0.9),
    ],
)
def test_other_published_histories_agree_with_goyals(shared, name, options, last, agreement):
    history = read_markets(shared / "data/markets" / name, **options).value.between(1952, 2030)
    goyal = read_markets(shared / GOYAL, years=(1952, last)).value

    assert history.returns.index[-1] == last
    assert history.returns["equity"].corr(goyal.returns["equity"]) > agreement
    assert history.returns["bonds"].corr(goyal.returns["bonds"]) > 0.85
    assert history.economy.mean().to_dict() == pytest.approx(
        goyal.economy.mean().to_dict(), abs=0.005
    )


def test_shillers_history_ends_in_2023_and_earns_what_the_market_did(shared):
    history = read_markets(shared / "data/markets/ie_data.xls", supplement=shared / GOYAL).value

    assert history.returns.index[-1] == 2023
    assert history.economy.loc[2023, "long_yield"] == pytest.approx(0.0402)
    crsp = read_markets(shared / GOYAL, years=(1926, 2023)).value
    ours, theirs = (np.log1p(each.returns.loc[1926:, "equity"]).mean() for each in (history, crsp))
    assert ours == pytest.approx(theirs, abs=0.002)


def test_a_file_of_many_countries_asks_for_one(shared):
    assert "Netherlands" in refusal(read_markets, shared / "data/markets/JSTdatasetR6.xlsx")


def test_built_in_markets_have_the_moments_worked_out_independently():
    variables = builtin_markets().value.variables()

    assert list(variables.index) == list(range(1958, 2008))
    assert variables.mean().tolist() == pytest.approx(
        [0.0128, 0.0524, 0.0151, 0.0542, 0.0185], abs=1e-4
    )
    assert variables.std().tolist() == pytest.approx(
        [0.0174, 0.1624, 0.0869, 0.0276, 0.0162], abs=1e-4
    )


def test_annuity_prices_are_taken_at_each_years_end(tmp_path):
    months = pd.period_range("2000-11", "2002-03", freq="M")
    rows = (f"{month},{price}" for month, price in zip(months, np.arange(10, 27), strict=True))

    prices = read_annuity_prices(write(tmp_path, "\n".join(["Date,Premium", *rows]))).value

    assert prices.to_dict() == {2000: 11, 2001: 23}
    assert "2001" in refusal(read_annuity_prices, write(tmp_path, "year,price\n2000,12\n2002,13"))
    assert "row 3" in refusal(
        read_annuity_prices, write(tmp_path, "year,price\n2000,12\n2001,130000")
    )


@pytest.mark.parametrize("cell", ["", "#REF!"])
def test_an_asset_whose_column_has_no_numbers_is_named(tmp_path, cell):
    rows = [f"{row},{cell}" for row in plain_rows(2001, 2002, 2003)]

    read = read_markets(write(tmp_path, "\n".join([f"{HEADINGS},bonds", *rows])))

    assert "bonds" not in read.value.returns
    assert "no assets: bonds." in " ".join(read.reading.warnings)
