"""The funding ratio's walk, against a plain loop, the kernel, and what must hold in any history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alm
import scenarios
from alm.backtest.accounts import CAUSES
from alm.backtest.funding import FundingWalks
from alm.backtest.liabilities import PastLiabilities, side_by_side
from alm.fund.holdings import IndexSwap
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.scheme import Commutation
from scenarios.blocks import Block
from scenarios.data.curves import read_curve_history
from tests.alm.backtest import past

MATCHED = alm.Mix({"bills": 1.0}, 1.0, 1.0, 1.0)
EVERYONE = pd.DataFrame(
    {
        "sex": ["male", "female", "male", "female"],
        "age": [70, 62, 58, 50],
        "status": ["pensioner", "deferred", "active", "active"],
        "pension": [5e5, 3e5, 2e5, 1e5],
    }
)
INTRICATE = alm.Scheme(
    alm.Timing.of("start", 12),
    indexation=alm.Indexation(0.0, 0.05),
    revaluation=alm.Indexation(0.0, 0.025, cumulative=True),
    spouse=alm.Spouse(0.5, 0.7),
    commutation=Commutation(0.25, 15),
    indexation_volatility=0.015,
)


def walks(fund, mixes, history=None, **keys):
    return FundingWalks.of(fund, history or past.history(), mixes, past.spec(**keys))


def plain_loop(first, last, weights, rate_hedge, inflation_hedge, longevity_hedge):
    """Two pensioners paid at year-ends with full indexation. Only the fits are the product's."""
    history, terms = past.history(), np.arange(1, 61)
    economy, equity = history.markets.economy, history.markets.returns["equity"]

    def prices(year):
        short, long = np.log1p(economy.loc[year, ["short_yield", "long_yield"]].to_numpy(float))
        slope = [(1 - np.exp(-n / 2.5)) / (n / 2.5) for n in (0.25, np.minimum(terms, 20), 20)]
        share = (slope[0] - slope[1]) / (slope[0] - slope[2])
        return np.append(1.0, np.exp(-terms * (short + (long - short) * share)))

    def index(year):
        seen = np.log1p(economy.loc[:year, "inflation"].to_numpy())
        anchor, cycle = seen[0] - np.median(seen), 0.0
        for each in seen[1:] - np.median(seen):
            news = each - 0.98 * anchor - 0.5 * cycle
            anchor, cycle = 0.98 * anchor + 0.35 * news, 0.5 * cycle + 0.65 * news
        yearly = np.median(seen) + anchor * 0.98**terms + cycle * 0.5**terms
        return np.append(1.0, np.exp(np.cumsum(yearly)))

    def alive(year, pensions):
        process = past.MORTALITY.between(1957, year - 2).fit(history.mortality).process
        forecast, flows = scenarios.MortalityPaths.central(process.advanced(year)), np.zeros(61)
        for (sex, age), pension in pensions.items():
            flows[1:] += pension * np.exp(-np.cumsum(forecast.cohort_rates(sex, age, 60)[0]))
        return flows

    pensions = {("male", 66): 6e5, ("female", 72): 4e5}
    flows = alive(first, pensions)
    owed = flows * index(first) @ prices(first)
    assets, rows = 0.9 * owed, []
    for year in range(first, last + 1):
        rows.append((assets, owed))
        now, then, rise = prices(year), prices(year + 1), 1 + economy.at[year + 1, "inflation"]
        expected, revised = flows * index(year), flows[1:] * rise * index(year + 1)[:-1]
        exposure = expected @ (np.arange(61) * now)
        pensions = {
            (sex, age + 1): p * rise * np.exp(-history.mortality[sex].rates.at[age, year + 1])
            for (sex, age), p in pensions.items()
        }
        paid, flows = sum(pensions.values()), alive(year + 1, pensions)
        closing = flows * index(year + 1) @ then
        growth = {
            "bills": 1 / now[1],
            "equity": 1 + equity[year + 1],
            "gilts": then[11] / now[12],
            "linkers": rise * then[7] * index(year + 1)[7] / (now[8] * index(year)[8]),
        }
        linked = assets * weights["linkers"] * 8 / exposure
        rates = max(rate_hedge - linked - assets * weights["gilts"] * 12 / exposure, 0)
        inflation = max(inflation_hedge - linked, 0)
        gains = rates * (expected[1:] @ then[:-1] - owed / now[1])
        gains += inflation * (revised - expected[1:]) @ then[:-1]
        gains += longevity_hedge * (closing + paid - revised @ then[:-1])
        gains -= 0.002 * max(rates, inflation) * owed / now[1]
        grown = assets * 0.997 * sum(share * growth[asset] for asset, share in weights.items())
        assets, owed = grown + max(owed - assets, 0) / 8 - paid + gains, closing
    return np.array([*rows, (assets, owed)])


