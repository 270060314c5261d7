"""Which longevity hedge, and what does it leave? The fund and the quotes are invented."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import alm
import scenarios


@dataclass(frozen=True)
class CoupleSwap:
    """An instrument of our own: it pays 1 a year while either of two lives survives."""

    age: int
    term: int

    population = None
    swapped = True

    @property
    def times(self):
        return np.arange(1.0, self.term + 1)

    def cash_flows(self, rates):
        hazards = [rates.cohort_rates(sex, self.age, self.term) for sex in ("female", "male")]
        her_death, his_death = -np.expm1(-np.cumsum(hazards, axis=2))
        return 1 - her_death * his_death


members = pd.DataFrame(
    {
        "sex": ["female", "male", "male"],
        "age": [72, 70, 58],
        "status": ["pensioner", "pensioner", "deferred"],
        "count": [800, 1_200, 600],
        "pension": [9_000, 14_000, 6_000],
    }
)
deaths, curve = scenarios.builtin_mortality().value, scenarios.YieldCurve.flat(0.04)
own, rival = (
    scenarios.MortalitySpec(model, scenarios.Window((50, 99)), trend="stochastic")
    .fit({sex: deaths[sex] for sex in ("female", "male")})
    .process
    for model in (scenarios.LocalTrend(), scenarios.LeeCarterSvd())
)

exposure = alm.LongevityExposure.of(
    alm.Benefits.from_members(members),
    own,
    alm.Conditions.certain(curve),
    risks=alm.OwnRisks(mortality_error=0.05, sampling=True),
    groups={"pensioner swap": (members["status"] == "pensioner").to_numpy()},
)
print(alm.longevity_risk(exposure)["longevity_risk"][["source", "horizon", "loss_95"]])

market = alm.Market(own, curve, paths=2_000)
offered = {
    "pensioner swap": alm.Contract.at_loading(exposure.claim("pensioner swap"), market, 0.035),
    "couple swap": alm.Contract.at_loading(CoupleSwap(age=70, term=30), market, 0.015),
}
budget = alm.HedgeLimits(max_cost=4_000_000)
brief = alm.HedgeBrief({"any cost": alm.MinVariance(), "on a budget": alm.MinVariance(budget)})
found = alm.design_hedge(
    alm.HedgeProblem(exposure, offered, horizon=10), brief, rivals={"svd": rival}, paths=2_000
)
print(found["hedge"])
print(found["hedge_verdict"][["strategy", "fee", "cost_of_capital_fee", "loss_95_removed"]])
