"""The verdict's words agree with its table, and swap, buy-in and neither with the projection."""

import pandas as pd
import pytest

import alm
import reports
from alm.analyses.hedge.surpluses import MixSurpluses
from reports.formats import Money, chance, fine_percent
from reports.outline import outline
from reports.results import open_results
from reports.sections.hedge_transfer import risk_transfer
from reports.sections.hedge_verdict import plain_verdict, word_verdict
from scenarios.errors import InputError

MEMBERS = pd.DataFrame(
    {
        "sex": ["male", "female", "male"],
        "age": [72, 78, 55],
        "status": ["pensioner", "pensioner", "deferred"],
        "count": [700, 500, 600],
        "pension": [11_000, 8_000, 9_000],
    }
)
VERY_OLD = pd.DataFrame(
    {"sex": ["male", "female"], "age": [99, 104], "status": "pensioner", "pension": 20_000}
).assign(count=6)
PENSIONERS = {"status": "pensioner"}
GROWTH = {"weights": {"equity": 0.45, "bonds": 0.35, "bills": 0.2}, "rate_hedge": 0.6}


def swap(premium, **more):
    return {"name": "swap", "kind": "indemnity-swap", "quote": {"premium": premium}, **more}


def study(format_=1, fund=(), **more):
    keys = {
        "format": format_,
        "paths": 500,
        "years": 10,
        "mortality": {"data": "builtin", "resamples": 0},
        "markets": {"data": "builtin", "resamples": 0},
        "assumptions": {"curve": 0.04},
        "fund": {"members": MEMBERS, "assets": 150e6, "mixes": {"current": GROWTH}, **dict(fund)},
    }
    return alm.Study.from_dict(keys | more)


@pytest.fixture(scope="module")
def end_game():
    bought = {"name": "policy", "kind": "buy-in", "members": PENSIONERS, "quote": {"premium": 0.02}}
    mixes = {
        "current": GROWTH,
        "swapped": {"like": "current", "longevity_hedge": 1.0},
        "insured": {"like": "current", "buy_in": "policy"},
    }
    fund = {"valuation_date": "2007-12-31", "mixes": mixes, "target": {"ratio": 1.1, "year": 2015}}
    return study(2, fund, instruments=[swap(0.03, members=PENSIONERS), bought])


@pytest.fixture(scope="module")
def compared(end_game):
    return alm.run_study(end_game, only=["funding", "longevity_risk", "hedge"])


def test_each_option_has_the_figures_of_the_mix_that_holds_it(compared):
    options = compared["risk_transfer"].set_index("option")
    target, collateral = (
        compared[name].set_index("mix") for name in ("target_summary", "collateral")
    )

    for option, mix in {"neither": "current", "swap": "swapped", "policy": "insured"}.items():
        row = options.loc[option]
        assert row["target_probability"] == pytest.approx(target["reached_probability"][mix])
        assert row["mean_shortfall"] == pytest.approx(target["mean_shortfall"][mix])
        assert row["headroom_bp"] == pytest.approx(collateral["headroom_bp"][mix])
        assert row["breach_probability"] == pytest.approx(collateral["breach_probability"][mix])
    assert options["loss_95_removed"]["swap"] == pytest.approx(options["loss_95_removed"]["policy"])
    assert options["fee"][["swap", "policy"]].tolist() == pytest.approx([0.03, 0.02], abs=1e-5)
    assert risk_transfer(compared).findings


def test_a_buy_in_gets_no_credit_for_dropping_a_dear_swap(end_game):
    dear = {
        "instruments.swap.quote": {"premium": 0.25},
        "instruments.policy.quote": {"premium": 0.05},
    }
    held = {"fund.mixes": {"current": GROWTH | {"longevity_hedge": 1.0}}}

    results = alm.run_study(end_game.replace(dear | held), only=["funding", "hedge"])

    options = results["risk_transfer"].set_index("option")["mean_shortfall"]
    assert options["neither"] < options["policy"] < results["target_summary"]["mean_shortfall"][0]
    assert "beats every option" not in " ".join(reports.headlines(results))


