from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.scheme import Scheme, Timing
from alm.liabilities.yearly_benefits import YearlyBenefits
from scenarios.blocks import Block
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import (
    CURVE,
    RICH_SCHEME,
    SCHEME,
    members_in_tranches,
    rich_process,
    toy_members,
)

TODAY = Conditions.certain(CURVE, 0.024)
BASIS = LifeBasis(
    ratios={"male": np.linspace(0.7, 1.0, 120 * 40).reshape(120, 40)},
    before_retirement={"female": np.full(120, 0.5)},
)
OLDEST = pd.DataFrame({"sex": "male", "age": [118.5, 120], "status": "pensioner", "pension": 1.0})


@pytest.mark.parametrize(
    ("members", "scheme", "paths", "tolerance"),
    [
        (toy_members(), SCHEME, 3, 1e-12),
        (toy_members(), SCHEME, 500, 2e-6),
        (OLDEST, Scheme(Timing.of("start")), 3, 1e-12),
        (OLDEST, replace(SCHEME, timing=Timing.of("start", 12)), 3, 1e-3),
        (members_in_tranches(), replace(RICH_SCHEME, timing=Timing.of("end", 2)), 3, 1e-12),
        (members_in_tranches(), replace(RICH_SCHEME, timing=Timing.of("start", 12)), 3, 1e-5),
        (toy_members(), replace(SCHEME, timing=Timing.of("end", 12)), 3, 1e-5),
    ],
)
def test_each_years_benefits_are_those_of_the_plain_formula(members, scheme, paths, tolerance):
    benefits = Benefits.from_members(members, scheme, BASIS)
    mortality = MortalityPaths.simulate(rich_process(), Block(1, "test", 0, paths), benefits.years)

    flows = YearlyBenefits.of([benefits], TODAY).on(mortality)

    plain = Liabilities(benefits).cash_flows(mortality, TODAY)
    assert np.abs(flows - plain).max() < tolerance * plain.max()


@pytest.mark.parametrize("year", [0, 1, 7])
def test_a_forecast_with_a_price_of_risk_is_that_of_the_plain_formula(year):
    benefits, process = Benefits.from_members(toy_members(), SCHEME, BASIS), rich_process()
    paths = MortalityPaths.simulate(process, Block(1, "test", 0, 3), 7)
    seen = paths.known_at(year, 0.3 * process.longevity_direction())

    flows = YearlyBenefits.of([benefits], TODAY).on(seen)

    assert flows == pytest.approx(Liabilities(benefits).cash_flows(seen, TODAY), rel=1e-9, abs=1e-6)


def test_each_parts_value_at_each_horizon_is_that_of_the_plain_formula():
    members = members_in_tranches()
    benefits = Benefits.from_members(members, replace(RICH_SCHEME, accrual=0.0), BASIS)
    parts = [benefits.part((members["sex"] == sex).to_numpy()) for sex in ("female", "male")]
    paths, horizons = MortalityPaths.simulate(rich_process(), Block(1, "test", 0, 3), 9), [1, 4, 9]
    levels = np.full((3, 10, 2), np.log(0.8))

    paid, later = YearlyBenefits.of(parts, TODAY, discounted=True).follow(paths, horizons, levels)

    for row, part in enumerate(parts):
        for column, year in enumerate(horizons):
            plain = (
                Liabilities(part).with_death_rates(0.8).present_value(paths.known_at(year), TODAY)
            )
            assert paid[row, :year].sum(axis=0) + later[row, column] == pytest.approx(plain, 1e-6)
