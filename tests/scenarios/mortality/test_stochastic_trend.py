from dataclasses import replace

import numpy as np
import pytest

from alm.instruments.options import SurvivorCap
from alm.instruments.survivor import SurvivorSwap
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from alm.pricing.principles.cost_of_capital import CostOfCapital
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.valuation import value
from scenarios import Cbd, LeeCarter, LocalTrend, MortalityPaths, MortalitySpec, Window, YieldCurve
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.life_table import annuity_value
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.sample import Sample
from scenarios.mortality.smoothing import observed_log_rates, smoothed
from tests.invented_deaths import AGES, YEARS, population, rates_only, true_log_rates, two_sexes

DISCOUNT = 1.03 ** -np.arange(130.0)
MODELS = {"lee-carter": LeeCarter(), "cbd": Cbd(), "local-trend": LocalTrend()}


@pytest.fixture(scope="module")
def fits():
    data = two_sexes()
    return {name: MortalitySpec(own, trend="stochastic").fit(data) for name, own in MODELS.items()}


def held_fixed(projected):
    return replace(projected, spec=replace(projected.spec, trend="fixed"))


def log_variance(process, age, years):
    loading = process.loadings[process.position("male"), age]
    return loading @ process.state_covariance(years) @ loading


def annuity(paths, year):
    """Benefits paid so far and the best estimate of the rest, in today's money."""
    return annuity_value(paths.known_at(year).cohort_rates("male", 70, 51), DISCOUNT)


@pytest.mark.parametrize("age", [60, 75, 95])
@pytest.mark.parametrize("years", [1, 10, 40])
def test_log_rates_vary_as_with_a_drawn_drift_and_a_slope_that_takes_shocks(fits, age, years):
    projected = fits["lee-carter"]
    yearly = log_variance(held_fixed(projected).process, age, 1)
    rng, slope, level = np.random.default_rng(0), np.zeros(200_000), np.zeros(200_000)
    for _ in range(years):
        level += 0.97 * slope
        slope = 0.97 * slope + 0.004 * rng.standard_normal(len(slope))
    share = min(1, (110 - age) / 35)

    expected = yearly * (years + years**2 / 49) + share**2 * level.var()

    assert log_variance(projected.process, age, years) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("name", MODELS)
def test_the_trend_adds_risk_but_leaves_the_years_shock_as_it_was(fits, name):
    process, fixed = fits[name].process, held_fixed(fits[name]).process

    assert log_variance(process, 80, 1) == pytest.approx(log_variance(fixed, 80, 1))
    assert process.qk_volatility() == pytest.approx(fixed.qk_volatility())
    assert log_variance(process, 80, 20) > 3 * log_variance(fixed, 80, 20)


@pytest.mark.parametrize("name", MODELS)
def test_the_best_estimate_is_a_martingale_whose_changes_add_up_to_the_run_off(fits, name):
    paths = MortalityPaths.simulate(fits[name].process, Block(1, "test", 0, 3_000), 51)
    values = np.array([annuity(paths, year) for year in range(52)])
    changes = np.diff(values, axis=0)

    assert abs(changes[0].mean()) < 3 * changes[0].std() / np.sqrt(3_000)
    assert np.abs(changes.mean(axis=1)).max() < 4e-4 * values[0, 0]
    assert changes.var(axis=1).sum() == pytest.approx(values[-1].var(), rel=0.07)


def test_a_gap_to_the_valuation_is_as_uncertain_as_the_same_years_simulated(fits):
    process = fits["local-trend"].process
    late = process.advanced(process.year + 3).advanced(process.year + 7)

    paths = MortalityPaths.simulate(late, Block(1, "test", 0, 20_000), 5)

    assert not paths.states[:, 0].any()
    for year in (1, 5):
        rates = paths.rates("male", np.array([75]), np.array([year]))
        assert np.log(rates).var() == pytest.approx(log_variance(process, 75, 7 + year), rel=0.04)
    fixed = held_fixed(fits["local-trend"]).process
    assert log_variance(fixed.advanced(late.year), 75, 1) == log_variance(fixed, 75, 1)


def test_shock_years_at_the_end_of_the_data_are_a_gap_too():
    spec, data = MortalitySpec(trend="stochastic"), two_sexes()
    shocked = replace(spec, window=Window(shock_years=frozenset({2018, 2019})), jumps=Pandemics())

    short = spec.between(None, 2017).fit(data).process.advanced(2019)

    assert log_variance(shocked.fit(data).process, 75, 2) == pytest.approx(
        log_variance(short, 75, 2)
    )


def test_a_forecast_starts_from_the_last_rates_without_their_noise():
    truth = true_log_rates()
    truth[:, -1] += 0.1 * np.cos((AGES - 50) / 16)
    data, last = population(truth, lives=3e4, noise=1), YEARS[-1:]

    def error(**choices):
        forecast = MortalitySpec(**choices).fit(data).forecast("total", last)[:, 0]
        return np.sqrt(np.mean((forecast - truth[:, -1]) ** 2))

    assert error(trend="stochastic") < 0.5 * min(error(), error(start="observed"))


