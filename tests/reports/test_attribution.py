"""One thing is changed at a time, and the split must put the whole move under its name."""

from pathlib import Path

import pandas as pd
import pytest

import alm
from alm.cli import results as commands
from reports import ReportError, compare
from reports.sections.position import valuation

STUDY = {
    "format": 1,
    "paths": 100,
    "years": 3,
    "mortality": {"data": "builtin", "resamples": 0},
    "assumptions": {"curve": 0.04, "inflation": 0.02},
    "fund": {
        "valuation_date": "2007-12-31",
        "currency": "GBP",
        "assets": 140e6,
        "members": str(Path(__file__).with_name("studies") / "members.csv"),
        "indexation": {},
    },
}


def valued(**changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    return alm.run_study(alm.Study.from_dict(STUDY).replace(keys), only=["liabilities"])


def paying(first_year, **changes):
    """A fund that pays 10 at the end of each year until 2020."""
    flows = pd.DataFrame({"year": range(first_year, 2021), "cash_flow": 10e6})
    closed = {"fund__members": None, "fund__indexation": None, "fund__timing": "end"}
    date = f"{first_year - 1}-12-31"
    return valued(fund__cash_flows=flows, fund__valuation_date=date, **closed, **changes)


@pytest.fixture(scope="module")
def old():
    return valued()


@pytest.mark.parametrize(
    ("cause", "change", "tolerance"),
    [
        ("returns", {"fund__assets": 150e6}, 1e-9),
        ("rates", {"assumptions__curve": 0.03}, 1e-9),
        ("rates", {"fund__discount_spread": 0.01}, 1e-9),
        ("inflation", {"assumptions__inflation": 0.03}, 0.02),
        ("mortality", {"fund__mortality_scale": 0.85}, 0.02),
        ("the rest", {"fund__retirement_age": 60}, 1e-9),
    ],
)
def test_one_change_is_put_down_to_its_own_cause(old, cause, change, tolerance):
    new = valued(**change)
    move = valuation(new)["funding_ratio"] - valuation(old)["funding_ratio"]

    steps = compare(old, new).attribution["funding_ratio"]

    assert abs(move) > 0.01
    assert steps[cause] == pytest.approx(move, rel=tolerance)
    assert steps.sum() == pytest.approx(move)


def test_a_twist_in_breakevens_is_put_down_to_inflation():
    flows = pd.DataFrame({"year": range(2008, 2038), "inflation_linked": 6e6})
    keys = {"fund.members": None, "fund.indexation": None, "fund.cash_flows": flows}
    study = alm.Study.from_dict(STUDY).replace(keys)
    twisted = pd.DataFrame({"maturity": [1, 10, 30], "inflation": ["4%", "3%", "1%"]})
    old, new = (
        alm.run_study(each, only=["economy", "liabilities"])
        for each in (study, study.replace({"assumptions.inflation": twisted}))
    )

    steps = compare(old, new).attribution["funding_ratio"]

    assert steps["inflation"] == pytest.approx(steps.sum(), rel=0.02)


def test_a_year_on_matches_the_sums_done_by_hand():
    def annuity(years, rate):
        return 10e6 * (1 - (1 + rate) ** -years) / rate

    old = paying(2008, fund__assets=90e6)
    new = paying(2009, fund__assets=95e6, assumptions__curve=0.05)

    steps = compare(old, new, contributions=5e6).attribution["surplus"]

    paid_in = 5e6 * 1.04**0.5
    assert steps.to_dict() == pytest.approx(
        {
            "time": 0.04 * (90e6 - annuity(13, 0.04)),
            "contributions": paid_in,
            "returns": 95e6 - (90e6 * 1.04 - 10e6 + paid_in),
            "rates": annuity(12, 0.04) - annuity(12, 0.05),
            **dict.fromkeys(["inflation", "mortality", "the rest"], 0),
        },
        abs=1e-3,
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"fund__currency": "USD"}, "currencies"), ({"fund__assets": None}, "need assets")],
)
def test_a_move_that_cannot_be_split_says_why(old, change, reason, tmp_path):
    comparison = compare(old, valued(**change))

    assert comparison.attribution.empty
    assert reason in comparison.summary()
    with pytest.raises(ReportError, match=reason):
        comparison.write_page(tmp_path / "moved.html")


def test_the_command_draws_the_waterfall_and_says_what_it_assumed(tmp_path, capsys):
    old, new = (paying(year).save(tmp_path / str(year)) for year in (2008, 2010))

    commands.compare(old, new, out=tmp_path / "moved.html")

    said = capsys.readouterr().out
    assert "Why has it moved?" in said
    assert "--contributions" in said
    assert '"base":[0,' in (tmp_path / "moved.html").read_text("utf-8")
    assert "earlier valuation first" in compare(new, old).summary()


def projected(year, assets, **rules):
    flows = pd.DataFrame({"year": range(year + 1, 2021), "cash_flow": 10e6})
    fund = {"valuation_date": f"{year}-12-31", "assets": assets, "cash_flows": flows} | rules
    fund["mixes"] = {"current": {"weights": {"equity": 0.6, "bills": 0.4}}}
    study = alm.Study.from_dict(STUDY | {"format": 2, "years": 5, "fund": fund})
    return alm.run_study(study, only=["liabilities", "funding"])


def test_surplus_that_was_paid_out_is_not_put_down_to_returns():
    release = {"surplus_release": {"above": 1.0}}
    old = projected(2007, 150e6, **release)
    owed = valuation(old)["present_value"]
    new = projected(2008, 1.04 * owed - 10e6 * 1.04**0.5, **release)

    surplus = compare(old, new).attribution["surplus"]

    assert surplus["releases"] == pytest.approx(-1.04 * (150e6 - owed))
    assert surplus["returns"] == pytest.approx(0, abs=1)


def test_a_fund_that_did_not_buy_out_was_paid_its_whole_schedule():
    paid_in = {"schedule": {2008: 1e6, 2009: 1e6, 2010: 1e6}}
    old = projected(2007, 99e6, contributions=paid_in, target={"year": 2012, "settle": True})

    limits = compare(old, projected(2010, 80e6)).limits

    assert old["funding"]["mean_contributions"].sum() < 2.7e6
    assert "taken as the 3.00 m" in limits[0]
