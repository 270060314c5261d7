import numpy as np
import pytest

from scenarios.blocks import Block
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.bootstrap import bootstrap, resamples
from scenarios.mortality.holdout import holdout_scores
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.models.renshaw_haberman import RenshawHaberman
from scenarios.mortality.models.standard import M7, Apc, Cbd
from scenarios.mortality.outlook import (
    Cohort,
    life_expectancy_moments,
    parameter_uncertainty,
    period_life_expectancy,
)
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window
from tests.invented_deaths import AGES, YEARS, population, rates_only, true_log_rates, two_sexes

SMALL = Window((60, 80), (1990, 2019))


@pytest.mark.parametrize("lives", [300, 1e5])
@pytest.mark.parametrize("model", [LeeCarter(), Cbd(), Apc(), M7(), RenshawHaberman(False)])
def test_refits_in_a_batch_reach_the_optimum_of_fits_from_scratch(model, lives):
    window = Window((70, 90), (1990, 2019), clip_cohorts=3)
    fit = model.fit(window.samples([population(lives=lives, noise=1)])[0])
    samples = resamples(fit, np.random.default_rng(0), 3)

    refits = model.refit(fit, samples)

    assert [refit.deviance for refit in refits] == pytest.approx(
        [model.fit(sample).deviance for sample in samples], abs=1e-5
    )


def test_refits_to_rates_alone_are_their_own_svd():
    fit = LeeCarter().fit(SMALL.samples([rates_only(population(noise=1))])[0])
    samples = resamples(fit, np.random.default_rng(0), 3)

    for refit, sample in zip(LeeCarter().refit(fit, samples), samples, strict=True):
        assert refit.log_rates == pytest.approx(LeeCarterSvd().fit(sample).log_rates, abs=1e-5)


def test_bootstrap_errors_are_those_of_the_poisson_information():
    projected = MortalitySpec(Cbd(), SMALL).fit(population(noise=1))
    sample, fit = projected.fits["total"].sample, projected.fits["total"]
    cohort = Cohort(65, 2019, np.exp(YieldCurve.flat(0.03).log_discounts))
    information = fit.loadings.T @ (sample.deaths[:, :1] * fit.loadings)

    errors = parameter_uncertainty(projected, cohort, 200, seed=0).std_errors["total"]

    assert [errors[term, "year", 1990] for term in ("k1", "k2")] == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(information))), rel=0.15
    )


def test_a_cohort_with_one_death_does_not_wreck_the_refits():
    data = population(lives=2e3, noise=1)
    data.deaths.loc[60, 2019] = 1

    refits = bootstrap(MortalitySpec(Apc(), SMALL).fit(data), 30)

    assert len(refits) == 30
    assert min(refit["total"].cohort.values[-1] for refit in refits) > -4


def test_a_resampled_drift_has_the_error_of_a_mean():
    trend, rng = MortalitySpec().fit(population()).trend, np.random.default_rng(0)

    drifts = [trend.resampled(rng).drift[0] for _ in range(400)]

    assert np.std(drifts) == pytest.approx(np.sqrt(trend.covariance[0, 0] / 49), rel=0.1)
    assert np.mean(drifts) == pytest.approx(trend.drift[0], abs=0.2 * np.std(drifts))


@pytest.mark.parametrize(
    ("spec", "data"),
    [
        (MortalitySpec(window=SMALL), population(noise=1)),
        (MortalitySpec(LeeCarterSvd(), SMALL), rates_only(population(noise=1))),
        (MortalitySpec(window=SMALL, coupling="li-lee"), two_sexes()),
    ],
)
def test_the_bootstrap_varies_but_not_with_the_order_in_which_blocks_run(spec, data):
    def backwards(job, items):
        return iter([job(item) for item in reversed(items)][::-1])

    def last_indices(*mapper):
        refits = bootstrap(spec.fit(data), 55, 3, *mapper)
        return [next(iter(refit.values())).indices[0, -1] for refit in refits]

    indices = last_indices()

    assert len(set(indices)) == 55
    assert last_indices(backwards) == indices


def test_a_true_model_covers_the_holdout_about_as_often_as_it_claims():
    spec = MortalitySpec(window=Window((60, 70)))
    populations = (population(true_log_rates(seed=seed), noise=seed) for seed in range(60))

    coverage = [holdout_scores(spec.fit(data), 3)["coverage"].item() for data in populations]

    assert np.mean(coverage) == pytest.approx(0.88, abs=0.06)


def test_the_holdout_is_unseen_by_the_fit_that_it_scores():
    line = -10 + 0.095 * AGES[:, None] - 0.01 * (YEARS - 1970)

    scores = holdout_scores(MortalitySpec().fit(population(line - 0.1 * (YEARS > 2014))), 5)

    assert scores.loc["total", ["bias", "rmse", "mape", "cells"]].tolist() == pytest.approx(
        [0.1, 0.1, np.expm1(0.1), 5 * 51]
    )


def test_a_holdout_that_leaves_too_little_is_refused():
    with pytest.raises(InputError, match=r"holdout_years.*at least 5"):
        holdout_scores(MortalitySpec().fit(population()), 47)


@pytest.mark.parametrize("spec", [MortalitySpec(Cbd()), MortalitySpec(coupling="li-lee")])
def test_simulated_life_expectancy_has_the_fitted_drift_and_spread(spec):
    projected = spec.fit(two_sexes())
    process, covariance = projected.process, projected.trend.forecast_covariance(25)
    paths = MortalityPaths.simulate(process, Block(0, "test", 0, 20_000), 25)

    mean, deviation = life_expectancy_moments(process, covariance, "male", 65, 25)

    values = period_life_expectancy(paths, "male", 65, 25)
    assert values.mean() == pytest.approx(mean, abs=0.03 * deviation)
    assert values.std() == pytest.approx(deviation, rel=0.02)
