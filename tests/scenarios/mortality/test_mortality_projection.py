from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.blocks import Block
from scenarios.data.mortality.history import read_mortality
from scenarios.errors import InputError
from scenarios.mortality.cohorts import CohortEffects
from scenarios.mortality.fit import PLUGIN_GROUP, Factor
from scenarios.mortality.models.credibility import Credibility
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.models.local_trend import LocalTrend
from scenarios.mortality.models.standard import Cbd
from scenarios.mortality.outlook import period_life_expectancy
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.plausibility import outlying_years
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.trend import Index, Trend
from scenarios.mortality.window import Window
from scenarios.plugins import load_plugin, plugin_names
from tests.invented_deaths import AGES, YEARS, population, rates_only, true_log_rates, two_sexes

MODELS = [
    *(
        load_plugin(PLUGIN_GROUP, name, "mortality model")()
        for name in plugin_names(PLUGIN_GROUP)
        if name != "jump-diffusion"
    ),
    Credibility("moving"),
    Credibility("extending"),
]


def struck(years, size=0.3):
    return population(true_log_rates() + size * np.isin(YEARS, years))


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_model_gives_sane_rates_at_all_ages_and_a_history_through_its_fit(model):
    window = Window((55, 89), clip_cohorts=3)
    projected = MortalitySpec(model, window).fit(population(lives=1e6, noise=1))
    fit, paths = projected.fits["total"], MortalityPaths.central(projected.process)

    for year in (0, 30):
        steps = np.diff(np.log(paths.period_rates("total", year)[0, 20:120]))
        assert steps.min() > 0
        assert steps.max() < 0.2
    assert np.isfinite(projected.process.central).all()
    past = projected.history.period_rates("total", 20)[0, 55:90]
    assert np.log(past) == pytest.approx(
        fit.baseline(YEARS[20:21])[:, 0] + fit.loadings @ fit.indices[:, 20]
    )
    assert projected.qk().std() == pytest.approx(projected.process.qk_volatility(), rel=0.02)
    # A filter with a gain of ½ carries half of each surprise into the next: √(1 − ¼) is 0.87.
    least = 0.85 if isinstance(model, LocalTrend) else 0.95
    assert projected.qk().corr(MortalitySpec().fit(population()).qk()) > least


def test_history_ends_where_the_process_starts_and_shares_its_forecast():
    projected = MortalitySpec(Cbd(), Window((60, 90))).fit(population(noise=1))

    onward = projected.history.cohort_rates("total", 30, 91, start=len(YEARS) - 1)

    central = MortalityPaths.central(projected.process)
    assert onward == pytest.approx(central.cohort_rates("total", 30, 91))


def test_the_papers_qk_is_the_surprise_in_observed_rates_misfit_included():
    data = population(lives=1e4, noise=1)
    projected = MortalitySpec().fit(data)
    fit = projected.fits["total"]

    expected = fit.static[:, None] + fit.loadings * (fit.indices[0, :-1] + projected.trend.drift)

    surprise = np.log(data.rates.to_numpy()[:, 1:]) - expected
    assert projected.qk("paper").to_numpy() == pytest.approx(-surprise.mean(axis=0))


@pytest.mark.parametrize("kind", ["index", "real-time", "paper"])
def test_qk_is_minus_the_mean_surprise_in_log_rates(kind):
    changes = np.diff(true_log_rates().mean(axis=0))
    known = np.cumsum(changes)[:-1] / np.arange(1, len(changes))
    expected = changes.mean() - changes
    if kind == "real-time":
        expected = np.append(np.full(9, np.nan), (known - changes[1:])[8:])

    qk = MortalitySpec().fit(population()).qk(kind)

    assert qk.index.tolist() == YEARS[1:].tolist()
    assert qk.to_numpy() == pytest.approx(expected, abs=1e-7, nan_ok=True)


def test_shock_years_have_no_say_and_leave_gaps_in_qk():
    spec = MortalitySpec(window=Window(shock_years=frozenset({2015, 2016})))

    calm, shocked = spec.fit(population()), spec.fit(struck([2015, 2016]))

    assert shocked.process.central == pytest.approx(calm.process.central)
    assert shocked.history.states == pytest.approx(calm.history.states)
    assert shocked.qk().index[shocked.qk().isna()].tolist() == [2015, 2016, 2017]


