import numpy as np
import pandas as pd
import pytest

from scenarios.data.builtin import builtin_mortality
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.history import read_mortality
from scenarios.data.mortality.xtbml import soa_file
from scenarios.data.source import Source
from tests.tables import refusal, write, write_workbook

BOTH = ("female", "male")
MALE_RATES = np.array([[0.01, 0.02], [0.03, 0.04]])
LAYOUTS = {
    "long": "Year,Age,Gender,Deaths,Exposure\n2001,61,M,4,100\n2000,60,M,1,100\n2000,61,M,3,100\n"
    "2001,60,M,2,100\n2000,60,F,9,100\nTotal,302,,19,500",
    "sexes across": "year,age,female mx,male mx\n2000,60,.1,.01\n2000,61,.1,.03\n2001,60,.1,.02\n"
    "2001,61,.1,.04",
    "spanning headings": ",,Deaths,,Exposure,\nyear,age,F,M,F,M\n2000,60,9,1,99,100\n"
    "2000,61,9,3,99,100\n2001,60,9,2,99,100\n2001,61,9,4,99,100",
    "years across": "Central death rates of men\nage,2000,2001\n60,.01,.02\n61,.03,.04",
    "empty corner": "mx\n,2000,2001\n60,.01,.02\n61,.03,.04",
    "ages across": "Central death rates per 1,000\nyear,60,61\n2000,10,30\n2001,20,40",
    "measures down": "measure,age,2000,2001\ndeaths,60,1,2\ndeaths,61,3,4\nexposure,60,100,100\n"
    "exposure,61,100,100",
}