def test_smoothing_keeps_a_line_and_bridges_empty_cells():
    data = population(lives=40, noise=1)
    data.exposures.loc[70, 1990] = 0.0
    sample = Sample.of(data, AGES, np.ones(51, int), YEARS)
    line = np.outer(0.1 * AGES - 10, [1.0, 2.0])

    assert smoothed(sample, line) == pytest.approx(line)
    assert (sample.deaths == 0).sum() > 100
    assert np.isfinite(smoothed(sample, observed_log_rates(sample))).all()


def test_the_local_trend_is_the_filter_written_out_for_one_age():
    years = np.setdiff1d(YEARS, [2010, 2011])
    index = np.cumsum(np.random.default_rng(3).normal(-0.01, 0.02, len(YEARS)))
    data = rates_only(population(-10 + 0.1 * AGES[:, None] + index))
    seen = np.log(data.rates.loc[70])
    drift, level, slope = (seen[2019] - seen[1970]) / 49, seen[1970], 0.0
    for year in range(1971, 2030):
        expected = level + drift + 0.97 * slope
        error = seen[year] - expected if year in years else 0.0
        level, slope = expected + 0.5 * error, 0.97 * slope + 0.1 * error

    projected = MortalitySpec(LocalTrend(), Window(shock_years=frozenset({2010, 2011}))).fit(data)

    assert projected.process.central[0, 70, 10] == pytest.approx(level)


def test_the_local_trend_follows_a_change_of_pace_that_lee_carter_misses():
    falls = np.where(YEARS < 2000, 0.005, 0.03)
    data = population(-10 + 0.1 * AGES[:, None] - np.cumsum(falls), noise=1)

    local, plain = (MortalitySpec(model).fit(data) for model in (LocalTrend(), LeeCarter()))

    assert local.improvements("total").mean() == pytest.approx(0.024, abs=0.003)
    assert plain.improvements("total").mean() == pytest.approx(0.015, abs=0.001)


def test_half_of_a_local_trends_shock_lasts(fits):
    process = held_fixed(fits["local-trend"]).process
    first, second = (log_variance(process, 75, years) for years in (1, 2))

    assert (second - first) / first == pytest.approx(0.25)


def test_dummies_cannot_keep_a_year_out_of_a_filter():
    spec = MortalitySpec(LocalTrend(), dummies={"total": {"flu": {1990: 1, 1991: -1}}})

    with pytest.raises(InputError, match="shock_years"):
        spec.fit(population())


@pytest.mark.parametrize("model", [LeeCarter(), LocalTrend()])
def test_later_deaths_reveal_a_change_of_trend(model):
    by_age = np.minimum((110 - AGES[:, None]) / 35, 1)
    log_rates = true_log_rates() - 0.03 * by_age * np.maximum(YEARS - 2004, 0)
    data = {"total": population(log_rates, noise=1)}
    then = MortalitySpec(model, Window(years=(1970, 2004)), trend="stochastic").fit(data)

    seen, usual = (
        np.log(then.observed_paths(each, 2019).rates("total", np.full(3, 70), np.r_[15, 16, 17]))[0]
        for each in (data, {"total": population(noise=1)})
    )

    assert seen[0] == pytest.approx(log_rates[20, -1], abs=0.02)
    assert np.diff(usual - seen)[1] == pytest.approx(0.03, abs=0.01)


@pytest.mark.parametrize("gap", [0, 8])
def test_capital_at_risk_is_the_one_in_200_revision_of_the_paths(fits, gap):
    process = fits["local-trend"].process
    process = process.advanced(process.year + gap)
    paths = MortalityPaths.simulate(process, Block(1, "test", 0, 20_000), 1)
    market = Market(process, YieldCurve.flat(0.03), paths=200)

    capital = CostOfCapital(capital="value-at-risk").capital_by_year(
        SurvivorSwap("male", 70, 50), market
    )

    loss = np.quantile(annuity(paths, 1), 0.995) - annuity(paths, 0)[0]
    assert capital[0] == pytest.approx(loss, rel=0.08)


def test_a_yearly_sharpe_ratio_is_paid_on_each_years_whole_revision(fits):
    process = fits["local-trend"].process
    paths = MortalityPaths.simulate(process, Block(1, "test", 0, 2_000), 50)
    revisions = np.diff([annuity(paths, year) for year in range(51)], axis=0)
    market = Market(process, YieldCurve.flat(0.03), paths=400)

    priced = value(SurvivorSwap("male", 70, 50), SharpeRatio(0.1), market)

    assert priced.premium == pytest.approx(0.1 * revisions.std(axis=1).sum(), rel=0.15)


def test_an_option_is_revalued_without_drift_under_a_trend_and_a_gap(fits):
    process = fits["local-trend"].process
    market = Market(process.advanced(process.year + 4), YieldCurve.flat(0.03), paths=6_000)
    cap = SurvivorCap.on(SurvivorSwap("male", 70, 15), market)
    contract = Contract.at_loading(cap, market, 0.0)

    gains = contract.gain(MortalityPaths.simulate(market.process, Block(1, "test", 0, 400), 3), 3)

    assert abs(contract.shift) < 0.05
    assert abs(gains.mean()) < 3 * gains.std() / np.sqrt(400)