def test_a_step_across_a_gap_counts_as_several_years_of_drift_and_variance():
    index = Index(Factor("k"), np.array([0.0, -1.0, -3.0, -4.0, -14.0]), {})

    trend = Trend.fit(np.array([2016, 2017, 2018, 2019, 2023]), [index])

    assert trend.drift == pytest.approx([-2])
    assert trend.covariance[0, 0] == pytest.approx((1 + 0 + 1 + 2**2 / 4) / 3)


def test_data_that_ends_in_shock_years_is_projected_from_the_last_ordinary_year():
    ended = MortalitySpec(window=Window(years=(1970, 2017))).fit(population()).process

    spec = MortalitySpec(window=Window(shock_years=frozenset({2018, 2019})))
    process = spec.fit(struck([2018, 2019])).process

    assert process.year == 2019
    assert process.central[0, AGES, :50] == pytest.approx(ended.central[0, AGES, 2:52])


def test_a_dummy_takes_its_episode_out_of_the_risk():
    loading = np.linspace(1.4, 0.6, len(AGES))[:, None]
    data = population(true_log_rates() + 0.5 * loading * (YEARS == 1990))

    projected = MortalitySpec(dummies={"total": {"flu": {1990: 1, 1991: -1}}}).fit(data)

    size, error = projected.trend.terms[0]["dummy:flu"]
    assert abs(size - 0.5 * len(AGES)) < 3 * error
    calm = MortalitySpec().fit(population()).process.qk_volatility()
    assert projected.process.qk_volatility() == pytest.approx(calm, rel=0.05)
    assert outlying_years(projected) == []
    assert outlying_years(MortalitySpec().fit(data)) == [1990]


def test_dummies_that_repeat_each_other_are_refused():
    with pytest.raises(InputError, match="cannot be told apart"):
        MortalitySpec(dummies={"total": {"a": {1990: 1}, "b": {1990: 2}}}).fit(population())


def test_an_observed_start_keeps_the_last_rates_and_the_fitted_improvement():
    data = population(lives=1e4, noise=1)

    fitted, observed = (MortalitySpec(start=s).fit(data).process for s in ("fitted", "observed"))

    assert np.exp(observed.central[0, AGES, 0]) == pytest.approx(data.rates[2019].to_numpy())
    assert np.diff(observed.central) == pytest.approx(np.diff(fitted.central))


def test_the_closing_continues_a_logistic_curve_exactly():
    ages = np.arange(120)
    logistic = -np.logaddexp(0, 11 - 0.11 * ages)
    data = population(logistic[AGES, None] + 0.01 * (2019 - YEARS))

    process = MortalitySpec(window=Window((60, 85))).fit(data).process

    assert process.central[0, 60:, 0] == pytest.approx(logistic[60:], abs=1e-7)
    assert process.central[0, 50:60, 0] == pytest.approx(logistic[50:60], abs=1e-7)
    assert process.central[0, 20, 0] == pytest.approx(logistic[20], abs=0.1)
    assert process.loadings[0, [20, 85, 110], 0] == pytest.approx([1 / 26, 1 / 26, 0])


def test_fitting_to_89_does_not_cut_short_american_lives(shared):
    data = read_mortality(shared / "data" / "hmd" / "USA", ("male",)).value
    spec = MortalitySpec(window=Window((55, 89), (1970, 2019)), start="observed")

    paths = MortalityPaths.central(spec.fit(data).process)

    assert period_life_expectancy(paths, "male", 65, 0) == pytest.approx(18.34, abs=0.08)


def test_bands_are_interpolated_or_held_flat():
    window = Window((50, 99), bands=5)

    smooth, flat = (
        MortalitySpec(window=window, closing=closing).fit(population()).process.central[0, :, 0]
        for closing in ("smooth", "flat")
    )

    assert smooth[50:98] == pytest.approx(true_log_rates()[:48, -1], abs=0.02)
    assert flat[60:65] == pytest.approx(smooth[62])
    assert flat[95:] == pytest.approx(smooth[97])