def male(source, **options):
    return read_mortality(source, ["male"], **options).value["male"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rates(tmp_path, layout):
    rates = male(write(tmp_path, LAYOUTS[layout])).rates

    assert (list(rates.index), list(rates.columns)) == ([60, 61], [2000, 2001])
    assert rates.to_numpy() == pytest.approx(MALE_RATES)


def test_deaths_and_exposures_may_be_on_sheets_of_their_own(tmp_path):
    top = ["age", 2000, 2001]
    deaths, exposures = [top, [60, 1, 2], [61, 3, 4]], [top, [60, 100, 100], [61, 100, 100]]
    path = write_workbook(tmp_path / "book.xlsx", Deaths=deaths, Exposures=exposures)

    assert male(path).rates.to_numpy() == pytest.approx(MALE_RATES)


def test_m_or_q_is_asked_for_where_the_table_does_not_say(tmp_path):
    path = write(tmp_path, "year,age,rate\n2000,90,0.2")

    assert 'rates = "m" or "q"' in refusal(male, path)
    assert male(path, rates="m").rates.iloc[0, 0] == 0.2
    assert male(path, rates="q").rates.iloc[0, 0] == pytest.approx(-np.log(0.8))


def test_a_rate_above_one_is_valid_as_m_but_not_as_q(tmp_path):
    assert male(write(tmp_path, "year,age,m\n2000,105,1.5")).rates.iloc[0, 0] == 1.5
    assert "row 2" in refusal(male, write(tmp_path, "year,age,q\n2000,105,1.5"))


def test_rates_in_percent_are_caught(tmp_path):
    path = write(tmp_path, "year,age,m\n2000,60,0.9\n2000,61,1.0")

    assert "far too high" in refusal(male, path)
    assert male(Source(path, units="percent")).rates.iloc[1, 0] == 0.01


def test_a_percent_heading_over_plain_decimals_is_caught(tmp_path):
    assert male(write(tmp_path, "year,age,mx (%)\n2000,65,1.2")).rates.iloc[0, 0] == 0.012
    assert "far too low" in refusal(male, write(tmp_path, "year,age,mx (%)\n2000,65,0.012"))


def test_a_key_that_contradicts_the_heading_is_refused(tmp_path):
    assert "holds q" in refusal(male, write(tmp_path, "year,age,qx\n2000,65,0.01"), rates="m")


def test_an_empty_cell_is_missing_with_a_warning_and_never_zero(tmp_path):
    read = read_mortality(write(tmp_path, "year,age,deaths,exposure\n2000,60,,90\n2000,61,1,80"))

    assert np.isnan(read.value["total"].rates.loc[60, 2000])
    assert "empty cells" in read.reading.warnings[0]


def test_the_total_is_the_sum_of_the_sexes_counts(tmp_path):
    path = write(tmp_path, "year,age,sex,deaths,exposure\n2000,60,F,1,300\n2000,60,M,3,100")

    assert read_mortality(path).value["total"].rates.iloc[0, 0] == 0.01


def test_one_sex_never_stands_in_for_the_other(tmp_path):
    text = "year,age,m\n2000,60,0.01"

    assert "no male figures" in refusal(male, write(tmp_path, text, "women.csv"))
    assert "no sex is named" in refusal(read_mortality, write(tmp_path, text), BOTH)


def test_a_cell_given_twice_and_a_cohort_file_are_refused(tmp_path):
    assert "row 3" in refusal(male, write(tmp_path, "year,age,m\n2000,60,0.01\n2000,60,0.02"))
    cohort = "Land, Death rates (cohort 1x1)\n\nYear Age Female Male Total\n1900 60 .1 .1 .1"
    assert "year of birth" in refusal(male, write(tmp_path, cohort))


def test_an_early_open_group_is_not_taken_for_a_single_age(tmp_path):
    data = male(write(tmp_path, "year,age,m\n2000,75-79,0.04\n2000,80-84,0.07\n2000,85+,0.2"))

    assert data.widths.to_dict() == {75: 5, 80: 5}


@pytest.mark.parametrize("country", ["USA", "NLD", "GBRTENW", "ISL", "GRC"])
def test_hmd_folders_open_as_published(shared, country):
    folder = shared / "data/hmd" / country
    data = male(folder)

    for frame, name in ((data.deaths, "Deaths"), (data.exposures, "Exposures")):
        plain = pd.read_csv(folder / f"{name}_1x1.txt", sep=r"\s+", skiprows=2, na_values=".")
        assert frame.T.to_numpy().ravel() == pytest.approx(plain["Male"].to_numpy(), nan_ok=True)


def test_empty_cells_and_high_rates_of_a_small_country_are_kept(shared):
    data = male(shared / "data/hmd/ISL")
    rates = data.rates.loc[50:100, 1970:2019].to_numpy()

    assert ((rates == 0).sum(), np.isnan(rates).sum(), (rates > 1).sum()) == (26, 2, 19)


def test_age_bands_get_exposures_from_deaths_and_rates(shared):
    data = male(shared / "data/hmd/CAN")

    assert data.widths.loc[[0, 1, 5, 105]].tolist() == [1, 4, 5, 5]
    assert data.exposures.loc[0, 1921] == pytest.approx(15076.73 / 0.138250)


def test_published_life_tables_open(shared):
    tables = shared / "data/life_tables"
    ssa = male(tables / "PerLifeTables_M_Hist_TR2020.csv").rates
    ons = read_mortality(tables / "nltuk198020213.xlsx", BOTH)

    assert male(shared / "data/hmd/USA/mltper_1x1.txt").rates.loc[0, 1933] == 0.06818
    assert ssa.loc[1, 1900] == pytest.approx(-np.log(1 - 0.038140))
    assert ons.value["male"].rates.loc[100, 2022] == pytest.approx(0.5031, abs=1e-4)
    assert ons.value["female"].rates.loc[100, 2022] == pytest.approx(0.4316, abs=1e-4)
    assert "understates risk" in ons.reading.warnings[0]


def test_built_in_mortality_has_the_published_life_expectancies():
    read = builtin_mortality()
    female, male, total = (read.value[sex].rates for sex in (*BOTH, "total"))

    def expectancy_to_100(rates):
        return 0.5 + np.exp(-rates.loc[65:, 2007].cumsum()).sum()

    assert expectancy_to_100(male) == pytest.approx(17.19, abs=0.03)
    assert expectancy_to_100(female) == pytest.approx(19.89, abs=0.06)
    assert ((total - male) * (total - female) <= 1e-18).all(axis=None)
    assert read.reading.builtin


def test_an_soa_table_gives_central_rates_from_its_first_age():
    rates = read_base_table(3534, "male").value

    assert rates.index[0] == 50
    assert rates[65] == pytest.approx(-np.log(1 - 0.01083))
    assert read_base_table(soa_file(3534), "male").value.equals(rates)
    assert "other sex" in read_base_table(3534, "female").reading.warnings[0]


def test_an_soa_number_with_several_tables_is_asked_about():
    by_name = read_base_table(3123, "male", part="healthy annuitant").value

    assert "Disabled Retiree" in refusal(read_base_table, 3123, "male")
    assert by_name.equals(read_base_table(3123, "male", part=2).value)
    assert by_name.index[0] == 50


def test_a_select_table_gives_its_ultimate_rates_and_a_scale_is_refused():
    assert read_base_table(3265, "male").value.index[-1] == 120
    assert "not a table of death rates" in refusal(read_base_table, 3135, "male")
    assert "no SOA table" in refusal(read_base_table, 999_999, "male")


def test_a_base_table_in_csv_needs_every_age(tmp_path):
    path = write(tmp_path, "age,male qx,female qx\n60,0.1,0.05\n61,0.2,0.1\n62,1,1")

    survival = np.exp(-read_base_table(path, "female").value)
    assert survival.tolist() == pytest.approx([0.95, 0.9, 0])
    gap = write(tmp_path, "age,q\n60,0.01\n62,0.02\n63,0.03")
    assert "age 61" in refusal(read_base_table, gap, "male")


def test_the_probability_of_an_age_band_is_spread_over_its_years(tmp_path):
    rates = male(write(tmp_path, f"year,age,qx\n2000,60-64,{1 - np.exp(-5 * 0.01)}")).rates

    assert rates.loc[60, 2000] == pytest.approx(0.01)


@pytest.mark.parametrize(
    "rows", ['2000,60,deaths,"1,234"\n2000,60,m,0.01', "2000;60;deaths;1.234\n2000;60;m;0,01"]
)
def test_deaths_keep_their_thousands_in_a_column_shared_with_rates(tmp_path, rows):
    data = male(write(tmp_path, rows[4].join(["year", "age", "measure", "value"]) + "\n" + rows))

    assert (data.deaths.loc[60, 2000], data.rates.loc[60, 2000]) == (1234, 0.01)


@pytest.mark.parametrize(("unit", "lives"), [("millions", 2e6), ("000s", 2000), ("M", 2)])
def test_a_heading_scales_exposures(tmp_path, unit, lives):
    path = write(tmp_path, f"year,age,sex,mx,exposure ({unit})\n2000,60,M,0.01,2")

    assert male(path).exposures.loc[60, 2000] == lives


def test_thousands_in_a_title_alone_get_a_warning(tmp_path):
    path = write(tmp_path, "Figures in thousands\nyear,age,deaths,exposure\n2000,60,1.5,100")

    assert "read in ones" in read_mortality(path, ["male"]).reading.warnings[0]


@pytest.mark.parametrize(
    ("form", "gap"),
    [("{}", "\xa0\xa0"), ("{},,", "  "), ("{};;", "  "), ('"{}"', "  "), ("", "  ")],
)
def test_a_database_file_survives_a_web_page_or_a_spreadsheet(tmp_path, form, gap):
    title = [
        "Utopia",
        "Death rates (period 1x1)",
        "Last modified: 25 Apr 2025; Protocol: v6 (2017)",
    ]
    rows = ["Year Age Female Male Total"]
    rows += [f"{2000 + j} {60 + i} 0.1 {m} 0.1" for (i, j), m in np.ndenumerate(MALE_RATES)]
    lines = [gap + row.replace(" ", gap) for row in rows]
    if form:
        path = write(tmp_path, "\n".join([", ".join(title), "", *map(form.format, lines)]))
    else:
        path = write_workbook(tmp_path / "book.xlsx", Sheet=[title, [], *([x] for x in lines)])

    assert male(path).rates.to_numpy() == pytest.approx(MALE_RATES)


def test_a_heading_with_underscores_scales_exposures(tmp_path):
    path = write(tmp_path, "year,age,sex,mx,exposure_mn\n2000,60,M,0.01,2")

    assert male(path).exposures.loc[60, 2000] == 2e6
