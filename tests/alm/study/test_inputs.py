from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from alm.study.checks import read_inputs
from alm.study.load import load_study, parse_study
from scenarios.data.annuity_prices import read_annuity_prices
from scenarios.data.assumptions import read_assumptions
from scenarios.data.curves import read_curve
from scenarios.data.markets.history import read_markets
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.history import read_mortality
from scenarios.data.mortality.xtbml import soa_file
from scenarios.errors import InputError
from tests.command_line import SAMPLE
from tests.tables import mangled, refusal, write, write_workbook

STUDY = (SAMPLE / "study.toml").read_text(encoding="utf-8")
VALUATION = 'format = 1\n[assumptions]\ncurve = 0.04\n[fund]\nmembers = "members.csv"\n'


def inputs_of(text, folder=SAMPLE):
    return read_inputs(parse_study(text, folder))


def test_every_published_example_study_reads(shared):
    for path in (shared / "studies").glob("*.toml"):
        assert read_inputs(load_study(path)).readings


def test_a_fund_without_history_gets_the_built_in_one_with_its_credit():
    inputs = inputs_of(STUDY)

    assert list(inputs.mortality) == ["female", "male"]
    assert inputs.mortality_keys.model == "lee-carter-svd"
    assert list(inputs.markets.returns.index[[0, -1]]) == [1958, 2007]
    assert [each.role for each in inputs.readings if each.builtin and each.source] == [
        "mortality",
        "markets",
    ]


@pytest.mark.parametrize(
    ("keys", "needed"),
    [("", False), ("indexation = { floor = 0.02, cap = 0.02 }", False), ("assets = 5", True),
     ("indexation = { cap = 0.03 }", True), ("indexation = {}", True)],
)  # fmt: skip
def test_built_in_markets_come_only_where_a_fund_needs_them(keys, needed):
    assert (inputs_of(VALUATION + keys).markets is not None) == needed


def test_without_a_valuation_date_ages_stand_at_the_end_of_the_mortality_years(tmp_path):
    write(tmp_path, "sex,dob,status,pension\nF,1930-12-31,P,1", "members.csv")

    inputs = inputs_of(VALUATION + '[mortality]\ndata = "builtin"\nyears = [1970, 2000]', tmp_path)

    assert inputs.members["age"].item() == 70


def test_the_problems_of_every_file_and_section_come_at_once(tmp_path):
    write(tmp_path, "sex,age,status,pension\nX,70,P,1", "members.csv")
    write(tmp_path, "maturity,rate\n1,450%", "curve.csv")
    text = STUDY.replace('name = "swap"', 'name = "swap"\npricing = "wong"')

    lines = refusal(inputs_of, text, tmp_path).splitlines()

    for place in ("members.csv, row 2", "assumptions.csv", "curve.csv, row 2", '"wang"?'):
        assert sum(place in line for line in lines) == 1


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("equity = 0.45", "equty = 0.45", 'fund.mixes.current: there is no asset "equty"'),
        ("equity = -0.35", "shares = -0.35", 'stress "recession": there is no asset'),
        ("{ property = { max", "{ propery = { max", 'Did you mean "property"?'),
        ('name = "swap"', 'name = "credit"', "both an instrument and an asset"),
        (
            'kind = "indemnity-swap"',
            'kind = "survivor-swap"\nage = 65\nterm = 9',
            "Choose one with sex",
        ),
        (
            'kind = "indemnity-swap"',
            'kind = "s-forward"\nsex = "male"\nage = 65\nterm = 9',
            "needs a swap",
        ),
        ('curve = "curve.csv"', 'curve = 0.04\ncurve_kind = "par"', "has no use"),
        ('"curve.csv"', '{ file = "curve.csv", scale = 0.01 }', "curve.scale has no use"),
        ('"members.csv"', '{ file = "members.csv", units = "percent" }', "units has no use"),
        (
            "[assumptions]\n",
            '[markets]\ndata = "builtin"\nyears = [1900, 2000]\n[assumptions]\n',
            "1900",
        ),
        (
            "[assumptions]\n",
            '[mortality]\ndata = "builtin"\nyears = [1990, 2020]\n[assumptions]\n',
            "2007",
        ),
    ],
)
def test_faults_between_sections_are_found_before_a_run(old, new, said):
    assert said in refusal(inputs_of, STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("text", "said"),
    [("", "nothing to run"), ("[allocation]", "has no assets"), ("[hedge]", "no liabilities")],
)
def test_a_section_without_those_that_it_needs_is_refused(text, said):
    assert said in refusal(inputs_of, f"format = 1\n{text}")


