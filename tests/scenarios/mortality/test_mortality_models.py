import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.data.mortality.history import read_mortality
from scenarios.errors import InputError
from scenarios.mortality import newton
from scenarios.mortality.fit import PLUGIN_GROUP
from scenarios.mortality.models.credibility import Credibility, CredibilityLines
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.models.renshaw_haberman import RenshawHaberman
from scenarios.mortality.models.standard import M7, Apc, Cbd, Plat
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window
from scenarios.plugins import load_plugin
from tests.invented_deaths import AGES, YEARS, population, rates_only, true_log_rates

FAMILY = ["lee-carter", "cbd", "apc", "renshaw-haberman", "m6", "m7", "plat"]


def model(name):
    return load_plugin(PLUGIN_GROUP, name, "mortality model")()


def sample_of(data, **window):
    return Window(**window).samples([data])[0]


@pytest.fixture(scope="module")
def stmomo(shared):
    reference = json.loads((shared / "reference" / "stmomo.json").read_text())
    data = read_mortality(shared / reference["data"], ("male",)).value
    return reference["models"], data, Window((55, 89), (1961, 2011), clip_cohorts=3)


@pytest.fixture(scope="module")
def iceland(shared):
    data = read_mortality(shared / "data" / "hmd" / "ISL", ("male",)).value["male"]
    return sample_of(data, ages=(50, 100), years=(1970, 2019))


@pytest.mark.parametrize("name", FAMILY)
def test_fits_agree_with_stmomo(stmomo, name):
    references, data, window = stmomo
    reference = references[name]

    projected = MortalitySpec(model(name), window).fit(data)

    summary = projected.summary().loc["male"]
    assert summary["converged"]
    for measure in ("log_likelihood", "deviance", "parameters", "aic", "bic"):
        assert summary[measure] == pytest.approx(reference[measure], abs=0.01)
    for cell in reference["fitted_rates"]:
        fitted = projected.fits["male"].log_rates[cell["age"] - 55, cell["year"] - 1961]
        assert np.exp(fitted) == pytest.approx(cell["rate"], rel=1e-6)


def test_the_lee_carter_forecast_agrees_with_stmomo(stmomo):
    references, data, window = stmomo
    reference = references["lee-carter"]

    projected = MortalitySpec(LeeCarter(), window).fit(data)

    assert projected.trend.drift[0] == pytest.approx(reference["drift"], rel=1e-6)
    assert projected.trend.covariance[0, 0] == pytest.approx(reference["sigma"] ** 2, rel=1e-6)
    for cell in reference["forecast_rates"]:
        forecast = projected.process.central[0, cell["age"], cell["year"] - 2011]
        assert np.exp(forecast) == pytest.approx(cell["rate"], rel=1e-6)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), lives=st.sampled_from([1e-2, 1e3, 1e8]))
@pytest.mark.parametrize("fitter", [LeeCarter(), LeeCarterSvd()])
def test_lee_carter_recovers_exact_rates_at_any_scale(fitter, seed, lives):
    truth = true_log_rates(seed=seed)

    fit = fitter.fit(sample_of(population(truth, lives=lives)))

    assert fit.converged
    assert fit.log_rates == pytest.approx(truth, abs=1e-7)
    assert [fit.loadings.sum(), fit.indices.sum()] == pytest.approx([1, 0], abs=1e-8)


def test_a_linear_model_with_empty_and_clipped_cells_agrees_with_a_dense_glm():
    from statsmodels.genmod import families, generalized_linear_model

    data = population(lives=150, noise=1)
    data.exposures.loc[60, 2005] = 0
    data.deaths.loc[62, 2010] = np.nan
    fit = Apc().fit(sample_of(data, ages=(55, 70), years=(2000, 2019), clip_cohorts=2))
    sample, cells = fit.sample, fit.sample.weighted
    labels = [*np.nonzero(cells), sample.cohorts[cells]]
    design = np.hstack([each[:, None] == np.unique(each) for each in labels])
    basis = np.linalg.svd(design * 1.0, full_matrices=False)[0][:, : np.linalg.matrix_rank(design)]

    glm = generalized_linear_model.GLM(
        sample.deaths[cells], basis, families.Poisson(), exposure=sample.exposures[cells]
    ).fit()

    assert (sample.deaths[cells] == 0).any()
    assert cells.sum() == 16 * 20 - 6 - 2
    assert fit.parameters == basis.shape[1]
    assert [fit.log_likelihood, fit.deviance] == pytest.approx([glm.llf, glm.deviance], abs=1e-6)


