"""The fund's sections as a user meets them, on built-in history and an invented fund."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.study.checks import read_inputs
from alm.study.load import parse_study
from alm.study.sections.mortality import fit_driving_model
from scenarios.errors import InputError
from tests.toy_fund import flows_by_hand, toy_members

HEAD = """format = 1
paths = 200
years = 20
[assumptions]
curve = 0.04
inflation = 0.02
[fund]
valuation_date = 2007-12-31
"""
MEMBERS = 'members = "members.csv"\n'
FLOWS = 'cash_flows = "flows.csv"\ntiming = "end"\n'
MIX = "assets = 40e6\nmixes.current.weights = { equity = 0.6, bonds = 0.4 }\n"
SWAP = '[[instruments]]\nname = "swap"\nkind = "indemnity-swap"\nquote = { premium = 0.0 }\n'
FLOWS_WORTH = sum((2e6 + 1e6 * 1.02**year) / 1.04**year for year in range(1, 16))


@pytest.fixture
def study(tmp_path):
    toy_members().to_csv(tmp_path / "members.csv", index=False)
    flows = pd.DataFrame({"year": range(2008, 2023), "fixed": 2e6, "inflation_linked": 1e6})
    flows.to_csv(tmp_path / "flows.csv", index=False)
    table = pd.DataFrame({"age": range(50, 111), "q": 0.003 * 1.09 ** np.arange(61)})
    table.to_csv(tmp_path / "table.csv", index=False)

    def start(text, head=HEAD):
        return parse_study(head + text, tmp_path)

    return start


def liabilities(study):
    return alm.run_study(study, only=["liabilities"])


def funding(study):
    return alm.run_study(study, only=["funding"])


def stresses(study):
    return alm.run_study(study, only=["stresses"])


def value(study):
    return figures(liabilities(study))["present_value"]


def codes(results, decisive=False):
    return {each.code: each.figures for each in results.cautions if each.decisive or not decisive}


def figures(outcome):
    return outcome.tables["liabilities"].set_index("measure")["value"]


def test_the_keys_of_a_scheme_reach_its_value_and_the_tables_agree(study):
    run = study(
        MEMBERS + 'timing = "start"\nfrequency = "monthly"\nindexation = {}\nsalary_growth = 0.01\n'
        "spouse = { share = 0.6, married = 0.5, age_gap = 2 }\nmortality_scale = 0.9\n"
        "discount_spread = 0.01"
    )

    outcome = liabilities(run)

    rates = outcome.tables["liability_death_rates"].set_index(["sex", "age", "year"])["rate"]
    national = liabilities(run.replace({"fund.mortality_scale": 1.0}))["liability_death_rates"]
    assert list(rates) == pytest.approx(list(0.9 * national["rate"]))
    by_cell = rates.to_dict()
    flows = flows_by_hand(
        toy_members(),
        lambda sex, age, year: by_cell[sex, age, 2007 + year],
        fractions=np.arange(12) / 12,
        increase=0.02,
        salary=1.02 * 1.01 - 1,
        spouse=(0.3, 2),
    )
    ours, tables = figures(outcome), outcome.tables
    assert ours["present_value"] == pytest.approx(sum(f / 1.05**t for t, f in flows.items()), 1e-10)
    assert ours["modified_duration"] == pytest.approx(ours["duration"] / 1.05, rel=1e-5)
    for name in ("liability_cash_flows", "liability_breakdown"):
        assert tables[name]["present_value"].sum() == pytest.approx(ours["present_value"])
    by_age = tables["key_q_durations"]["duration"].sum()
    assert by_age == pytest.approx(100 * ours["longevity_sensitivity"], rel=0.01)
    assert "start of each month" in outcome.notes["Timing of benefits"]


def test_duration_and_pv01s_are_those_of_the_cash_flows(study):
    years = np.arange(1, 16)
    fixed, linked = 2e6 / 1.04**years, 1e6 * (1.02 / 1.04) ** years

    ours = figures(liabilities(study(FLOWS)))

    assert ours["duration"] == pytest.approx(years @ (fixed + linked) / FLOWS_WORTH)
    assert ours["pv01"] == pytest.approx(1e-4 * years @ (fixed + linked) / 1.04)
    assert ours["inflation_pv01"] == pytest.approx(1e-4 * years @ linked / 1.02)


def test_the_actuarys_figure_is_reconciled_and_met_only_when_asked(study):
    text = FLOWS + f"average_age = 75\nreported_liability = {0.9 * FLOWS_WORTH}\n"

    shown, scaled = (liabilities(study(text + k)) for k in ("", "scale_to_reported = true"))

    assert figures(shown)["present_value"] == pytest.approx(FLOWS_WORTH, rel=1e-12)
    assert figures(scaled)["present_value"] == pytest.approx(0.9 * FLOWS_WORTH, rel=1e-12)
    assert figures(scaled)["difference_from_reported"] == pytest.approx(0.1 * FLOWS_WORTH)
    spread = f"discount_spread = {figures(shown)['reconciling_spread']}"
    assert value(study(text + spread)) == pytest.approx(0.9 * FLOWS_WORTH)
    assert codes(shown)["far-from-reported"]["difference"] == pytest.approx(1 / 9)


def test_a_base_table_sets_the_level_in_its_year_and_the_model_the_improvements(study):
    text = MEMBERS + 'base_table = { male = "table.csv", year = 2000, rates = "q" }'
    run = study(text)
    inputs = read_inputs(run)
    history = fit_driving_model(run, inputs.mortality_keys, inputs.mortality).history
    then = history.period_rates("male", 2000 - history.process.year)[0, 70]

    rates, national = (
        liabilities(each)["liability_death_rates"].set_index(["sex", "age", "year"])["rate"]
        for each in (run, study(MEMBERS))
    )

    improvement = national["male", 70, 2008] / then
    assert rates["male", 70, 2008] == pytest.approx(-np.log1p(-0.003 * 1.09**20) * improvement)
    assert {"short-base-table", "no-base-table"} <= set(codes(liabilities(run)))


def test_one_sexs_mortality_is_not_used_for_the_other(study):
    with pytest.raises(InputError, match="female members or spouses, but only male"):
        liabilities(study(MEMBERS + '[mortality]\ndata = "builtin"\nsex = "male"'))


def test_a_matched_fund_stays_fully_funded_and_its_ratio_ends_with_its_liabilities(study):
    matched = (
        "mixes.current = { weights = { bills = 1.0 }, rate_hedge = 1.0, inflation_hedge = 1.0, "
        "longevity_hedge = 1.0 }\n"
    )

    outcome = funding(study(FLOWS + f"average_age = 75\nassets = {FLOWS_WORTH}\n" + matched + SWAP))

    table = outcome.tables["funding"].set_index("year")
    assert table.loc[:14, ["p5", "p95"]].to_numpy() == pytest.approx(1.0, abs=1e-6)
    assert table.loc[15:, ["p50", "shortfall_probability"]].isna().all(axis=None)
    assert not table[["shortfall_probability", "ruin_probability"]].any(axis=None)
    assert outcome.tables["risk_decomposition"]["total"].max() == 0
    assert "free-swap" in codes(outcome)


def test_exact_revaluation_changes_no_figure_by_more_than_the_tolerance(study):
    text = MEMBERS + MIX + "indexation = { cap = 0.03 }\naccrual = 200\nfees = 0.004\n"

    fast, exact = (funding(study(text + k)) for k in ("", "exact_revaluation = true"))

    assert 0 < fast["checks"]["value"][0] < 5e-4
    assert exact["checks"]["value"][0] < 1e-12
    fans = (each.tables["funding"][["p5", "p50", "p95"]] for each in (fast, exact))
    pd.testing.assert_frame_equal(*fans, rtol=5e-4)


def test_what_cannot_be_modelled_or_paid_is_said_plainly(study):
    run = study(FLOWS + MIX.replace("40e6", "10e6"))

    said = codes(alm.run_study(run, only=["liabilities", "funding"]), decisive=True)

    assert "no-longevity-response" in said
    assert said["ruin"] == {"years": 20, "chances": {"current": 1.0}}
    assert "idle-benefit-keys" in codes(liabilities(study(FLOWS + "fees = 0.01")))


def test_a_stress_of_ones_own_adds_to_the_standard_ones(study):
    own = '[[stresses]]\nname = "{}"\nreturns = {{ equity = -0.5 }}\ninflation = 0.02'

    table = stresses(study(FLOWS + MIX + own.format("mine"))).tables["stresses"]

    owed = sum(2e6 / 1.04**year + 1e6 for year in range(1, 16))
    assert table.iloc[-1][["assets", "liabilities"]].tolist() == pytest.approx([28e6, owed])
    before = table.set_index("stress").loc["base", "funding_ratio"]
    after = table.iloc[-1][["funding_ratio", "surplus", "funding_ratio_change"]].tolist()
    assert after == pytest.approx([28e6 / owed, 28e6 - owed, 28e6 / owed - before])
    assert len(table) == 9
    with pytest.raises(InputError, match='already a stress "base"'):
        stresses(study(FLOWS + MIX + own.format("base")))


def test_a_stress_of_ones_own_can_say_which_assets_are_equities(study):
    own = '[[stresses]]\nname = "equities -30%"\nreturns = { bonds = -0.3 }'

    outcome = stresses(study(FLOWS + MIX + own))

    assets = outcome.tables["stresses"].set_index("stress")["assets"]
    assert assets["equities -30%"] == pytest.approx(40e6 * (1 - 0.3 * 0.4))
    assert outcome.notes["Stresses"].endswith("strikes bonds.")


def test_equities_under_another_name_are_named_as_missed_by_the_stress(study, tmp_path):
    (tmp_path / "views.csv").write_text(
        "asset,return,volatility,adventure,private_equity,property\n"
        "adventure,7%,16%,1\nprivate_equity,9%,23%,0.7,1\nproperty,5%,10%,0.4,0.4,1\n"
    )
    head = HEAD.replace("[fund]", 'returns = "views.csv"\n[fund]')
    mix = MIX.replace("equity = 0.6, bonds", "adventure = 0.5, private_equity = 0.1, property")
    own = '[[stresses]]\nname = "equities -30%"\nreturns = { adventure = -0.3 }'

    missed = codes(stresses(study(FLOWS + mix, head)), decisive=True)["stress-misses-assets"]

    assert missed["assets"] == ["adventure"]
    assert "stress-misses-assets" not in codes(stresses(study(FLOWS + mix + own, head)))


def test_unstated_inflation_is_the_mean_of_history_and_a_decisive_warning(study):
    run = study(FLOWS + MIX, HEAD.replace("inflation = 0.02\n", ""))
    past = read_inputs(run).markets.economy["inflation"]
    mean = (1 + past).prod() ** (1 / len(past)) - 1

    outcome = liabilities(run)

    worth = sum((2e6 + 1e6 * (1 + mean) ** year) / 1.04**year for year in range(1, 16))
    assert figures(outcome)["present_value"] == pytest.approx(worth)
    assert codes(outcome, decisive=True)["unstated-inflation"]["rate"] == pytest.approx(mean)
    assert "unstated-inflation" not in codes(liabilities(study(FLOWS + MIX)))


def test_cash_flows_valued_in_mid_year_say_what_calendar_years_would_change(study):
    mid_year = HEAD.replace("2007-12-31", "2008-06-30")

    flows, members = (liabilities(study(each, mid_year)) for each in (FLOWS, MEMBERS))

    assert codes(flows, decisive=True)["off-year-end"]["shift"] == pytest.approx(0.02, abs=5e-4)
    assert "off-year-end" in set(codes(members)) - set(codes(members, decisive=True))


def test_the_table_of_death_rates_starts_at_the_youngest_life(study):
    rates = liabilities(study(MEMBERS)).tables["liability_death_rates"]

    assert rates["age"].min() == int(toy_members()["age"].min())


def test_the_published_cash_flow_study_is_worth_its_flows(shared):
    keys = alm.load_study(shared / "studies" / "fund-cash-flows.toml")
    flows = pd.read_csv(shared / "studies" / "files" / "cash-flows.csv")
    years = flows["year"] - 2023

    worth = ((flows["fixed"] + flows["inflation_linked"] * 1.02**years) / 1.04**years).sum()

    assert value(keys) == pytest.approx(worth, rel=1e-12)