def test_a_fit_reads_nothing_after_its_last_year():
    spec = MortalitySpec(window=Window((60, 90))).between(None, 2000)
    spoiled = true_log_rates() + np.outer(AGES - 70, YEARS > 2000) / 100

    plain, other = spec.fit(population()).process, spec.fit(population(spoiled)).process

    assert np.array_equal(plain.central, other.central)


@pytest.mark.parametrize("form", [lambda data: data, rates_only])
def test_later_deaths_give_the_path_that_reproduces_them_without_a_refit(form):
    data = {"total": form(population())}
    projected = MortalitySpec().between(None, 2000).fit(data)

    path = projected.observed_paths(data, 2010)

    assert path.years == 10
    assert np.log(path.period_rates("total", 7)[0, AGES]) == pytest.approx(true_log_rates()[:, 37])
    with pytest.raises(InputError, match="no deaths at the fitted ages in 2020"):
        projected.observed_paths({"total": population()}, 2020)


def test_two_populations_keep_the_correlation_of_their_indices():
    projected = MortalitySpec().fit(two_sexes())
    changes = [np.diff(fit.indices[0]) for fit in projected.fits.values()]

    assert projected.process.covariance == pytest.approx(np.cov(changes))


def test_another_population_is_simulated_but_is_no_part_of_qk():
    data = two_sexes()

    joint = MortalitySpec(others=("female",)).fit(data)

    assert joint.process.populations == ("female", "male")
    assert joint.qk().to_numpy() == pytest.approx(MortalitySpec().fit(data["male"]).qk().to_numpy())


@pytest.mark.parametrize("spec", [MortalitySpec(), MortalitySpec(LeeCarterSvd())])
def test_li_lee_populations_stop_drifting_apart(spec):
    def late_divergence(coupling):
        central = replace(spec, coupling=coupling).fit(two_sexes()).process.central[:, 70]
        return abs(np.diff(central[1] - central[0])[-1])

    assert late_divergence("li-lee") < 1e-4 < 5e-3 < late_divergence("correlated")


@pytest.mark.parametrize(
    ("spec", "message"), [(MortalitySpec(), "two or more"), (MortalitySpec(Cbd()), "lee-carter")]
)
def test_li_lee_is_refused_where_it_has_no_meaning(spec, message):
    with pytest.raises(InputError, match=message):
        replace(spec, coupling="li-lee").fit(population())


def test_pandemics_are_sized_by_the_shock_years_and_pass():
    loading = np.linspace(1.4, 0.6, len(AGES))[:, None]
    data = population(true_log_rates() + 0.3 * loading * np.isin(YEARS, [1980, 2000]))
    spec = MortalitySpec(window=Window(shock_years=frozenset({1980, 2000})))

    process = replace(spec, jumps=Pandemics()).fit(data).process

    assert process.jumps.probability == 2 / 50
    assert process.jumps.mean == pytest.approx(0.3, abs=0.02)
    assert process.qk_volatility() == spec.fit(data).process.qk_volatility()
    jumps = MortalityPaths.simulate(process, Block(0, "test", 0, 5_000), 30).states[:, -1, -1]
    assert np.mean(jumps != 0) == pytest.approx(0.04, abs=0.01)
    with pytest.raises(InputError, match="Name `shock_years`"):
        MortalitySpec(jumps=Pandemics(mean=0.1)).fit(data).process  # noqa: B018


@given(persistence=st.floats(-0.8, 0.9), integrated=st.booleans())
def test_cohort_forecasts_agree_with_their_autoregression(persistence, integrated):
    shocks = np.random.default_rng(0).normal(0, 0.02, 4_000)
    series = np.convolve(shocks, persistence ** np.arange(200))[:4_000]
    values = np.cumsum(series + 0.01) if integrated else series

    effects = CohortEffects(np.arange(4_000), values, integrated)

    later, response = effects.at(np.array([4_000]))[0], effects.shocks("total").response
    assert later == pytest.approx(
        persistence * series[-1] + integrated * (values[-1] + 0.01), abs=0.003
    )
    assert response[:2] / 0.02 == pytest.approx([1, persistence + integrated], abs=0.06)