@pytest.mark.parametrize(
    ("fitter", "degree"), [(Apc(), 1), (M7(), 2), (Plat(), 2), (RenshawHaberman(False), 1)]
)
def test_cohort_effects_hold_no_polynomial_that_the_other_terms_could(fitter, degree):
    cohort = fitter.fit(sample_of(population(noise=1), ages=(60, 80))).cohort

    polynomial = np.polyfit(cohort.born - cohort.born.mean(), cohort.values, degree)

    assert polynomial == pytest.approx(np.zeros(degree + 1), abs=1e-9)


def test_cells_without_deaths_count_and_cells_without_exposure_do_not(iceland):
    fit = LeeCarter().fit(iceland)

    expected = iceland.exposures * np.exp(fit.log_rates)
    assert [(iceland.rates == 0).sum(), (~iceland.weighted).sum()] == [26, 2]
    assert fit.converged
    assert expected.sum(axis=1) == pytest.approx(iceland.deaths.sum(axis=1))


@pytest.mark.parametrize("fitter", [LeeCarterSvd(), Credibility()])
def test_a_fit_to_log_rates_names_empty_cells_and_offers_the_poisson_fit(iceland, fitter):
    with pytest.raises(InputError, match=r"age 51 in 1990.*23 more.*Poisson"):
        fitter.fit(iceland)


def test_the_reestimated_index_matches_each_years_deaths():
    sample = sample_of(population(lives=1e4, noise=1))

    fit = LeeCarterSvd().fit(sample)

    expected = sample.exposures * np.exp(fit.log_rates)
    assert expected.sum(axis=0) == pytest.approx(sample.deaths.sum(axis=0), rel=1e-10)


def test_on_rates_alone_lee_carter_is_the_svd_and_has_no_likelihood():
    sample = sample_of(rates_only(population(noise=1)))

    fit = LeeCarter().fit(sample)

    assert fit.log_rates == pytest.approx(LeeCarterSvd().fit(sample).log_rates, abs=1e-8)
    assert np.isnan([fit.summary()[measure] for measure in ("deviance", "aic", "bic")]).all()


@pytest.mark.parametrize("name", ["lee-carter", "lee-carter-svd", "cbd"])
def test_a_clipped_cohort_has_no_say_in_the_fit(name):
    spoiled = true_log_rates()
    spoiled[0, -1] += 2

    fits = [
        model(name).fit(sample_of(data, clip_cohorts=1))
        for data in (population(), population(spoiled))
    ]

    assert fits[0].log_rates == pytest.approx(fits[1].log_rates, abs=1e-7)


def test_residuals_have_unit_variance_and_the_sign_of_excess_deaths():
    log_rates = true_log_rates()
    log_rates[20, 30] += 0.5

    fit = LeeCarter().fit(sample_of(population(log_rates, noise=1)))

    residuals = fit.residuals()
    assert residuals.stack().idxmax() == (AGES[20], YEARS[30])
    assert np.sum(residuals.to_numpy() ** 2) == pytest.approx(residuals.size - fit.parameters)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)

    assert not LeeCarter().fit(sample_of(population(lives=1e3, noise=1))).converged


@pytest.mark.parametrize(
    "fault",
    [{"loadings": np.ones(51)}, {"indices": np.full((1, 50), np.nan)}],
    ids=["shape", "nan"],
)
def test_an_unusable_fit_from_a_plug_in_is_refused(fault):
    class Faulty:
        def fit(self, sample):
            return replace(LeeCarter().fit(sample), **fault)

    with pytest.raises(InputError, match=f"`{next(iter(fault))}` must be finite and of shape"):
        MortalitySpec(Faulty()).fit(population())