@pytest.mark.parametrize("hedges", [(0.0, 0.0, 0.0), (0.8, 0.6, 0.5)])
def test_every_walk_matches_a_plain_year_by_year_loop(hedges):
    weights = {"bills": 0.1, "equity": 0.6, "gilts": 0.2, "linkers": 0.1}
    rules = {"contributions": alm.Contributions(deficit_years=8), "fees": 0.003}
    fund = past.fund(insurance={"swap": alm.IndemnitySwap()}, overlay_cost=0.002, **rules)

    walked = walks(fund, {"mix": alm.Mix(weights, *hedges)}, years=(1979, 1986), walk_years=6)

    for ledgers, span in [(walked.whole, (1979, 1986)), (walked.rolling()[1981], (1981, 1986))]:
        found = np.column_stack([ledgers["mix"]["assets"], ledgers["mix"]["liabilities"]])
        assert found == pytest.approx(plain_loop(*span, weights, *hedges), rel=1e-9)


@pytest.mark.parametrize("accrual", [0.0, 500.0])
def test_where_history_is_a_simulated_path_the_liabilities_are_the_kernels(accrual):
    bases = {"prudent": alm.ValuationBasis(0.01, None, "x", 0.9, commutation=False, loading=0.02)}
    scheme = replace(INTRICATE, accrual=accrual)
    valuer = past.fund(scheme=scheme, members=EVERYONE, bases=bases, exact=True).valuer
    block = past.model().block(Block(1, "main", 0, 2), 5)
    block = replace(
        block, spreads={"x": np.array([[0, 5, -20, 8, 0, 3], [0, 1, 2, 3, 4, 5]]) / 1e3}
    )
    conditions = side_by_side([block.part(slice(at, at + 1), 5) for at in range(2)])

    plain = PastLiabilities(valuer, conditions, block.mortality.known_at, None)

    for basis in valuer.bases:
        ours, theirs = plain.of(basis, None), valuer.follow(block).of(basis)
        near = {"abs": 1e-7 * theirs.values[0, 0], "rel": 1e-6}
        for name in ("values", "exposures", "inflation_exposures", "benefits", "bills"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), **near), name
        # The kernel counts the deaths among the year's new pensions as accrual, not as a surprise.
        near["abs"] *= 100 if accrual else 1
        for risk, surprises in theirs.surprises.items():
            assert ours.surprises[risk] == pytest.approx(surprises, **near), risk


def test_a_matched_fund_of_intricate_benefits_stays_fully_funded_and_no_cause_moves_it():
    fund = past.fund(1.0, INTRICATE, EVERYONE, insurance={"swap": alm.IndemnitySwap()})

    ledger = walks(fund, {"matched": MATCHED}, years=(1978, 1990)).whole["matched"]

    assert ledger["funding_ratio"] == pytest.approx(1.0, abs=1e-10)
    assert np.ptp(ledger["hedge_gains"]) > 0.2 * ledger["liabilities"][0]
    for cause in CAUSES:
        assert ledger[f"from_{cause}"] == pytest.approx(0.0, abs=1e-10), cause


def cash_flow_fund():
    flows = pd.DataFrame({"fixed": 60.0, "inflation_linked": 40.0}, range(2008, 2118))
    benefits = from_cash_flows(flows, 2007, alm.Scheme(indexation=alm.Indexation(0.0, 0.05)))
    return alm.Fund.of(benefits, past.model(), 1.0)


def stays_fully_funded(history, fund=None, mix=alm.Mix({"bills": 1.0}, 1.0, 1.0)):  # noqa: B008
    keys = {"years": None, "funding_ratio": 1.0, "shortest_window": 10}
    ratios = walks(fund or cash_flow_fund(), {"matched": mix}, history, **keys).whole["matched"]
    assert ratios["funding_ratio"] == pytest.approx(1.0, abs=1e-9)
    return len(ratios["funding_ratio"])


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_a_matched_fund_stays_fully_funded_through_any_history(seed):
    markets, rng = past.history().markets.between(1958, 1972), np.random.default_rng(seed)
    wild = markets.economy.copy()
    wild[["short_yield", "long_yield", "inflation"]] = rng.uniform(-0.02, 0.2, (len(wild), 3))

    assert stays_fully_funded(alm.History(markets=replace(markets, economy=wild))) == 6