def test_the_fee_on_the_index_swap_that_a_mix_holds_does_not_depend_on_the_amount_priced(end_game):
    def fee(notional):
        index = {"name": "index", "kind": "survivor-swap", "sex": "male", "age": 65, "term": 30}
        changes = {
            "instruments": [index | {"notional": notional, "quote": {"premium": 0.03}}],
            "fund.mixes": {"current": GROWTH | {"longevity_hedge": 1.0}},
        }
        cautions = alm.run_study(end_game.replace(changes), only=["funding"]).cautions
        return next(each.figures["cost"] for each in cautions if each.code == "index-swap-size")

    assert fee(1e5) == pytest.approx(fee(1e6))
    assert 0.01 < fee(1e5) / 150e6 < 0.1


def test_the_verdict_and_the_table_of_risks_see_one_longevity_risk(compared):
    risk = compared["longevity_risk"].set_index(["source", "horizon"])
    decade = risk.loc["total", "10"]

    assert (risk["loss_95"] > 0).all()
    assert compared["hedge_verdict"]["loss_95"].item() == pytest.approx(
        decade["loss_95"] * decade["liabilities"], rel=1e-4
    )


def test_the_swings_in_the_surplus_are_those_of_the_projection(end_game, compared):
    simulation, options = alm.simulate(end_game), compared["risk_transfer"].set_index("option")

    for option, mix in {"neither": "current", "policy": "insured"}.items():
        swing = simulation.project(mix).surplus[10].std() / 1.04**10
        assert options["hedged_volatility"][option] == pytest.approx(swing, rel=0.08)


@pytest.mark.parametrize("premium", [-0.2, 0.08])
def test_a_buy_ins_break_even_and_neutral_fees_do_not_move_with_its_price(
    end_game, compared, premium
):
    repriced = end_game.replace({"instruments.policy.quote": {"premium": premium}})
    fees = ["break_even_fee", "neutral_fee"]

    before, after = (
        each["risk_transfer"].set_index("option").loc["policy", fees].tolist()
        for each in (compared, alm.run_study(repriced, only=["hedge"]))
    )

    assert after == pytest.approx(before, abs=0.001)


@pytest.mark.parametrize("assets", [300e6, 40e6])
def test_a_matched_funds_market_surplus_is_todays_even_if_its_money_runs_out(end_game, assets):
    simulation = alm.simulate(end_game.replace({"fund.assets": assets, "paths": 128}))
    matched = alm.Mix({"bills": 1.0}, rate_hedge=1.0)
    today = assets - simulation.fund.value()

    surplus = MixSurpluses(simulation, 10).of(matched) * 1.04**10

    at_bills = surplus * simulation.project(matched).yearly["discount"][10]
    tolerance = 0.004 if today > 0 else 0.1  # with nothing left, it can hold no hedge of rates
    assert at_bills.std() < tolerance * simulation.fund.value()
    assert at_bills.mean() == pytest.approx(today, abs=0.02 * simulation.fund.value())


def test_at_the_neutral_fee_the_shortfall_is_what_it_is_with_neither(end_game, compared):
    fee = compared["risk_transfer"].set_index("option")["neutral_fee"]["policy"]
    repriced = end_game.replace({"instruments.policy.quote": {"premium": fee}})

    gaps = alm.run_study(repriced, only=["funding"])["target_summary"].set_index("mix")

    assert gaps["mean_shortfall"]["insured"] == pytest.approx(
        gaps["mean_shortfall"]["current"], abs=1e-3
    )


@pytest.mark.parametrize(
    ("members", "message"),
    [({"status": "active"}, 'instrument "swap".*no member'), ({"part": "A"}, 'no column "part"')],
)
def test_a_filter_that_matches_nobody_is_refused(end_game, members, message):
    with pytest.raises(InputError, match=f"(?is){message}"):
        alm.run_study(end_game.replace({"instruments.swap.members": members}), only=["hedge"])


