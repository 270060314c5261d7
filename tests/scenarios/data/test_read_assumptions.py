import pytest
from hypothesis import given

from scenarios.data.assumptions import read_assumptions
from scenarios.data.source import Source
from tests.tables import Rate, dialects, rates, refusal, write

ROWS = "bills,3%,1%{}\nbonds,4%,8%{}\nequity,7%,16%{}"
TRIANGLE = "asset,return,volatility,bills,bonds,equity\n" + ROWS.format(",1", ",.1,1", ",0,-.2,1")
NAMES = ["bills", "bonds", "equity"]


def assert_is_the_example(views):
    assert views.returns[NAMES].tolist() == [0.03, 0.04, 0.07]
    assert views.volatilities[NAMES].tolist() == [0.01, 0.08, 0.16]
    matrix = views.correlations.loc[NAMES, NAMES].to_numpy().tolist()
    assert matrix == [[1, 0.1, 0], [0.1, 1, -0.2], [0, -0.2, 1]]


@given(dialects, rates(-0.02, 0.12), rates(0.05, 0.4), rates(-1, 1).map(float))
def test_any_dialect_reads_back_unchanged(tmp_path_factory, dialect, mean, risk, correlation):
    names = ["Société Générale", "<b>=1+1"]
    rows = [[names[0], mean, risk, 1], [names[1], Rate(0.05), Rate(0.1), correlation, 1]]
    headings = ["Asset class", "Expected return", "Std dev", *names]

    views = read_assumptions(dialect.write(tmp_path_factory.mktemp("views"), headings, rows)).value

    assert views.assets == names
    assert (views.returns.iloc[0], views.volatilities.iloc[0]) == (mean, risk)
    assert views.correlations.iloc[0, 1] == correlation


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE,
        TRIANGLE.replace("%", ""),
        TRIANGLE.replace("volatility", "volatility (annualised from monthly)"),
        TRIANGLE.replace("bills", "Cash").replace("asset", ""),
        TRIANGLE.replace(",", "  "),
        TRIANGLE.replace(",", "  ").replace("bills", "Treasury bills"),
        TRIANGLE + "\nSource: the house, 2024",
        TRIANGLE.replace("bonds,4", "Fixed income\nbonds,4"),
        "asset,return,volatility,equity,bills,bonds\n" + ROWS.format(",0,1,.1", ",-.2,,1", ",1"),
        "asset,return,volatility,1,2,3\n" + ROWS.format(",100,10,0", ",,100,-20", ",,,100"),
        "asset,return,volatility,correlation\n,,,bills,bonds\n" + ROWS.format("", ",.1", ",0,-.2"),
        "asset,mean,sd,bills,bonds\nbills,.03,.01\nbonds,.04,.08,.1\nequity,.07,.16,0,-.2",
    ],
)
def test_houses_layouts_give_the_same_views(tmp_path, text):
    assert_is_the_example(read_assumptions(write(tmp_path, text)).value)


@pytest.mark.parametrize(
    "text",
    [
        ",Equity,Bills,Bonds\nBonds,-.2,.1,1\nEquity,1,0,-.2\nBills,0,1,.1",
        ",bills,bonds,equity\nbills,1\nbonds,.1,1\nequity,0,-.2,1\nAverage,.37,.3,.27",
        "asset,bills,bonds,equity\nbills\nbonds,.1\nequity,0,-.2",
        ",bills,bonds,equity\nbills,1\nBonds\nbonds,.1,1\n\x1b[32mequity\x1b[0m,0,-.2,1",
        "first,second,correlation\nbills,bonds,.1\nequity,bills,0\nbonds,equity,-.2",
    ],
)
def test_correlations_may_stand_apart_in_any_order(tmp_path, text):
    returns = write(tmp_path, "asset,return,volatility\n" + ROWS.format("", "", ""))

    read = read_assumptions(returns, correlations=write(tmp_path, text, "correlations.csv"))

    assert_is_the_example(read.value)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("equity,7%", "bonds,7%", '"bonds" is given twice'),
        ("bonds,equity\n", "bonds,shares\n", '"shares" holds correlations'),
        ("bonds,equity\n", "bonds,bonds\n", 'two columns are headed "bonds"'),
        (",0,-.2,1", ",,-.2,1", 'no correlation of "equity" and "bills"'),
        (",0,-.2,1", ",0,-2,1", 'row 4, column "bonds"'),
        ("16%", "0.16%", "volatility of 0.16%"),
        ("7%", "7", "700%"),
        ("3%,1%", "3%,0.8", "no percent sign"),
        (
            "3%,1%,1\nbonds,4%,8%,.1,1\nequity,7%,16%",
            "3,1,1\nbonds,4,8,.1,1\nequity,.07,16",
            "0.070%",
        ),
        ("return", "arithmetic return", 'measure = "arithmetic"'),
        ("return", "return (real)", "nominal"),
        ("return", "return (monthly)", "not on a yearly basis"),
        ("volatility", "volatility (per quarter)", "not on a yearly basis"),
    ],
)
def test_faults_are_refused_by_name(tmp_path, old, new, said):
    assert said in refusal(read_assumptions, write(tmp_path, TRIANGLE.replace(old, new)))


def test_volatilities_of_zero_or_next_to_it_are_valid(tmp_path):
    path = write(tmp_path, "asset,return,volatility,a,b\na,0.03,0,1\nb,0.04,2e-5,1,1")

    assert read_assumptions(path).value.volatilities.tolist() == [0, 2e-5]


def test_impossible_correlations_name_their_assets(tmp_path):
    text = TRIANGLE.replace(",.1,1", ",.9,1").replace(",0,-.2", ",.9,-.9")

    assert "bills, bonds, equity" in refusal(read_assumptions, write(tmp_path, text))


def test_the_measure_chooses_between_two_columns_of_returns(tmp_path):
    path = write(
        tmp_path, "asset,Compound return,Arithmetic return,volatility,duration\nx,7,8,16,5"
    )

    assert read_assumptions(path).value.returns["x"] == 0.07
    assert read_assumptions(path, "arithmetic").value.returns["x"] == 0.08
    assert read_assumptions(path).value.durations == {"x": 5}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b,gold\na,5%,10%,1,.1,.3\nb,6%,12%,.1,1,.2", '"gold" seems to hold correlations'),
        ("a,gold,b\na,5%,10%,1\nb,6%,12%,.1,.2,1", '"gold" seems to hold correlations'),
        ("a,b\na,5%,10%,1,.1\nb,6%,12%,.1,1\ngold,4%,15%,.3,.2", '"gold" has a row, but no column'),
    ],
)
def test_an_asset_on_one_axis_only_is_refused_by_name(tmp_path, text, said):
    assert said in refusal(read_assumptions, write(tmp_path, "asset,return,volatility," + text))


@pytest.mark.parametrize(
    ("heading", "cell"), [("Sharpe ratio", ".3"), ("Income", "2%"), ("Rank", "2"), ("View", "buy")]
)
def test_other_figures_may_stand_beside_the_correlations(tmp_path, heading, cell):
    rows = ROWS.format(f",{cell},1", f",{cell},.1,1", f",{cell},0,-.2,1")
    path = write(tmp_path, f"asset,return,volatility,{heading},bills,bonds,equity\n{rows}")

    assert_is_the_example(read_assumptions(path).value)


def test_a_period_in_a_heading_with_underscores_is_refused(tmp_path):
    path = write(tmp_path, TRIANGLE.replace("return", "return_per_day"))

    said = refusal(read_assumptions, Source(path, columns={"return": "return_per_day"}))

    assert "not on a yearly basis" in said