def test_a_matched_fund_stays_fully_funded_through_published_curves(shared):
    folder, markets = shared / "data" / "curve-history", past.history().markets
    gilts = read_curve_history(folder / "boe_nominal_1970_2015.xlsx").value
    breakevens = read_curve_history(folder / "boe_inflation_1979_2015.xlsx", nominal=gilts).value

    years = stays_fully_funded(alm.History({}, markets, {}, gilts, breakevens))

    assert years == 2007 - min(breakevens) + 1


def altered(history, after):
    """Change every figure that was published after the end of a year."""

    def jolted(frame, later):
        noise = np.random.default_rng(0).normal(0.1, 0.05, frame.shape)
        return frame * np.where(later, np.exp(noise), 1.0)

    markets = history.markets
    later = (markets.economy.index > after)[:, None]
    frames = {name: jolted(getattr(markets, name), later) for name in ("economy", "returns")}
    deaths = {
        sex: replace(data, rates=jolted(data.rates, data.rates.columns > after))
        for sex, data in history.mortality.items()
    }
    return alm.History(deaths, replace(markets, **frames))


def test_altering_data_after_a_year_changes_nothing_up_to_it_bit_for_bit():
    fund = past.fund(insurance={"swap": alm.IndemnitySwap(0.03)}, collateral_buffer=0.025)
    safe = alm.Mix({"gilts": 0.5, "linkers": 0.5}, 1.0, 1.0)
    mixes = {"glide": alm.Mix({"equity": 0.7, "bills": 0.3}, glide=alm.Glide(safe, 0.8, 1.5))}
    keys = {"years": (1990, 1993), "optimised": {"rate": (0.0, 1.5)}}

    real, other = (walks(fund, mixes, h, **keys) for h in (None, altered(past.history(), 1992)))

    assert len(real.whole) == 2
    for name, ledger in real.whole.items():
        for column, values in ledger.items():
            assert values[:3].tobytes() == other.whole[name][column][:3].tobytes(), column
        assert ledger["rate_hedged"][3] != other.whole[name]["rate_hedged"][3]
    assert real.foreseen()["glide"].tobytes() == other.foreseen()["glide"].tobytes()


def test_a_forecast_cannot_use_deaths_that_were_not_yet_published():
    histories = (None, replace(past.history(), mortality=altered(past.history(), 1988).mortality))

    real, other = (
        walks(
            past.fund(), {"cash": alm.Mix({"bills": 1.0})}, each, years=(1990, 1990)
        ).past.vintages
        for each in histories
    )

    assert np.array_equal(real[1990].process.central, other[1990].process.central)
    assert not np.array_equal(real[1991].process.central, other[1991].process.central)


@pytest.fixture(scope="module")
def optimised():
    fund = past.fund(insurance={"swap": alm.IndemnitySwap()})
    ranges = dict.fromkeys(("rate", "inflation"), (0.0, 1.5))
    mix = alm.Mix({"equity": 0.3, "bills": 0.7})
    return walks(fund, {"mix": mix}, years=(1990, 1991), optimised=ranges)


def test_the_optimiser_finds_the_ratios_that_a_full_revaluation_finds(optimised):
    start, sample = optimised.first, optimised.past.vintages[1990].next_year
    position = FundPaths.of(start.fund, sample).position(MATCHED)
    surplus = 0.3 * start.fund.assets * np.exp(sample.log_return("equity")[:, 0])
    surplus -= position.uninsured.values[1] + position.uninsured.benefits[0].sum(axis=0)
    ledger = optimised.whole["mix, optimised"]
    surplus += ledger["longevity_hedged"][0] * position.gains["longevity"][0]

    gains = np.column_stack([position.gains["rate"][0], position.gains["inflation"][0]])
    best = np.linalg.lstsq(gains - gains.mean(axis=0), surplus.mean() - surplus)[0]

    assert [ledger["rate_hedged"][0], ledger["inflation_hedged"][0]] == pytest.approx(
        best, abs=0.02
    )
    assert abs(best - 1).max() > 0.03


