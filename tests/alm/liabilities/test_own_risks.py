"""The error in the fund's own level of mortality, and the chance in who dies."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.liabilities.own_risks import OwnDeaths, error_from_deaths
from alm.liabilities.valuer import Valuer
from scenarios.blocks import Block
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.paths import MortalityPaths, survival
from tests.toy_mortality import toy_process

CURVE, PROCESS, PATHS = YieldCurve.flat(0.03), toy_process(), 8_000
TODAY, CENTRAL = alm.Conditions.certain(CURVE), MortalityPaths.central(PROCESS)
YEAR_END = alm.Timing.of("end")


def men(count, pension, age=70):
    columns = {"sex": "male", "age": age, "status": "pensioner", "count": count, "pension": pension}
    return pd.DataFrame(columns)


def own_losses(members, scheme, risks, year):
    """Return what the fund's own risks add to its costs by `year`, as a share of their value."""
    benefits = alm.Benefits.from_members(members, scheme)
    exposure = alm.LongevityExposure.of(benefits, PROCESS, TODAY, risks=risks)
    calm = MortalityPaths(PROCESS, np.zeros((PATHS, year + 1, len(PROCESS.labels))))
    costs = exposure.follow(calm, Block(1, "test", 0, PATHS), [year])
    return costs.loss(year, [0]) / exposure.value()


def test_sampling_risk_is_that_of_drawing_every_member_and_spouse():
    members, spouse = men([60, 1], [1.0, 8.0]), alm.Spouse(share=0.6, married=0.7, age_gap=0)
    pensions, rng = np.repeat(members["pension"], members["count"]), np.random.default_rng(0)
    annuities = np.append(0.0, np.cumsum(CURVE.discount(np.arange(1, 52))))

    def paid_for_life(sex):
        alive = survival(CENTRAL.cohort_rates(sex, 70, 51))[0]
        return annuities[np.searchsorted(-alive, -rng.random((PATHS, len(pensions))))]

    his, hers = paid_for_life("male"), paid_for_life("female")
    wed = rng.random(his.shape) < 0.7
    brute = (his + 0.6 * wed * np.maximum(hers - his, 0)) @ pensions
    brute = brute / brute.mean() - 1

    drawn = own_losses(members, alm.Scheme(YEAR_END, spouse=spouse), alm.OwnRisks(0, True), 50)

    assert abs(drawn.mean()) < 3 * drawn.std() / np.sqrt(PATHS)
    assert drawn.std() == pytest.approx(brute.std(), rel=0.04)
    assert np.quantile(drawn, 0.95) == pytest.approx(np.quantile(brute, 0.95), rel=0.06)


def test_unequal_pensions_within_a_row_raise_the_variance_by_their_dispersion():
    equal, unequal = (
        own_losses(men([500], [1.0]), alm.Scheme(YEAR_END), alm.OwnRisks(0, True, each), 10).var()
        for each in (0.0, 1.0)
    )
    assert unequal / equal == pytest.approx(2, rel=0.08)


@pytest.mark.parametrize("sampling", [False, True])
def test_deaths_reveal_the_level_as_their_number_adds_to_its_precision(sampling):
    benefits = alm.Benefits.from_members(men([2_000], [1.0]), alm.Scheme(YEAR_END))
    valuer = Valuer.fit(benefits, {}, PROCESS, 10, risks=alm.OwnRisks(0.05, sampling))

    levels, _ = valuer.draw_own_risks(TODAY, PATHS, 10, np.random.default_rng(0))

    true, estimate = levels[..., 0], levels[..., 1]
    deaths = 2_000 * (1 - survival(CENTRAL.cohort_rates("male", 70, 10))[0])
    assert not estimate[:, 0].any()
    assert (true - estimate)[:, 1:].var(axis=0) == pytest.approx(1 / (400 + deaths), rel=0.06)
    assert abs(np.corrcoef(estimate[:, 5], estimate[:, 10] - estimate[:, 5])[0, 1]) < 0.04


def test_without_members_a_year_reveals_15_percent_of_the_variance_that_is_left():
    none = OwnDeaths(alm.OwnRisks(0.05), None, (), ())

    levels, _ = none.draw(PATHS, 6, np.random.default_rng(0))

    left = (levels[..., 0] - levels[..., 1]).var(axis=0)
    assert left == pytest.approx(0.05**2 * 0.85 ** np.arange(7), rel=0.06)


def test_a_level_fitted_to_deaths_is_less_sure_where_pensions_are_unequal():
    equal, unequal = (alm.Benefits.from_members(men([50, 50], [1.0, each])) for each in (1.0, 3.0))

    assert error_from_deaths(equal, 400) == pytest.approx(1 / 20)
    assert error_from_deaths(unequal, 400) == pytest.approx(np.sqrt((1 + 9) / 2) / 2 / 20)
