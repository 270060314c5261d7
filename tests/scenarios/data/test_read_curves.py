from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.data.curves import read_curve
from scenarios.data.source import Source
from tests.tables import dialects, rates, refusal, write


def spot(source, maturities=(1, 10), **options):
    return read_curve(source, **options).value.spot(maturities)


def par_bond_price(curve, par_yield, years, coupons):
    discounts = curve.discount(np.arange(1, years * coupons + 1) / coupons)
    return par_yield / coupons * discounts.sum() + discounts[-1]


@given(dialects, st.lists(rates(-0.005, 0.014), min_size=2, max_size=8))
def test_any_dialect_reads_back_unchanged(tmp_path_factory, dialect, given_rates):
    rows = list(enumerate(given_rates, start=1))
    path = dialect.write(tmp_path_factory.mktemp("curve"), ["Tenor", "Spot rate"], rows)

    assert spot(path, [row[0] for row in rows]) == pytest.approx(given_rates, abs=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate\n10,0.05\n1,0.04",
        "Term;Yield (%)\n1;4,0\n10;5,0",
        "tenor,EUR\n12M,4\n10Y,5",
        "months,rate (bp)\n12,400\n120,500",
        "maturity (m),rate\n12,4%\n120,5%",
        "term (quarters),rate\n4,4%\n40,5%",
        "Maturities in months\nmaturity,rate\n12,4%\n120,5%",
        "Maturities in months are on another sheet\nmaturity (years),rate\n1,4%\n10,5%",
        "date,1Y,5Y,10Y\n2023-12-29,4%,N/A,5%",
        "maturity,1,10\nrate,4%,5%",
        "1Y,10Y\n4%,5%",
        "date,1Y,10Y\n2023-12-28,2%,3%\n2023-12-29,4%,5%\nAverage,3%,4%",
        "date,maturity,rate\n2023-12-28,1,9%\n2023-12-29,1,4%\n2023-12-29,10,5%",
        f"maturity,discount factor\n0,1\n1,{1 / 1.04}\n10,{1.05**-10}",
        f"maturity,rate (cc)\n1,{np.log(1.04)}\n10,{np.log(1.05)}",
        "Table 3 (cont.)\nmaturity,rate\n1,4%\n10,5%",
        f"maturity,rate (continuous)\n1,{np.log(1.04)}\n10,{np.log(1.05)}",
    ],
)
def test_every_layout_gives_the_same_curve(tmp_path, text):
    assert spot(write(tmp_path, text)) == pytest.approx([0.04, 0.05])


@given(st.lists(rates(0.02, 0.035), min_size=4, max_size=4), st.sampled_from([1, 2, 4]))
def test_a_par_curve_prices_its_own_bonds_at_par(tmp_path_factory, yields, coupons):
    points = list(zip([1, 2, 10, 30], yields, strict=True))
    text = "maturity,par yield\n" + "\n".join(f"{years},{rate}" for years, rate in points)

    curve = read_curve(write(tmp_path_factory.mktemp("par"), text), coupons=coupons).value

    prices = [par_bond_price(curve, rate, years, coupons) for years, rate in points]
    assert prices == pytest.approx([1] * 4, abs=1e-12)


def test_a_yield_of_450_percent_is_refused_with_a_remedy(tmp_path):
    message = refusal(spot, write(tmp_path, "maturity,rate\n1,4%\n2,4.2%\n3,4.5", "curve.csv"))

    assert message.startswith('curve.csv, row 4, column "rate": "4.5" reads as 450%')
    assert "write 4.5% or 0.045" in message


def test_one_decimal_among_percents_is_caught(tmp_path):
    assert "row 3" in refusal(spot, write(tmp_path, "maturity,rate\n1,4\n2,0.042\n3,4.5\n4,4.6"))


def test_low_rates_in_doubtful_units_are_asked_about(tmp_path):
    path = write(tmp_path, "maturity,rate\n1,0.15\n10,0.25")

    assert "0.15% or 15%" in refusal(spot, path)
    assert spot(Source(path, units="percent")) == pytest.approx([0.0015, 0.0025])


@pytest.mark.parametrize("heading", ["forward rate", "real yield"])
def test_other_kinds_of_curve_are_refused(tmp_path, heading):
    assert "nominal spot or par" in refusal(
        spot, write(tmp_path, f"maturity,{heading}\n1,4%\n2,5%")
    )


def test_the_treasurys_file_gives_semi_annual_par_yields_of_the_valuation_date(shared):
    path = shared / "data/curves/daily-treasury-rates.csv"

    friday = read_curve(path, valuation_date=date(2023, 10, 8)).value

    assert par_bond_price(friday, 0.0478, 10, 2) == pytest.approx(1)
    assert "curve_date" in refusal(read_curve, path, valuation_date=date(2023, 12, 31))


def test_eiopas_file_asks_for_a_currency_and_warns_of_another_date(shared):
    path = shared / "data/curves/EIOPA_RFR_20251130_Term_Structures.xlsx"

    read = read_curve(path, column="euro", valuation_date=date(2023, 12, 31))

    assert read.value.spot([1, 2]) == pytest.approx([0.0204, 0.0207], abs=5e-5)
    assert "2025-11-30" in read.reading.warnings[0]
    assert "United Kingdom" in refusal(read_curve, path)
    assert "shock" in refusal(read_curve, Source(path, "Spot_NO_VA_shock_UP"), column="Euro")


def test_the_bank_of_englands_rates_compound_continuously(shared):
    path = shared / "data/curves/GLC Nominal daily data current month.xlsx"

    curve = read_curve(path, day=date(2025, 10, 1)).value

    assert curve.discount(2) == pytest.approx(np.exp(-2 * 0.038182), abs=1e-6)
    assert "nominal spot" in refusal(read_curve, Source(path, "2. fwd curve"))


def test_a_row_of_units_applies_to_maturities_across(tmp_path):
    path = write(tmp_path, "date,1Y,10Y\n,bp,bp\n2020-12-31,10,25")

    assert spot(path) == pytest.approx([0.001, 0.0025])


def test_basis_points_in_a_title_are_asked_about(tmp_path):
    path = write(tmp_path, "Spreads in basis points\nmaturity,rate\n1,4\n10,5")

    assert "in basis points" in refusal(read_curve, path)
    assert spot(Source(path, units="percent")) == pytest.approx([0.04, 0.05])


def test_quarterly_compounding_is_not_taken_for_yearly(tmp_path):
    path = write(tmp_path, "maturity,rate (compounded quarterly)\n1,4%\n10,5%")

    assert "compounded quarterly" in refusal(read_curve, path)


def test_columns_across_that_give_no_point_are_named(tmp_path):
    path = write(tmp_path, "date,1Y,1Y6M,5Y,20Y\n2023-12-29,4%,4.2%,,5%")

    reading = read_curve(path).reading

    assert 'The curve has no figure for "5Y".' in reading.notes
    assert '"1Y6M" is no maturity' in reading.warnings[0]


@pytest.mark.parametrize(
    "days",
    [("11/03/2023", "12/01/2023"), ("03.11.2023", "01.12.2023"), ("30/11/2023", "01/12/2023")],
)
def test_treasury_dates_are_month_first_unless_they_show_otherwise(tmp_path, days):
    rows = [f"{day},5,5,5,4" for day in days]
    path = write(tmp_path, "\n".join(["Date,3 Mo,6 Mo,1 Yr,10 Yr", *rows]))

    assert "The curve is that of 2023-12-01." in read_curve(path).reading.notes
