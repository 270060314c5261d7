from functools import partial

import numpy as np
import pytest

from alm.pricing.market import Market
from alm.study.checks import read_inputs
from alm.study.load import load_study, parse_study
from alm.study.sections.instruments import Instruments, index_law
from alm.study.sections.mortality import fit_mortality, has_death_rates
from alm.study.sections.prices import index_call_findings, price_findings
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from tests.command_line import SAMPLE
from tests.worded import worded

HEAD = """
format = 1
paths = 2_000
[mortality]
data = "builtin"
sex = "male"
ages = [60, 99]
years = [1957, 2007]
model = "{model}"
{more}
[[instruments]]
name = "it"
"""
CURVE, MARKETS = "[assumptions]\ncurve = 0.03", '[markets]\ndata = "builtin"'
SWAP = 'kind = "survivor-swap"\nage = 65\nterm = 20\n'
CALL = 'kind = "survival-call"\nage = 75\nterm = 10\nspan = 15\n'
AT_RISK = 'kind = "principal-at-risk-bond"\nage = 65\nterm = 10\ncoupon = 0.04\n'
RETURNS = SAMPLE / "assumptions.csv"
UTILITY = 'principle = "equivalent-utility", risk_aversion'


def study_of(instrument, more=CURVE, model="lee-carter-svd"):
    return parse_study(HEAD.format(model=model, more=more) + instrument)


def compute(study):
    inputs, curve = read_inputs(study), YieldCurve.flat(0.03)
    keys, data = inputs.mortality_keys, inputs.mortality
    law = partial(index_law, keys, data, keys.years[1])
    if not has_death_rates(keys):
        return worded(index_call_findings(study, law, curve))
    fitted = fit_mortality(keys, data)
    market = Market(fitted.process, inputs.curve or curve, study.paths, study.seed)
    instruments = Instruments(study.instruments, market, index_law=law)
    return worded(price_findings(study, instruments, fitted, has_paths=bool(study.markets)))


def test_the_pricing_study_sets_each_principle_beside_the_quote(shared):
    study = load_study(shared / "studies" / "pricing.toml", paths=4000)

    found = compute(study)

    prices = found.tables["prices"].set_index(["instrument", "principle"])
    assert prices.groupby("instrument")["used"].sum().eq(1).all()
    assert prices.loc["swap", "loading"].tolist() == pytest.approx([0.01] * 3)
    charged = prices.drop(("bond", "best-estimate"))
    assert ((charged["premium"] > 0) & (charged["spread_bp"] < 0)).all()
    assert (prices["std_error"] > 0).all()
    implied = found.tables["quotes"].iloc[0]
    assert f"{implied['implied_lambda']:.6g}" in prices.loc[("swap", "wang"), "conventions"]
    calibrated = float(prices.loc[("swap", "sharpe-ratio"), "conventions"].split()[2].rstrip(","))
    assert implied["implied_sharpe_ratio"] == pytest.approx(calibrated, abs=1e-4)
    assert found.cautions == []


def test_a_q_forward_fixes_a_rate_below_the_expected_one_by_its_spread():
    keys = 'kind = "q-forward"\nage = 75\nterm = 10\nnotional = 100\nquote = { premium = 0.05 }'

    row = compute(study_of(keys)).tables["prices"].iloc[0]

    assert row["fixed_rate"] == pytest.approx(0.95 * row["expected_rate"])
    assert row["premium"] == pytest.approx(5 * row["expected_rate"] / 1.03**10)
    assert row["spread_bp"] == pytest.approx(1e4 * np.log(0.95) / 10)


def test_a_more_averse_buyer_leaves_room_for_a_deal():
    both = f'pricing = [{{ {UTILITY} = 1 }}, {{ {UTILITY} = 4, side = "buyer" }}]'

    row = compute(study_of(SWAP + both)).tables["price_ranges"].iloc[0]

    least = row["seller_minimum"] - row["best_estimate"]
    assert row["room"] == pytest.approx(3 * least, rel=0.05)
    assert row["assumed"] == ""


def test_an_investor_pays_less_than_best_estimate_for_a_bond_at_risk():
    investor = f'pricing = {{ {UTILITY} = 3, side = "buyer", owes = "nothing" }}'

    found = compute(study_of(AT_RISK + investor))

    assert found.tables["prices"]["premium"][0] < 0
    assert found.cautions == []


def test_a_side_that_the_study_leaves_out_is_marked_as_assumed():
    row = compute(study_of(f"{SWAP}pricing = {{ {UTILITY} = 1 }}")).tables["price_ranges"].iloc[0]

    assert (row["assumed"], row["room"]) == ("buyer", pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize(
    ("instrument", "more", "code"),
    [
        (f"{SWAP}notional = 1e10\npricing = {{ {UTILITY} = 3 }}", CURVE, "price-on-few-paths"),
        (SWAP + 'pricing = { principle = "sharpe-ratio", ratio = 25 }', CURVE, "odd-price-of-risk"),
        (f"{AT_RISK}pricing = {{ {UTILITY} = 3 }}", CURVE, "bond-hedges-its-seller"),
        (SWAP + "quote = { premium = 0.1 }", CURVE, "quote-far-above-risk"),
        (SWAP + "quote = { premium = -0.01 }", CURVE, "quote-below-best-estimate"),
        (SWAP + "quote = { premium = 0.45 }", CURVE, "quote-beyond-any-trend"),
        (SWAP, f"{MARKETS}\n[allocation]", "free-protection"),
        ('kind = "q-forward"\nage = 45\nterm = 5', CURVE, "instrument-outside-fitted-ages"),
        ('kind = "annuity-linked"\nage = 65\nreturns = "price-only"', MARKETS, "price-only-return"),
    ],
)
def test_a_doubtful_figure_comes_with_a_decisive_warning(instrument, more, code):
    (caution,) = compute(study_of(instrument, more)).cautions

    assert caution.code == code
    assert caution.decisive


def test_a_swap_that_no_frontier_can_hold_is_called_out():
    (caution,) = compute(study_of(SWAP, f"{CURVE}\nreturns = '{RETURNS}'\n[allocation]")).cautions

    assert caution.code == "swap-left-out-of-frontiers"


def test_a_call_has_one_equilibrium_price_whichever_model_the_study_fits():
    pricing = 'strike_level = 0.3\npricing = { principle = "jump-diffusion", risk_aversion = 3 }'

    by_age, by_index = (
        compute(study_of(CALL + pricing, model=model)) for model in ("cbd", "jump-diffusion")
    )

    assert by_index.tables["prices"]["price"][0] == pytest.approx(
        by_age.tables["prices"]["price"][0]
    )
    assert by_index.tables["prices"]["price"][0] > 0
    assert len(by_index.tables["price_parts"]) == 3
    assert by_index.cautions[0].code == "traded-index"


def test_a_survival_index_cannot_price_a_swap_and_names_the_models_that_can():
    with pytest.raises(InputError, match="lee-carter"):
        compute(study_of(SWAP, model="jump-diffusion"))
