"""The hedge section as a user meets it, on built-in history and an invented fund."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.allocation.optimiser import minimum_variance
from alm.study.load import parse_study
from scenarios.data.builtin import builtin_mortality
from scenarios.errors import InputError

MEMBERS = """sex,age,status,count,pension
male,70,pensioner,900,12000
female,80,pensioner,700,9000
male,60,deferred,300,7000
"""
HEAD = """format = 1
paths = 600
years = 12
[mortality]
data = "builtin"
[assumptions]
curve = 0.04
"""
COMPARED = HEAD.replace("[assumptions]", 'compare = ["cbd"]\n[assumptions]')
FUND = '[fund]\nmembers = "members.csv"\n'
ASSETS = """assets = 220_000_000
discount_spread = 0.005
mixes.current.weights = { equity = 0.6, bonds = 0.4 }
mixes.matched = { weights = { equity = 0.03, bills = 0.97 }, rate_hedge = 1.0 }
"""
INDEX = """[[instruments]]
name = "q80"
kind = "q-forward"
sex = "male"
age = 80
term = 10
pricing = { principle = "sharpe-ratio", ratio = 0.25 }
[[instruments]]
name = "bond"
kind = "survivor-bond"
sex = "female"
age = 80
term = 12
notional = 100
quote = { premium = 0.01 }
"""
ALL = '[hedge]\nstrategies = ["none", "fixed", "key-q-duration", "min-variance", "min-cvar"]\n'


def swap(premium, name="swap"):
    quote = f"quote = {{ premium = {premium} }}"
    return f'[[instruments]]\nname = "{name}"\nkind = "indemnity-swap"\n{quote}\n'


def start(folder, text, members=MEMBERS):
    (folder / "members.csv").write_text(members)
    return parse_study(text, folder)


def judged(study):
    return alm.run_study(study, only=["hedge"])


def said(found):
    return {caution.code: caution.figures for caution in found.cautions}


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    basis = "basis_risk = { volatility = 0.01, persistence = 0.8 }"
    return judged(start(tmp_path_factory.mktemp("hedge"), COMPARED + FUND + INDEX + ALL + basis))


def test_the_tables_agree_with_each_other(design):
    tables = design.tables
    value = tables["hedge_effectiveness"].query("risk == 'value'").set_index("strategy")
    cuts = value["variance_reduction"].to_dict()

    def by_strategy(table, column):
        return tables[table].groupby("strategy")[column]

    assert by_strategy("hedge", "variance_reduction").last().to_dict() == cuts
    assert by_strategy("hedge", "cost").sum().to_dict() == pytest.approx(value["cost"].to_dict())
    assert (1 - by_strategy("hedge_residual", "share").sum()).to_dict() == pytest.approx(cuts)
    assert by_strategy("hedge_model_risk", "variance_reduction").first().to_dict() == pytest.approx(
        cuts
    )
    halfway = tables["hedge_curve"].query("strategy == 'key-q-duration' and hedge_ratio == 0.5")
    assert halfway["variance_reduction"].item() == pytest.approx(cuts["fixed"])
    assert cuts["none"] == 0 < cuts["fixed"] < cuts["min-variance"] < 1


def test_the_hedge_is_judged_under_the_other_models(design):
    bare = design.tables["hedge_model_risk"].query("strategy == 'none'").set_index("model")
    assert list(bare.index) == ["lee-carter-svd", "cbd"]
    assert bare["unhedged_volatility"].nunique() == 2


def test_a_model_that_moves_the_liabilities_by_more_than_their_risk_is_named(tmp_path):
    head = COMPARED.replace('["cbd"]', '["apc"]')
    keys = '[hedge]\nhorizon = 1\nsampling_risk = false\nstrategies = ["none", "fixed"]'
    run = start(tmp_path, head + FUND + INDEX + keys)
    other = start(tmp_path, head.replace('compare = ["apc"]', 'model = "apc"') + FUND)

    shift = said(judged(run))["model-outweighs-risk"]["shift"]

    own, theirs = (
        alm.run_study(each, only=["liabilities"])["valuation_bases"]["present_value"].item()
        for each in (run, other)
    )
    assert shift == pytest.approx(theirs / own - 1, abs=1e-3)


def test_a_hedge_that_breaks_the_budget_does_not_lead(tmp_path):
    keys = '[hedge]\nstrategies = ["key-q-duration", "min-variance"]\nmax_cost = 50_000'

    verdicts = judged(start(tmp_path, HEAD + FUND + INDEX + keys)).tables["hedge_verdict"]

    assert list(verdicts["strategy"]) == ["min-variance", "key-q-duration"]
    assert verdicts["variance_reduction"].is_monotonic_increasing


def test_without_assets_the_verdict_says_what_is_missing(design):
    first = design.tables["hedge_verdict"].iloc[0]
    assert first["verdict"] == "undecided"
    assert np.isnan(first["break_even_fee"])
    assert first["reason"] == "no-mix"


def test_a_hedge_bought_at_a_sharpe_ratio_concedes_about_that_ratio(tmp_path):
    priced = swap(0).replace("quote = { premium = 0 }", INDEX.splitlines()[6])
    keys = '[hedge]\nhorizon = 1\nsampling_risk = false\nstrategies = ["min-variance"]'
    verdict = judged(start(tmp_path, HEAD + FUND + priced + keys)).tables["hedge_verdict"]
    assert verdict["sharpe_ratio"].item() == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize(
    ("fee", "verdicts"),
    [(0.035, ["not worth its fee"] * 2), (0.0005, ["too close to call", "worth its fee"])],
)
def test_a_quoted_swap_alone_gets_a_verdict_that_turns_on_its_fee_and_the_mix(
    tmp_path, fee, verdicts
):
    fewer = MEMBERS.replace("00,", "0,").replace("000\n", "0000\n")
    tables = judged(start(tmp_path, HEAD + FUND + ASSETS + swap(fee), fewer)).tables

    assert {name for name in tables if "hedge" in name} == {"hedge_verdict", "hedge_break_even"}
    verdict, mixes = tables["hedge_verdict"].iloc[0], tables["hedge_break_even"]
    assert (verdict["fee"], verdict["variance_reduction"]) == pytest.approx((fee, 1))
    assert (verdict["mix"], verdict["verdict"]) == ("current", verdicts[0])
    assert mixes["verdict"].tolist() == verdicts
    assert 0 < mixes["break_even_fee"][0] < mixes["break_even_fee"][1]


def test_a_mix_that_could_be_safer_at_no_cost_is_told_to_change_first(tmp_path):
    bills = "assets = 220_000_000\nmixes.current.weights = { bills = 1.0 }\n"
    verdict = judged(start(tmp_path, HEAD + FUND + bills + swap(0.01)))
    assert verdict["hedge_verdict"]["reason"].item() == "free-derisking"


def test_a_glide_path_is_weighed_as_the_mix_that_it_holds_today(tmp_path):
    glide = """mixes.glide.weights = { equity = 1.0 }
