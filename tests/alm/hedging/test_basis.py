from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.hedging.basis import BasisRisk
from alm.hedging.experience import BasisModel
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import CohortShocks
from tests.toy_mortality import toy_process

AGES, YEARS = np.arange(60, 90), np.arange(1960, 2020)
RATES = pd.DataFrame(np.exp(-10.5 + 0.1 * AGES[:, None] - 0.01 * (YEARS - 1960)), AGES, YEARS)
NATION = {"male": MortalityData("male", RATES, pd.Series(1, AGES))}


def experience(lives, gap=0.0, ratio=0.8, seed=0):
    exposures = 0 * RATES + lives
    deaths = 0 * RATES + np.random.default_rng(seed).poisson(
        exposures * RATES * ratio * np.exp(gap)
    )
    return {
        "male": MortalityData("male", deaths / exposures, NATION["male"].widths, deaths, exposures)
    }


def wandering(volatility, persistence, seed):
    shocks = volatility * np.random.default_rng([1, seed]).standard_normal(len(YEARS))
    return np.convolve(shocks, persistence ** np.arange(len(YEARS)))[: len(YEARS)]


def test_the_gap_is_an_autoregression_that_is_forecast_to_fade():
    cohorts = (CohortShocks(("male",), 1955, np.full(300, 0.02)),)
    process, block = replace(toy_process(), cohorts=cohorts), Block(0, "main", 0, 20_000)
    nation = MortalityPaths.simulate(process, block, 10)

    own = BasisRisk(0.01, 0.8).around(nation, block.rng("basis"))

    gap = np.log(own.cohort_rates("male", 65, 13) / nation.cohort_rates("male", 65, 13))
    deviations = 0.01 * np.sqrt(np.cumsum(0.64 ** np.arange(10)))
    assert gap[:, :10].std(axis=0) == pytest.approx(deviations, rel=0.02)
    assert gap[:, 12] == pytest.approx(0.8**3 * gap[:, 9])


@pytest.mark.parametrize("persistence", [0.5, 1.0])
def test_the_fit_recovers_a_known_gap_and_its_interval_covers_it(persistence):
    fits = [
        BasisModel().fit(experience(2_000, wandering(0.03, persistence, seed), seed=seed), NATION)
        for seed in range(12)
    ]
    assert np.mean([fit.risk.volatility for fit in fits]) == pytest.approx(0.03, rel=0.1)
    assert np.mean([fit.risk.persistence for fit in fits]) == pytest.approx(persistence, abs=0.1)
    assert sum(fit.interval[0] < 0.03 < fit.interval[1] for fit in fits) >= 10


def test_chance_in_a_small_fund_is_not_taken_for_basis_risk():
    own = experience(lives=50)
    fit = BasisModel(persistence=0.8).fit(own, NATION)

    raw = np.log(own["male"].deaths.sum() / (50 * RATES).sum())
    assert raw.std() > 0.1
    assert fit.interval[0] == 0
    assert fit.risk.volatility < 0.03
    assert fit.ratio == pytest.approx(0.8, rel=0.05)
    assert fit.risk.persistence == 0.8


def test_a_pandemic_and_years_after_the_valuation_play_no_part():
    own = experience(2_000, gap=0.5 * ((YEARS == 1990) | (YEARS > 2010)))
    fit = BasisModel(last_year=2010, shock_years=(1990,)).fit(own, NATION)
    assert fit.years == (1960, 2010)
    assert fit.risk.volatility < 0.015 < 0.05 < BasisModel().fit(own, NATION).risk.volatility


def test_growing_older_is_not_taken_for_basis_risk():
    ageing = 1e4 * np.exp(-(((AGES[:, None] - 62 - 0.4 * (YEARS - 1960)) / 8) ** 2))
    lighter_when_young = np.linspace(0.6, 1.0, 3).repeat(10)[:, None]
    fit = BasisModel().fit(experience(ageing, ratio=lighter_when_young), NATION)
    assert fit.risk.volatility < 0.004


@pytest.mark.parametrize(
    ("own", "model", "message"),
    [
        (NATION, BasisModel(), "only death rates"),
        (experience(lives=1), BasisModel(), "needs 8 years"),
        (experience(lives=500), BasisModel(ages=(20, 40)), "experience has 0"),
        ({"males": experience(500)["male"]}, BasisModel(), 'Did you mean "male"'),
    ],
)
def test_experience_that_cannot_serve_is_refused(own, model, message):
    with pytest.raises(InputError, match=message):
        model.fit(own, NATION)
