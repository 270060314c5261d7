from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.backtest.evidence import Evidence
from alm.backtest.mix_rules import FixedMix, HedgingMixes, MinimumVarianceMix
from alm.backtest.mixes import MixDecision, MixWalk, MixYear
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.model import Economy
from scenarios.errors import InputError

NAMES = ("real_bills", "excess_equity", "excess_bonds", "short_yield", "spread", "qk")
DEVIATIONS = np.array([0.02, 0.2, 0.1, 0.01, 0.01, 0.015])
SIXTY_FORTY = FixedMix("60-40", {"equity": 0.6, "bonds": 0.4})


def economy(qk_with_bonds=0.0):
    correlations = np.eye(len(NAMES))
    correlations[2, 5] = correlations[5, 2] = qk_with_bonds
    covariance = correlations * np.outer(DEVIATIONS, DEVIATIONS)
    return Economy.from_dynamics(VarDynamics(NAMES, np.zeros((1, 6, 6)), covariance))


def walk(rule, returns, cost=0.0, inflation=0.0, model=None, qk=np.nan):
    returns = pd.DataFrame(returns, columns=["bills", "equity", "bonds"])
    returns.index += 2001
    first = MixDecision.take(model or economy(), [rule])
    years = [
        MixYear(replace(first, year=year - 1), earned, inflation, shock)
        for (year, earned), shock in zip(
            returns.iterrows(), np.resize(qk, len(returns)), strict=True
        )
    ]
    return MixWalk(years, cost)


def test_a_fixed_mix_pays_to_undo_its_drift_as_worked_by_hand():
    years = walk(SIXTY_FORTY, [[0, 0.5, 0], [0, -0.1, 0.1]], cost=0.01, inflation=0.02).yearly()

    sold = 0.9 / 1.3 - 0.6
    assert years["year"].tolist() == [2001, 2002]
    assert years["turnover"].tolist() == pytest.approx([0, sold])
    assert years["nominal_return"].tolist() == pytest.approx([0.3, 0.98 * (1 - 0.02 * sold) - 1])
    assert years["real_wealth"].iloc[-1] == pytest.approx(1.3 * 0.98 * (1 - 0.02 * sold) / 1.02**2)


@given(st.integers(0, 1_000))
def test_one_asset_is_never_traded_and_earns_its_own_return(seed):
    returns = np.random.default_rng(seed).uniform(-0.5, 0.5, (8, 3))

    years = walk(FixedMix("shares", {"equity": 1.0}), returns, cost=0.01).yearly()

    assert years["turnover"].max() == 0
    assert years["nominal_return"].to_numpy() == pytest.approx(returns[:, 1])


def test_the_worst_year_and_the_drawdown_count_a_fall_from_the_very_start():
    returns = [[0, gain, 0] for gain in (-0.1, -0.2, 0.5, -0.05)]

    row = walk(FixedMix("shares", {"equity": 1.0}), returns).summary(Evidence(4)).iloc[0]

    assert (row["worst_year"], row["worst_return"]) == (2002, pytest.approx(-0.2))
    assert row["max_drawdown"] == pytest.approx(1 - 0.9 * 0.8)
    assert row["real_return"] == pytest.approx((0.9 * 0.8 * 1.5 * 0.95) ** 0.25 - 1)


def test_promised_volatility_is_that_of_the_real_return():
    decision = MixDecision.take(economy(), [SIXTY_FORTY, MinimumVarianceMix()])

    assert decision.promised_volatility.to_dict() == pytest.approx(
        {"60-40": np.sqrt(0.02**2 + 0.12**2 + 0.04**2), "min-variance": 0.02}, abs=1e-5
    )


def test_a_hedging_portfolio_promises_the_squared_correlation_and_is_judged_on_the_sample():
    model = economy(qk_with_bonds=0.6)
    shocks = np.random.default_rng(0).multivariate_normal(
        np.zeros(6), model.dynamics.covariance, 40
    )
    returns = np.expm1(shocks[:, :3] * [0, 1, 1])

    summary = walk(HedgingMixes(), returns, model=model, qk=shocks[:, 5]).summary(Evidence(40))

    assert summary["promised_qk_variance_reduction"].to_numpy() == pytest.approx(0.36)
    bonds, qk = shocks[:, 2], shocks[:, 5]
    removed = 1 - np.var(qk - 0.6 * 0.015 / 0.1 * bonds) / np.var(qk)
    assert summary["qk_variance_reduction"].to_numpy() == pytest.approx(removed)


@pytest.mark.parametrize("fall", [-0.6, np.nan])
def test_a_mix_that_is_wiped_out_or_has_no_return_is_refused_with_the_year(fall):
    levered = FixedMix("levered", {"equity": 2.0, "bills": -1.0})

    with pytest.raises(InputError, match='"levered" lost everything in 2002'):
        walk(levered, [[0, 0.1, 0], [0, fall, 0]]).yearly()