mixes.glide.glide = { to = "matched", from_funding = 0.3, to_funding = 0.4 }
"""
    tables = judged(start(tmp_path, HEAD + FUND + ASSETS + glide + swap(0.01))).tables
    fees = tables["hedge_break_even"].set_index("mix")["break_even_fee"]
    assert fees["glide"] == pytest.approx(fees["matched"])


def test_the_break_even_fee_follows_from_the_funds_own_projection(tmp_path):
    keys = '[hedge]\nsampling_risk = false\nstrategies = ["min-variance"]'
    run = start(tmp_path, HEAD + FUND + ASSETS.replace("0.005", "0") + swap(0.035) + keys)
    found = judged(run).tables["hedge_break_even"].set_index("mix")

    # A mix that is bought and held has the surplus of one all in bills, plus its excess return.
    simulation, today = alm.simulate(run), 1.04**-10
    scenarios = simulation.scenarios
    growth = pd.DataFrame(np.exp(scenarios.log_returns[:, :10].sum(axis=1)), None, scenarios.assets)
    excess = 220e6 * today * growth.sub(growth["bills"], axis=0)
    bare, swapped, matched = (
        today * simulation.project(alm.Mix({"bills": 1.0}, **hedges)).surplus[10]
        for hedges in ({}, {"longevity_hedge": 1.0}, {"longevity_hedge": 1.0, "rate_hedge": 1.0})
    )
    matched += 0.03 * excess["equity"]
    assert found.loc["matched", "hedged_volatility"] == pytest.approx(matched.std(), rel=0.05)

    # To first order: the volatility shed, at the price of risk on the way to the safest mix.
    markets, longevity = swapped + excess.eval("0.6 * equity + 0.4 * bonds"), swapped - bare
    safest = minimum_variance(excess.add(swapped, axis=0).div(220e6).cov()).weights
    move = swapped + excess @ safest - markets
    price_of_risk = move.mean() / (move.cov(markets) / markets.std())
    swap_cost = -longevity.mean()
    to_fee = price_of_risk * 0.035 / swap_cost
    current = found.loc["current"]
    assert current["break_even_fee"] == pytest.approx(
        to_fee * longevity.var() / (2 * markets.std()), rel=0.15
    )
    # Two standard errors each way, from a VAR(1) on 50 years and from 600 paths.
    assert current["break_even_high"] - current["break_even_low"] == pytest.approx(
        to_fee * 4 * np.sqrt(2 / 50 + 1 / 600) * longevity.std(), rel=0.15
    )


def test_a_key_q_duration_hedge_that_is_too_large_is_flagged(tmp_path):
    young = INDEX.replace("age = 80", "age = 62", 1).split("[[instruments]]")[1]
    keys = '[hedge]\nsampling_risk = false\nstrategies = ["key-q-duration"]'
    outcome = judged(start(tmp_path, f"{HEAD}{FUND}[[instruments]]{young}{keys}"))
    assert "hedge-too-large" in said(outcome)


def test_chance_in_a_small_funds_deaths_does_not_move_the_least_variance_notionals(tmp_path):
    keys = '[hedge]\nstrategies = ["min-variance"]\nsampling_risk = '
    head = HEAD.replace('compare = ["cbd"]', "")
    drawn, expected = (
        judged(start(tmp_path, head + FUND + INDEX + keys + risk)).tables["hedge"]
        for risk in ("true", "false")
    )
    assert drawn["notional"].tolist() == expected["notional"].tolist()
    assert drawn["variance_reduction"][0] < expected["variance_reduction"][0] - 0.1


def test_limits_bind_the_optimisers_and_are_flagged_for_the_others(tmp_path):
    limits = "level = 0.99\nmax_cost = 200_000\nmax_notional = { swap = 1_000_000, dearer = 5 }"
    swaps = swap(0.03, "dearer") + swap(0.02)
    outcome = judged(start(tmp_path, COMPARED + FUND + INDEX + swaps + ALL + limits))

    held = outcome.tables["hedge"].set_index(["strategy", "instrument"])
    for strategy in ("min-variance", "min-cvar"):
        assert held.loc[strategy, "cost"].sum() == pytest.approx(200_000)
        assert held.loc[(strategy, "swap"), "notional"] <= 1_000_000 * (1 + 1e-9)
    assert held.loc[("fixed", "swap"), "hedge_ratio"] == pytest.approx(0.5)
    assert "hedge-past-limits" in said(outcome)
    assert said(outcome)["hedge-passed-over"] == {"instrument": "dearer", "by": "swap"}
    assert held.xs("dearer", level="instrument")["notional"].tolist() == [0] * 5
    risks = outcome.tables["hedge_model_risk"].query("strategy == 'fixed'")
    assert risks["variance_reduction"].tolist() == pytest.approx([0.75, 0.75])
    assert said(outcome)["hedge-few-paths"]["needed"] == 1_000


def test_the_funds_own_deaths_set_the_basis_risk_and_question_its_table(tmp_path):
    rates = {sex: builtin_mortality().value[sex].rates for sex in ("female", "male")}
    cells = pd.concat({sex: each.loc[60:89, 1988:2007].stack() for sex, each in rates.items()})
    deaths = np.random.default_rng(0).poisson(0.7 * 20 * cells)
    own = pd.DataFrame({"deaths": deaths, "exposure": 20}, cells.index)
    own.rename_axis(["sex", "age", "year"]).to_csv(tmp_path / "own.csv")
    keys = '[hedge]\nbasis_risk = { experience = "own.csv" }'

    outcome = judged(start(tmp_path, HEAD + FUND + INDEX + keys))

    assert said(outcome)["experience-too-thin"]["deaths"] == pytest.approx(deaths.sum())
    assert "experience-level" in said(outcome)


def test_cash_flows_are_hedged_without_sampling_risk_and_the_run_says_so(tmp_path):
    flows = "".join(f"{2008 + year},{1e6 * 0.93**year:.0f},0\n" for year in range(40))
    (tmp_path / "flows.csv").write_text("year,fixed,inflation_linked\n" + flows)
    fund = '[fund]\ncash_flows = "flows.csv"\naverage_age = 72\n'

    outcome = judged(start(tmp_path, HEAD + fund + INDEX + "[hedge]"))

    assert outcome.tables["hedge_residual"].query("source == 'sampling'")["share"].max() == 0
    assert outcome.tables["hedge"]["variance_reduction"].max() > 0.9
    assert "hedge-without-members" in said(outcome)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("basis_risk = true", "does not say how much"),
        ("basis_risk = { volatility = 0.01 }", "needs persistence"),
        ("max_cost = 0.01", "looks like a share"),
        ('strategies = ["fixed"]\nmax_cost = 100', "bind only min-variance"),
        ('strategies = ["none", "none"]', "twice"),
        ('instruments = ["q8"]', 'Did you mean "q80"'),
        ('instruments = ["q80"]\nmax_notional = { bond = 5 }', 'no instrument "bond"'),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        judged(start(tmp_path, f"{HEAD}{FUND}{INDEX}[hedge]\n{keys}"))
