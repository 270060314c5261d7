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
        (members_in_tranches(), replace(RICH_SCHEME, timing=Timing.of("end", 2)), 3, 1e-12),
        (members_in_tranches(), replace(RICH_SCHEME, timing=Timing.of("start", 12)), 3, 1e-5),
        (toy_members(), replace(SCHEME, timing=Timing.of("end", 12)), 3, 1e-5),
    ],
)
def test_each_years_benefits_are_those_of_the_plain_formula(members, scheme, paths, tolerance):
    benefits = Benefits.from_members(members, scheme, BASIS)
    mortality = MortalityPaths.simulate(rich_process(), Block(1, "test", 0, paths), benefits.years)

    flows = YearlyBenefits.of(benefits, TODAY).on(mortality)

    plain = Liabilities(benefits).cash_flows(mortality, TODAY)
    assert np.abs(flows - plain).max() < tolerance * plain.max()