def test_bands_pool_deaths_and_exposures_and_the_last_takes_what_is_left():
    data = population(noise=1)

    sample = sample_of(data, bands=5)

    assert sample.widths.tolist() == [5] * 9 + [6]
    assert sample.deaths[2, 0] == data.deaths.loc[60:64, 1970].sum()
    assert sample.exposures[-1, 0] == 6e5


@pytest.mark.parametrize(
    ("fitter", "window", "message"),
    [
        (Apc(), {"bands": 5}, "single ages, not age bands. Choose lee-carter"),
        (M7(), {"ages": (60, 62)}, "too few to pin down"),
        (Cbd(), {"ages": (60, 61)}, "at least 3 ages"),
        (Cbd(), {"ages": (40, 90)}, "serves ages 50 to 100"),
        (Cbd(), {"years": (1960, 2000)}, "runs from 1970 to 2019"),
        (Cbd(), {"years": (2015, 2019), "shock_years": {2016}}, "at least 5 ordinary years"),
        (Cbd(), {"clip_cohorts": 60}, "Lower `clip_cohorts`"),
        (Cbd(), {"clip_cohorts": 1, "bands": 5}, "no cohorts to clip"),
    ],
)
def test_a_window_that_cannot_serve_is_refused(fitter, window, message):
    with pytest.raises(InputError, match=message):
        fitter.fit(sample_of(population(), **window))


def test_a_year_without_data_is_refused_by_name_unless_it_is_a_shock_year():
    data = population()
    data = replace(data, deaths=data.deaths.drop(columns=1990))

    with pytest.raises(InputError, match="no deaths in 1990"):
        sample_of(data)
    assert 1990 not in sample_of(data, shock_years={1990}).years


def test_credibility_is_the_fixed_point_of_the_papers_iteration():
    log_rates, times = np.log(population(lives=1e4, noise=1).rates.to_numpy()), np.arange(1, 51)
    design = np.column_stack([np.ones(50), times])
    own, squares = np.linalg.lstsq(design, log_rates.T)[:2]
    within = squares.sum() / (51 * 48) * np.linalg.inv(design.T @ design)
    credibility = np.eye(2)
    for _ in range(200):
        between = credibility @ np.cov(own)
        between = (between + between.T) / 2
        credibility = between @ np.linalg.inv(between + within)

    lines = CredibilityLines.fit(log_rates, times)

    assert lines.credibility == pytest.approx(credibility, rel=1e-6)
    assert lines.between == pytest.approx(between, rel=1e-6)


def test_slopes_that_differ_less_than_chance_would_make_them_are_pooled():
    times = np.arange(1, 31)
    noise = np.random.default_rng(0).normal(0, 0.1, (20, 30))
    noise -= np.outer(np.polyfit(times, noise.T, 1)[0], times - times.mean()) * 0.9

    lines = CredibilityLines.fit(0.1 * np.arange(20)[:, None] - 0.02 * times + noise, times)

    assert np.linalg.eigvalsh(lines.between)[0] == pytest.approx(0, abs=1e-12)
    assert np.ptp(lines.coefficients[:, 1]) < 1e-3


@pytest.mark.parametrize(("window", "dropped"), [("moving", 1), ("extending", 0)])
def test_a_rolled_forecast_refits_with_its_own_first_year(window, dropped):
    sample = sample_of(population(lives=1e4, noise=1))
    first = Credibility().fit(sample).baseline(np.array([2020]))
    longer = np.hstack([sample.log_rates()[:, dropped:], first])
    count = longer.shape[1]

    second = CredibilityLines.fit(longer, np.arange(1, count + 1)).at(np.array([count + 1]))

    rolled = Credibility(window).fit(sample).baseline(np.array([2020, 2021]))
    assert rolled == pytest.approx(np.hstack([first, second]))
