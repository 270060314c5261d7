"""The board's 1-in-20 loss is that of the markets, whatever is paid in or out."""

import pytest

import alm
import reports
from reports.descriptions import sponsor
from scenarios import InputError
from tests.toy_markets import fund_study

MIXES = {
    "current": {"weights": {"deposits": 0.5, "world": 0.5}, "rate_hedge": 0.8},
    "cash": {"weights": {"deposits": 1.0}, "rate_hedge": 1.0},
}


def funded(**keys):
    study = fund_study({"mixes": MIXES} | keys, paths=400)
    return alm.run_study(study, only=["liabilities", "funding"])


def falls(results):
    rows = results.rows("funding_summary", mix="current", measure="surplus_var")
    return rows.set_index("horizon")["value"]


def test_a_payment_at_the_years_end_hides_none_of_the_loss():
    alone, helped = funded(), funded(contributions={"schedule": {2026: 40.0}})

    (loss,) = helped.rows("one_year_loss", mix="current")["loss"]

    assert loss == pytest.approx(falls(alone)[1])
    assert falls(helped)[1] == pytest.approx(loss - 40)
    assert "before the 40 that the sponsor pays in" in reports.headlines(helped)[2]


def test_a_matched_fund_that_releases_its_surplus_loses_nothing():
    results = funded(assets=200.0, surplus_release={"above": 1.0, "share": 1.0})

    assert results.rows("one_year_loss", mix="cash")["loss"].item() == pytest.approx(0, abs=1e-6)


def test_a_fund_that_can_buy_out_today_is_told_so_and_runs_no_risk():
    results = funded(assets=200.0, target={"year": 2030, "settle": True})

    assert not falls(results).any()
    assert not results["one_year_loss"]["loss"].any()
    assert not results["risk_decomposition"]["total"].any()
    assert "already at least 100% funded" in reports.headlines(results)[-1]


def test_a_surplus_stops_moving_once_its_path_has_bought_out():
    study = fund_study({"mixes": MIXES, "target": {"year": 2030, "settle": True}}, paths=400)
    projection = alm.simulate(study).project("current")
    stopped = projection.funding_ratio.ge(1).cummax(axis=1).shift(axis=1, fill_value=False)
    surplus = projection.surplus.mask(stopped).ffill(axis=1)

    results = alm.run_study(study, only=["funding"])

    worst = (surplus[0] - surplus[5]).nlargest(20).mean()
    rows = results.rows("funding_summary", mix="current", measure="surplus_cvar", horizon=5)
    assert 0.2 < stopped[5].mean() < 0.8
    assert rows["value"].item() == pytest.approx(worst)


def test_a_rate_hedge_at_a_fixed_rate_is_shown_as_none_and_its_advice_works():
    bases = {"fixed": {"discount_rate": 0.05}, "market": {}}
    idle = funded(bases=bases)
    mixes = {name: mix | {"hedge_basis": "market"} for name, mix in MIXES.items()}

    working = funded(bases=bases, mixes=mixes)

    caution = next(each for each in idle.cautions if each.code == "idle-hedge")
    assert (caution.decisive, caution.figures["basis"]) == (True, "market")
    assert idle["mixes"]["rate_hedge"].tolist() == [0, 0]
    assert working["mixes"]["rate_hedge"].tolist() == [0.8, 1]
    assert "idle-hedge" not in [each.code for each in working.cautions]


@pytest.mark.parametrize(
    ("valued", "ends"), [("2025-09-30", "September 2026"), ("2026-03-31", "March 2027")]
)
def test_the_paper_says_which_months_and_which_deficit_the_sponsor_pays_for(valued, ends):
    paid_in = {"schedule": {2026: 5.0}, "deficit_years": 5, "basis": "prudent"}
    bases = {"plain": {}, "prudent": {"loading": 0.1}}

    text = sponsor(funded(valuation_date=valued, contributions=paid_in, bases=bases))

    assert f"(2026 is the year to {ends})" in text
    assert "20% of any deficit on the prudent basis" in text


@pytest.mark.parametrize(("trigger", "warned"), [(0.5, True), (1.5, False)])
def test_a_move_that_todays_mix_makes_at_once_is_on_the_first_screen(trigger, warned):
    glide = {"to": "cash", "from_funding": trigger, "to_funding": trigger}

    results = funded(mixes=MIXES | {"current": MIXES["current"] | {"glide": glide}})

    moves = [each.figures["moved"] for each in results.cautions if each.code == "overdue-glide"]
    assert moves == [pytest.approx(0.5)] * warned


@pytest.mark.parametrize(
    ("basis", "advice"),
    [({"commutation": False}, "already hold"), ({"mortality_scale": 0.8}, "average_age")],
)
def test_a_basis_that_cash_flows_cannot_follow_is_refused(basis, advice):
    with pytest.raises(InputError, match=advice):
        fund_study({"bases": {"own": basis}})