def test_with_only_cash_the_optimiser_hedges_everything():
    fund = past.fund(insurance={"swap": alm.IndemnitySwap()})
    ranges = dict.fromkeys(("rate", "inflation", "longevity"), (0.0, 1.5))

    walked = walks(fund, {"cash": alm.Mix({"bills": 1.0})}, years=(1990, 1991), optimised=ranges)

    for hedge in ranges:
        assert walked.whole["cash, optimised"][f"{hedge}_hedged"][:-1] == pytest.approx(1.0)


def test_the_optimiser_keeps_to_the_collateral_buffer():
    weights = {"equity": 0.95, "gilts": 0.05}
    fund = past.fund(collateral_buffer=0.025)

    walked = walks(fund, {"mix": alm.Mix(weights)}, years=(1990, 1990), optimised={})

    chosen = alm.Mix(weights, walked.whole["mix, optimised"]["rate_hedged"][0])
    assert Opening(walked.first.fund, chosen).headroom == pytest.approx(0.025, abs=1e-6)


def test_each_cause_is_where_only_it_can_be():
    members, level = past.PENSIONERS, alm.Scheme(past.YEARLY)
    insurance = {"swap": alm.IndemnitySwap(), "policy": alm.BuyIn(np.array([True, False]))}
    fund = past.fund(1.0, level, members, insurance=insurance)
    mixes = {
        "rates": alm.Mix({"gilts": 1.0}, longevity_hedge=1.0),
        "longevity": alm.Mix({"bills": 1.0}, 1.0, buy_ins=("policy",)),
        "growth_assets": alm.Mix({"equity": 1.0}, 1.0, longevity_hedge=1.0),
    }

    ledgers = walks(fund, mixes, years=(1990, 1990)).whole

    for cause, ledger in ledgers.items():
        change = np.diff(ledger["funding_ratio"]).item()
        assert abs(change) > 1e-5
        assert ledger[f"from_{cause}"][1] == pytest.approx(change, abs=1e-10)


def test_a_hedge_ratio_equal_to_the_funding_ratio_leaves_nothing_to_rates():
    fund, mixes = past.fund(0.8), {r: alm.Mix({"bills": 1.0}, r) for r in (0.8, 1.0)}

    ledgers = walks(fund, mixes, years=(1981, 1981)).whole

    assert ledgers[0.8]["from_rates"][1] == pytest.approx(0.0, abs=1e-12)
    assert ledgers[1.0]["from_rates"][1] > 0.01


def test_a_basis_follows_the_spread_of_history():
    markets = past.history().markets
    spreads = pd.DataFrame({"credit": [0.01, 0.025]}, [1990, 1991])
    history = replace(past.history(), markets=replace(markets, spreads=spreads))
    bases = {
        "moving": alm.ValuationBasis(0.005, spread_follows="credit"),
        "wider": alm.ValuationBasis(0.02),
    }
    central = replace(past.model().central(1), spreads={"credit": np.zeros((1, 2))})
    fund = replace(
        past.fund(),
        valuer=replace(
            past.fund().valuer, bases=bases | past.fund().valuer.bases, explained=("moving",)
        ),
        central=central,
        basis="moving",
    )

    paths = walks(fund, {"cash": alm.Mix({"bills": 1.0})}, history, years=(1990, 1990)).first.paths

    assert paths.values["moving"][1] == pytest.approx(paths.values["wider"][1], rel=1e-12)


def test_an_index_swap_on_the_funds_own_cohort_removes_its_longevity_risk_at_its_premium():
    one, level = past.PENSIONERS.iloc[:1], alm.Scheme(past.YEARLY)
    market = alm.Market(past.model().process, past.model().curve, 2_000)
    mixes = {"hedged": alm.Mix({"bills": 1.0}, 1.0, 0.0, 1.0), "not": alm.Mix({"bills": 1.0}, 1.0)}

    # On a curve that moves, the swap's own value would add a little rate risk.
    flat = replace(past.history(), curves=dict.fromkeys(range(1990, 1997), past.model().curve))

    def walked(premium):
        contract = alm.Contract.at_loading(alm.SurvivorSwap("male", 66, 54), market, premium)
        fund = past.fund(1.0, level, one, insurance={"s": IndexSwap(contract)})
        return walks(fund, mixes, flat).whole

    free, dear = walked(0.0), walked(0.03)

    left, whole = (np.abs(free[name]["from_longevity"]).max() for name in mixes)
    assert left < 0.01 * whole
    assert dear["hedged"]["from_other"][1] == pytest.approx(0.0, abs=1e-12)
    assert 0.003 < dear["hedged"]["hedge_cost"].sum() / dear["hedged"]["liabilities"][0] < 0.03