def test_a_swap_on_members_who_are_insured_already_is_refused(end_game):
    changes = {"instruments.policy.held": True, "instruments.policy.quote": None}
    held = end_game.replace(changes | {"fund.mixes": {"current": GROWTH}})
    with pytest.raises(InputError, match="twice"):
        alm.run_study(held, only=["hedge"])


def test_a_hedge_that_adds_risk_is_not_worth_its_fee():
    young = {"name": "young", "kind": "q-forward", "sex": "male", "age": 55, "term": 20}
    priced = young | {"pricing": {"principle": "sharpe-ratio", "ratio": 0.01}}
    keys = {"strategies": ["key-q-duration"], "sampling_risk": False}
    fund = {"members": VERY_OLD, "assets": 600_000}

    results = alm.run_study(study(1, fund, instruments=[priced], hedge=keys), only=["hedge"])

    row = results["hedge_verdict"].iloc[0]
    assert row["variance_reduction"] < 0
    assert (row["verdict"], row["reason"]) == ("not worth its fee", "adds-risk")


def test_a_fee_that_is_too_close_to_call_is_shown_within_the_range_that_decides():
    results = alm.run_study(study(instruments=[swap(0.004)]), only=["hedge"])

    row = results["hedge_verdict"].iloc[0]
    assert row["verdict"] == "too close to call"
    assert row["break_even_fee"] < row["fee"] < row["break_even_high"]
    assert fine_percent(row["break_even_high"]) in plain_verdict(results).worth
    assert row["break_even_high"] - row["break_even_fee"] > 10 * row["break_even_error"]


def test_the_very_old_under_a_flat_table_are_revalued_exactly_and_called_out():
    flat = {"data": "builtin", "resamples": 0, "ages": [55, 88], "closing": "flat"}
    fund = {"members": VERY_OLD, "assets": 2e6, "frequency": "monthly", "timing": "start"}
    fund["spouse"] = {"share": 0.6, "age_gap": -12}

    results = alm.run_study(study(1, fund, mortality=flat, years=18), only=["mortality", "funding"])

    assert "flat-closing" in {caution.code for caution in results.cautions}
    checks = results["checks"]
    assert checks[checks["check"].str.startswith("Liabilities on paths")]["value"].item() < 5e-4


def test_a_buy_ins_first_day_is_its_value_on_each_basis_less_its_price(end_game):
    bases = {"ongoing": {"discount_spread": 0.01}, "wind-up": {"loading": 0.08}}
    keys = end_game.replace({"fund.bases": bases, "fund.target.basis": "wind-up", "paths": 100})
    fund, results = alm.simulate(keys).fund, alm.run_study(keys, only=["hedge"])

    row = results["risk_transfer"].set_index("option").loc["policy"]
    sentence = risk_transfer(results).findings[0].sentence

    for column, basis in {"funding_ratio": "ongoing", "target_funding_ratio": "wind-up"}.items():
        ratio = (150e6 - row["premium"] + fund.value(basis, "policy")) / fund.value(basis)
        assert row[column] == pytest.approx(ratio)
        assert f"from {150e6 / fund.value(basis):.1%} to {ratio:.1%} on the {basis}" in sentence
    assert "up to date" in sentence


def test_with_one_mix_the_first_screen_weighs_the_quotes(end_game):
    keys = {"fund.mixes": {"current": GROWTH}, "paths": 200}
    dear = {f"instruments.{name}.quote": {"premium": 0.15} for name in ("swap", "policy")}
    results = alm.run_study(end_game.replace(keys | dear), only=["funding", "hedge"])
    options = results["risk_transfer"].set_index("option")

    *_, hedge, verdict = reports.headlines(results)

    assert options["mean_shortfall"].idxmin() == "neither"
    assert all(f"{100 * each:.1f} points" in verdict for each in options["mean_shortfall"])
    assert f"to {options['target_probability']['policy']:.0%}" in hedge


