from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.allocation.limits import Limit, Mandate
from alm.allocation.objectives import RiskAversion
from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Gains
from alm.allocation.risks import Variance
from alm.allocation.stability import resampled_weights, weight_bands
from alm.allocation.surplus import LIABILITIES, Hedges
from alm.analyses.frontiers.spec import FrontierSpec
from alm.analyses.frontiers.surplus import SurplusProblem, _on_leading_basis
from alm.fund.paths import FundPaths
from alm.fund.sponsor import Target
from scenarios.errors import InputError
from tests.alm.fund import toy

ASSETS = ["bills", "bonds", "equity"]
RATES, STOCKS, LIVES, OWN = np.random.default_rng(0).standard_normal((4, 2_000))


def invented_gains():
    """Assets of 80 stand against liabilities of 100. The longevity hedge costs 0.5."""
    returns = {
        "bills": 0.02,
        "bonds": 0.03 + 0.05 * RATES + 0.01 * OWN,
        "equity": 0.07 + 0.15 * STOCKS,
    }
    overlays = {"hedge:rate": 10 * RATES / 80, "hedge:longevity": (2 * LIVES - 0.5) / 80}
    closing, paid = 98 + 10 * RATES + 2 * LIVES, 5
    return pd.DataFrame(returns | overlays | {LIABILITIES: (100 - closing - paid) / 80})


def ratios(hedges, weights):
    return pd.DataFrame(hedges.ratios(weights.to_numpy(), list(weights.columns)))


GAINS = invented_gains()
RISK, COVER = Variance(GAINS.cov()), {"rate": {"bonds": 0.4}}


def optimiser_with(hedges, *limits, long_only=True):
    return Optimiser(ASSETS, hedges.added_to(Mandate(limits, long_only), ASSETS))


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_with_no_overlays_the_optimum_is_sharpe_and_tints_closed_form(share):
    optimiser = optimiser_with(Hedges({}, liability_weight=share), long_only=False)
    found = optimiser.solve(RiskAversion(5), RISK, GAINS.mean()).weights
    excess = GAINS[["bonds", "equity"]].sub(GAINS["bills"], axis=0)
    with_liabilities = excess.apply(lambda each: each.cov(-GAINS[LIABILITIES]))
    expected = np.linalg.solve(excess.cov(), excess.mean() / 5 + share * with_liabilities)
    assert list(found[["bonds", "equity"]]) == pytest.approx(expected, abs=1e-6)


def test_the_safest_fund_hedges_everything_and_the_boldest_saves_the_fee():
    hedges = Hedges({"rate": (0, 1), "longevity": (0, 1)}, COVER)
    frontier = optimiser_with(hedges).frontier(RISK, GAINS.mean(), 5)
    safest, boldest = frontier.weights.iloc[0], frontier.weights.iloc[-1]
    assert list(safest) == pytest.approx([1, 0, 0, 1, 1, 1], abs=1e-6)
    assert frontier.risk[0] == pytest.approx(0, abs=1e-7)
    assert frontier.mean[0] == pytest.approx((80 * 0.02 - 3 - 0.5) / 80, abs=1e-7)
    assert (boldest["equity"], boldest["hedge:longevity"]) == pytest.approx((1, 0), abs=1e-6)


def test_the_range_of_the_rate_hedge_counts_the_bonds():
    hedges = Hedges({"rate": (0, 0.6)}, COVER)
    frontier = optimiser_with(hedges, Limit.on("bonds", min=0.5)).frontier(RISK, GAINS.mean(), 3)
    safest = frontier.weights.iloc[0]
    assert safest["hedge:rate"] + 0.4 * safest["bonds"] == pytest.approx(0.6)
    assert ratios(hedges, frontier.weights)["rate"][0] == pytest.approx(0.6)
    with pytest.raises(InputError, match=r'"bonds" at least 50%; the rate hedge ratio at most 10%'):
        optimiser_with(Hedges({"rate": (0, 0.1)}, COVER), Limit.on("bonds", min=0.5))


def test_forbidding_the_rate_overlay_leaves_the_bonds_free():
    frontier = optimiser_with(Hedges({"rate": (0, 0)}, COVER)).frontier(RISK, GAINS.mean(), 3)
    assert frontier.weights["hedge:rate"].abs().max() == 0
    assert frontier.weights["bonds"][0] > 0.9


@pytest.mark.parametrize("basis", ["best", "buy-out"])
def test_re_estimates_lose_nothing_by_leaving_out_the_other_bases(basis):
    fund = replace(toy.insurable(), basis=basis, target=Target(1.0, 5, "buy-out"))
    scenarios = toy.model().simulate(40, 3, seed=1)

    def gains(own):
        problem = replace(SurplusProblem.of(fund, FrontierSpec()), fund=own)
        return problem.gains(toy.model(), [3], {}, FundPaths.of(own, scenarios))[0].values

    lean = _on_leading_basis(fund)

    assert lean.bases == (basis,)
    pd.testing.assert_frame_equal(gains(lean), gains(fund), rtol=0, atol=2e-6)


def test_controls_bring_a_sample_mean_much_nearer_the_true_one():
    gains = Gains(pd.DataFrame({"equity": np.expm1(0.05 + 0.16 * STOCKS)}), STOCKS[:, np.newaxis])
    truth = np.expm1(0.05 + 0.16**2 / 2)
    assert abs(gains.mean["equity"] - truth) < abs(gains.values["equity"].mean() - truth) / 5


def test_an_error_in_the_mean_of_bonds_moves_the_overlay_that_is_twice_bonds_by_twice_as_much():
    values = pd.DataFrame({"bonds": 0.05 * RATES, "overlay": 0.1 * RATES})
    gains = Gains(values, np.column_stack([0.05 * RATES, STOCKS]))
    shifted = gains.with_mean_errors(np.array([0.01]), ["overlay"])
    assert list(shifted.mean) == pytest.approx([0, 0.02], abs=1e-12)


def test_bands_and_resampled_weights_compare_like_points_by_label():
    draws = [pd.DataFrame({"b": [1 - x, 0.0], "a": [x, 1.0]}) for x in np.linspace(0, 1, 101)]
    bands = weight_bands(draws[30][["a", "b"]], pd.concat(draws)).set_index(["point", "holding"])
    assert list(bands.loc[0, "a"]) == pytest.approx([0.3, 0.05, 0.5, 0.95, 101])
    assert list(bands.loc[1, "b"]) == [0, 0, 0, 0, 101]
    assert list(resampled_weights(pd.concat(draws))["a"]) == pytest.approx([0.5, 1])


def test_short_bonds_may_not_take_a_hedge_ratio_below_zero():
    hedges = Hedges({"rate": (0.0, 1.0)}, {"rate": {"bonds": 0.5}})
    optimiser = Optimiser(ASSETS, hedges.added_to(Mandate(long_only=False), ASSETS))
    short = pd.Series({"bills": 1.4, "bonds": -0.4, "equity": 0.0, LIABILITIES: 1.0})

    assert not optimiser.allows(pd.concat([short, pd.Series({"hedge:rate": 0.0})]))
    assert optimiser.allows(pd.concat([short, pd.Series({"hedge:rate": 0.2})]))