def sample(name):
    return (SAMPLE / name).read_bytes()


def members(path):
    return read_members(path, date(2025, 12, 31))


MONTHS = b"".join(b"2001-%02d-28,101.5,0.3%%,4%%,5%%,1%%\n" % month for month in range(1, 13))
READERS = {
    "members.csv": (sample("members.csv"), members),
    "births.csv": (b"sex;dob;status;pension\nM;15/03/55;P;1.200,5\nF;1.2.1970;A;90\n", members),
    "flows.csv": (sample("cash-flows.csv"), lambda path: read_cash_flows(path, 2025)),
    "assumptions.csv": (sample("assumptions.csv"), read_assumptions),
    "correlations.csv": (
        b",bills,bonds,credit,equity,property\nbills,1\nbonds,0,1\ncredit,0,.5,1\nequity,0,0,0,1\n"
        b"property,0,0,0,0,1",
        lambda path: read_assumptions(SAMPLE / "assumptions.csv", correlations=path),
    ),
    "curve.csv": (sample("curve.csv"), read_curve),
    "days.csv": (b"Date,3 Mo,6 Mo,1 Yr,10 Yr\n10/13/2023,5,5,5,4\n10/12/2023,5,5,5,4", read_curve),
    "markets.csv": (
        b"date,cpi,bills,short_yield,long_yield,equity\n2000-12-28,99,0.3%,4%,5%,1%\n" + MONTHS,
        read_markets,
    ),
    "prices.csv": (b"year,price\n2000,12.5\n2001,13\n2002,12.8", read_annuity_prices),
    "deaths.csv": (
        b"year,age,sex,deaths,exposure\n2000,60,M,5,900\n2000,61,M,6,800\n2001,60,M,5,950\n",
        lambda path: read_mortality(path, ["male"]),
    ),
    "rates.csv": (b"qx\nage,2000,2001\n60-64,.1,.1\n65-69,.2,.2\n70+,.3,.3", read_mortality),
    "table.xml": (soa_file(3534).read_bytes(), lambda path: read_base_table(path, "male")),
    "study.toml": (sample("study.toml"), load_study),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*READERS, "members.xlsx"])
@settings(max_examples=60)
@given(data=st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, data):
    path = tmp_path_factory.getbasetemp() / name
    if name in READERS:
        content, reader = READERS[name]
    else:
        rows = [["sex", "age", "status", "pension"], ["F", 70, "P", 1]]
        content, reader = write_workbook(path, Members=rows).read_bytes(), members
    path.write_bytes(data.draw(mangled(content)))

    with suppress(InputError):
        assert reader(path) is not None


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("[assumptions]\n", '[markets]\ndata = "builtin"\nlags = 7\n[assumptions]\n', "work is 6"),
        (
            "[assumptions]\n",
            '[mortality]\ndata = "builtin"\nsex = "male"\n[assumptions]\n',
            "only male mortality",
        ),
        (
            "[assumptions]\n",
            '[mortality]\ndata = "builtin"\nmodel = "jump-diffusion"\n[assumptions]\n',
            "no death rates by age",
        ),
        ("2025-12-31", "2006-12-31", "cannot serve a valuation in 2006"),
        ("2025-12-31", "2038-12-31", "cannot serve a valuation in 2038"),
        ("fees =", "base_table = { male = 3534, year = 1950 }\nfees =", "fitted from 1957"),
    ],
)
def test_what_no_fit_could_serve_is_found_without_fitting(old, new, said):
    assert said in refusal(inputs_of, STUDY.replace(old, new))


def test_the_most_lags_that_would_work_are_accepted():
    markets = '[markets]\ndata = "builtin"\nlags = 6\n[assumptions]\n'

    assert inputs_of(STUDY.replace("[assumptions]\n", markets)).market_keys.lags == 6


def test_a_study_that_would_fill_the_memory_is_refused_before_it_runs():
    mixes = "".join(f"[fund.mixes.m{n}]\nweights = {{ bills = 1 }}\n" for n in range(60))
    large = STUDY.replace("4_000", "100_000").replace("years = 20", "years = 100")

    assert "past the limit of 8 GB" in refusal(inputs_of, large + mixes)