def paper_of(results):
    report = outline(open_results(results))
    return report.findings, " ".join(text for each in report.paper for text in each.texts())


def quoted_swap(premium, mix, assets=152e6):
    fund = {"valuation_date": "2007-12-31", "assets": assets, "mixes": {"current": mix}}
    keys = study(2, fund | {"target": {"ratio": 1.05, "year": 2015}}, instruments=[swap(premium)])
    return alm.run_study(keys, only=["liabilities", "funding", "hedge"])


def test_a_swap_that_sets_the_target_back_is_never_advised_without_saying_so():
    results = quoted_swap(0.005, {"weights": {"bills": 0.95, "equity": 0.05}, "rate_hedge": 1.0})
    before, after = map(chance, results["risk_transfer"]["target_probability"])

    findings, text = paper_of(results)

    loss = f"cuts the chance of reaching the target by 2015 from {before} to {after}"
    assert results["hedge_verdict"]["verdict"].item() == "worth its fee"
    assert any(loss in each.sentence for each in findings)
    assert loss in text
    assert "Seek firm terms" not in text


def test_a_mix_that_has_the_swap_is_set_against_one_without_it():
    results = quoted_swap(0.08, GROWTH | {"longevity_hedge": 1.0})
    neither = results["risk_transfer"]["mean_shortfall"].iloc[0]

    verdict = paper_of(results)[0][-1]

    assert verdict.gist.endswith("test the mix without it")
    assert f"it would be {100 * neither:.1f} points" in verdict.sentence


def test_cover_beyond_all_the_pensions_is_not_called_pensions(compared):
    row = compared["hedge_verdict"].iloc[0].to_dict()

    within, beyond = (
        word_verdict(row | {"covered_share": share}, [], Money("")).offer for share in (1.0, 1.3)
    )

    assert 0 < row["covered_share"] < 1
    assert "of pensions that it covers" in within
    assert "130% of the uninsured pensions" in beyond


def test_keys_of_the_hedge_are_followed_or_said_to_be_idle():
    def run(spread, **hedge):
        keys = study(2, {"pension_dispersion": spread}, instruments=[swap(0.02)], hedge=hedge)
        return alm.run_study(keys.replace({"hedge.strategies": ["min-variance"]}), only=["hedge"])

    overruled, equal = run(2.0, pension_dispersion=0.0), run(0.0, fixed_ratio=0.7)

    assert overruled["hedge_verdict"]["loss_95"].item() == equal["hedge_verdict"]["loss_95"].item()
    assert "hedge-idle-ratio" in [each.code for each in equal.cautions]


def test_a_chance_that_is_not_todays_says_where_it_starts():
    quiet = {"weights": {"bills": 0.95, "equity": 0.05}, "rate_hedge": 1.0}
    glide = {"to": "swapped", "from_funding": 1.01, "to_funding": 1.02}
    mixes = {"current": quiet | {"glide": glide}, "swapped": quiet | {"longevity_hedge": 1.0}}
    fund = {"valuation_date": "2007-12-31", "assets": 152e6, "mixes": mixes}
    keys = study(2, fund | {"target": {"ratio": 1.05, "year": 2015}}, instruments=[swap(0.005)])

    findings, _ = paper_of(alm.run_study(keys, only=["liabilities", "funding", "hedge"]))

    (said,) = (each.sentence for each in findings if "cuts the chance" in each.sentence)
    assert "(starting from today's mix, without its own swap or buy-in)" in said


def test_a_quote_that_cannot_be_paid_for_is_left_out_and_said_to_be():
    bought = {"name": "policy", "kind": "buy-in", "quote": {"premium": 0.02}}
    keys = study(2, {"valuation_date": "2007-12-31", "assets": 100e6}, instruments=[bought])

    results = alm.run_study(keys, only=["liabilities", "funding", "hedge"])

    (said,) = (each for each in results.cautions if each.code == "buy-in-out-of-reach")
    assert "55% more than the fund's liquid assets" in said.message
    assert "risk_transfer" not in results
    assert paper_of(results)[0]
