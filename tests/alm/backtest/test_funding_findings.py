"""What the backtest of a fund reports and refuses, from plain objects."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
from alm.backtest.accounts import CAUSES
from alm.backtest.markets import Universe, past_path, replayed_path
from alm.backtest.measures import measures, owed_to_yields
from alm.liabilities.cash_flows import from_cash_flows
from scenarios import InputError, YieldCurve
from tests.alm.backtest import past

CURRENT = alm.Mix({"equity": 0.3, "bills": 0.7})
EQUITY = alm.Mix({"equity": 1.0})
CASH = {"cash": alm.Mix({"bills": 1.0})}


class AllIn:
    def decide(self, year, state):
        return alm.Decision({"equity": float(year == 1), "bills": float(year != 1)})


@pytest.fixture(scope="module")
def found():
    mixes = {"current": CURRENT, "own": AllIn(), "bonds": alm.Mix({"gilts": 1.0, "property": 0.0})}
    spec = past.spec(years=(1981, 2002), hedge_ratios={"rate": [0, 0.5, 1]}, walk_years=20)
    rules = {
        "contributions": alm.Contributions(deficit_years=10),
        "release": alm.SurplusRelease(1.1),
    }
    young = past.PENSIONERS.assign(age=[56, 58])
    fund = past.fund(0.9, alm.Scheme(past.YEARLY), young, **rules)
    return alm.backtest_fund(fund, past.history(), mixes, spec)


def codes(found):
    return {each.code: each.figures for each in found.cautions}


def test_a_named_mix_on_the_grid_is_listed_once(found):
    rows = found["backtest_funding"].query("mix == 'current' and year == 1981")

    assert rows["rate_hedge"].tolist() == [0, 0.5, 1]
    assert rows["funding_ratio"].tolist() == pytest.approx([0.9] * 3)
    assert found["backtest_funding"]["year"].agg(["min", "max"]).tolist() == [1981, 2003]


def test_history_tells_a_hedged_fund_from_an_unhedged_one(found):
    pairs = found["backtest_comparisons"].query("measure == 'volatility_ratio'")

    better = pairs.set_index(["walk", "first", "second"])["better"]

    assert better["funding", "current", "current, rate 50%"] == "current, rate 50%"
    assert better["afresh", "current", "current, rate 50%"] == "current, rate 50%"


def test_the_summary_follows_from_the_path(found):
    path = found["backtest_funding"].query("strategy == 'current, rate 100%'").set_index("year")
    row = found["backtest_funding_summary"].set_index("strategy").loc["current, rate 100%"]
    ratio, change = path["funding_ratio"], path["funding_ratio"].pct_change()
    falls = [1 - ratio[b] / ratio[a] for a in ratio.index for b in ratio.index if a <= b]

    assert row["volatility_low"] < row["volatility"] < row["volatility_high"]
    assert row["volatility"] == pytest.approx(change.std())
    assert (row["worst_year"], row["worst_change"]) == (
        change.idxmin(),
        pytest.approx(change.min()),
    )
    assert row["deepest_fall"] == pytest.approx(max(falls))
    assert row["mean_change"] == pytest.approx(
        (change - (path["from_sponsor"] + path["from_other"]) / ratio.shift()).mean()
    )
    assert row["contributions"] == pytest.approx(path["contributions"].sum())
    year = path["hedge_gains"].idxmin()
    assert row["largest_call_year"] == year
    assert row["largest_call_share"] == pytest.approx(
        -path["hedge_gains"][year] / path["assets"][year - 1]
    )
    assert sum(row[f"from_{cause}"] for cause in CAUSES) == pytest.approx(ratio.iloc[-1] - 0.9)


def test_a_walk_starts_in_every_year_that_leaves_it_its_length(found):
    walks = found["backtest_walks"].query("strategy == 'current'")
    first = found["backtest_walk_years"].query("strategy == 'current' and first_year == 1981")
    whole = found["backtest_funding"].query("strategy == 'current' and year <= 2001")

    assert walks["first_year"].tolist() == [1981, 1982, 1983]
    assert walks["opening_ratio"].tolist() == pytest.approx([0.9] * 3)
    assert first["funding_ratio"].tolist() == pytest.approx(whole["funding_ratio"].tolist())


def test_a_rule_of_ones_own_is_walked_with_each_years_decision(found):
    growth = found["backtest_funding"].query("strategy == 'own'").set_index("year")

    assert growth.index[growth["from_growth_assets"] != 0].tolist() == [1983]


def test_the_fan_starts_where_history_does_and_ranks_it(found):
    fan = found["backtest_fan"].query("strategy == 'current'").set_index("year")

    assert fan.loc[1981, ["p5", "p95"]].tolist() == pytest.approx([0.9, 0.9])
    assert ((fan["share_below"] > 0.5) == (fan["funding_ratio"] > fan["p50"] + 1e-5)).all()
    assert fan.at[1982, "p95"] - fan.at[1982, "p5"] > 0.1


def test_a_gain_that_is_owed_to_the_fall_in_yields_since_1981_is_said_to_be(found):
    figures = codes(found)["backtest-one-long-move"]

    assert figures["ratios"] == [0, 1]
    assert figures["yields"][0] > figures["yields"][1] + 0.05
    assert 0.25 < figures["owed"] / figures["gap"] < 1.5


def test_yields_that_end_where_they_began_are_owed_nothing():
    curves = {year: YieldCurve.flat(0.05 + 0.02 * (year % 2)) for year in range(1990, 1997)}
    history, spec = replace(past.history(), curves=curves), past.spec(hedge_ratios=None)

    found = alm.backtest_fund(past.fund(), history, CASH, spec)

    assert found["backtest_funding_summary"]["owed_to_yields"].tolist() == pytest.approx([0] * 4)
    assert "backtest-one-long-move" not in codes(found)


def ledger(ratios, **columns):
    names = ["benefits", "contributions", "released", "unpaid", "hedge_cost", "collateral_call"]
    names += ["target_reached"]
    names += ["breach", "rate_hedged", "inflation_hedged", "longevity_hedged", "long_yield"]
    given = {
        "funding_ratio": ratios,
        "assets": ratios,
        "liabilities": [1.0] * len(ratios),
    } | columns
    zeros = dict.fromkeys([*names, *(f"from_{cause}" for cause in CAUSES)], np.zeros(len(ratios)))
    return zeros | {name: np.array(each, float) for name, each in given.items()}


def test_a_change_that_is_all_duration_is_all_owed_to_yields():
    yields = np.array([0.08, 0.06, 0.07, 0.04, 0.035])
    own = ledger(np.cumprod([1, *(1.01 - 10 * np.diff(yields))]), long_yield=yields)

    assert owed_to_yields(own) == pytest.approx(10 * 0.045 / 4)


def test_years_in_which_the_fund_runs_off_are_not_judged():
    own = ledger([1.0, 1.1, 0.99, 5.0, 50.0], benefits=[0, 0.1, 0.2, 0.21, 0.5])

    figures = measures(own, 2000)

    assert figures["last_year"] == 2002
    assert figures["volatility"] == pytest.approx(0.1 * 2**0.5)


def test_an_episode_moves_todays_curve_and_equities_as_they_moved_then():
    bullet = from_cash_flows(
        pd.DataFrame({"fixed": [100.0]}, [2030]), 2007, alm.Scheme(past.YEARLY)
    )
    fund = alm.Fund.of(bullet, past.model(), 40.0, contributions=alm.Contributions(regular=9.0))
    mixes = {"equity": alm.Mix({"equity": 1.0}), "hedged": alm.Mix({"bills": 1.0}, 1.0)}
    markets = past.history().markets

    rows = alm.backtest_fund(fund, past.history(), mixes, past.spec())["backtest_episodes"]

    assert rows["episode"].unique().tolist() == ["1973-74", "2000-02"]
    row = rows.set_index(["episode", "strategy"]).loc["1973-74", "equity"]
    long = 1 + markets.economy["long_yield"]
    assert row["assets"] == pytest.approx(
        40 * (1 + markets.returns.loc[1973:1974, "equity"]).prod()
    )
    assert row["liabilities"] == pytest.approx(100 * (1.04 * long[1974] / long[1972]) ** -21)


def test_in_an_episode_credit_keeps_its_excess_over_a_government_bond():
    today = past.model().central(1)
    classes, durations = (
        {"bills": "cash", "bonds": "credit", "gilts": "government"},
        today.durations,
    )
    universe = Universe(classes, {"bonds": durations["gilts"], "gilts": durations["gilts"]})

    then = past_path(past.history(), universe, 1972, 1974)
    now = replayed_path(past.history(), universe, 1972, 1974, today)

    excess = [each.log_return("bonds") - each.log_return("gilts") for each in (then, now)]
    assert excess[1] == pytest.approx(excess[0])
    assert (now.log_return("gilts") < then.log_return("gilts") - 0.01).all()


def test_a_grid_that_the_mixs_bonds_already_cover_gets_no_verdict():
    spec, bonds = past.spec(hedge_ratios={"rate": [0.0, 0.3]}), {"bonds": alm.Mix({"gilts": 1.0})}

    found = alm.backtest_fund(past.fund(), past.history(), bonds, spec)

    assert found["backtest_comparisons"].empty
    assert codes(found)["backtest-idle-hedge"] == {"mix": "bonds", "hedge": "rate", "exposed": True}


def test_a_hedge_of_a_risk_that_the_fund_does_not_have_gets_no_verdict():
    level, spec = alm.Scheme(past.YEARLY), past.spec(hedge_ratios={"inflation": [0.0, 1.0]})

    found = alm.backtest_fund(past.fund(scheme=level), past.history(), CASH, spec)

    assert found["backtest_comparisons"].empty
    assert not codes(found)["backtest-idle-hedge"]["exposed"]


def test_a_breach_is_recorded_and_a_ruined_fund_gets_no_verdict():
    mixes = {"bare": alm.Mix({"equity": 1.0}, 1.0), **CASH}
    spec = past.spec(years=(1978, 1986), funding_ratio=0.2)

    found = alm.backtest_fund(past.fund(), past.history(), mixes, spec)

    assert codes(found)["backtest-breach"]["strategies"] == ["bare"]
    assert "cash" in codes(found)["backtest-ruin"]["strategies"]
    assert found["backtest_comparisons"].query("walk == 'funding'").empty


def test_a_fund_that_would_buy_out_is_walked_on_and_the_year_is_recorded():
    target = alm.Target(1.1, 10, settle=True)

    found = alm.backtest_fund(
        past.fund(target=target), past.history(), {"all": EQUITY}, past.spec()
    )

    ratio = found["backtest_funding"].set_index("year")["funding_ratio"]
    assert found["backtest_funding_summary"]["target_year"].item() == (ratio >= 1.1).idxmax() < 1996
    assert ratio.is_unique


def test_an_open_plan_is_walked_on_its_actuarys_figures():
    flows = pd.DataFrame({"benefits": 6.0, "normal_cost": 2.0, "payroll": 20.0}, range(2008, 2013))
    fund = alm.Fund.of(alm.OpenPlan(flows, 100.0, 0.07), past.model(), 80.0)
    spec = past.spec(hedge_ratios=None, optimised={})

    path = alm.backtest_fund(fund, past.history(), {"current": CURRENT}, spec)["backtest_funding"]

    assert path["year"].tolist() == list(range(1990, 1996))
    assert path["liabilities"][1] == pytest.approx(107 - 4 * 1.07**0.5)


HOLED = {year: YieldCurve.flat(0.05) for year in range(1985, 2000) if year != 1993}


@pytest.mark.parametrize(
    ("mixes", "sources", "keys", "message"),
    [
        ({"p": alm.Mix({"property": 1.0})}, {}, {}, '"p" holds "property".* 1991 to 1996'),
        (
            {"g": replace(CURRENT, glide=alm.Glide(alm.Mix({"property": 1.0}), 5, 6))},
            {},
            {},
            '"g" holds "property"',
        ),
        (CASH, {"curves": HOLED}, {}, "curves has no curve for the end of 1993"),
        (CASH, {"curves": HOLED}, {"years": None}, "end of 1993"),
        (CASH, {"breakevens": HOLED}, {}, "breakevens has no curve for the end of 1993"),
        (CASH, {}, {"years": (1990, 2007)}, "last year that would work is 2006"),
        (CASH, {}, {"hedge_ratios": {"longevity": [0, 1]}}, "no longevity swap"),
        (CASH, {}, {"hedge_ratios": {"rates": [0]}}, 'Did you mean "rate"'),
        (CASH, {}, {"hedge_ratios": {"rate": [80]}}, "Write 80% as 0.8"),
        (CASH, {}, {"mix": "cahs"}, 'Did you mean "cash"'),
        (CASH, {"mortality": {}}, {}, "death rates"),
    ],
)
def test_what_cannot_be_walked_is_refused_by_name_and_year(mixes, sources, keys, message):
    with pytest.raises(InputError, match=message):
        alm.backtest_fund(past.fund(), replace(past.history(), **sources), mixes, past.spec(**keys))
