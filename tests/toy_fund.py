"""An invented fund, and a valuation of it in plain Python that shares no code with the product."""

from dataclasses import replace
from functools import cache
from math import exp

import numpy as np
import pandas as pd

from alm.liabilities.indexation import Indexation
from alm.liabilities.scheme import Commutation, Scheme, Spouse, Timing, Tranche
from scenarios.economy.curves import YieldCurve
from scenarios.economy.views import Views
from scenarios.generator import ScenarioGenerator
from scenarios.mortality.process import FORECAST_YEARS, CohortShocks, Jumps
from tests.toy_economy import toy_assumptions, toy_economy
from tests.toy_mortality import toy_process

CURVE = YieldCurve.from_spot([1, 10, 30], [0.047, 0.039, 0.043])
INFLATION = 0.024
SCHEME = Scheme(indexation=Indexation(0.0, 0.03), salary_growth=0.01, spouse=Spouse(0.5, 0.7, 3))


def toy_members():
    rows = [
        ("female", 38, "active", 40, 3_000),
        ("male", 45, "active", 60, 7_000),
        ("male", 45, "deferred", 30, 2_500),
        ("female", 57, "deferred", 50, 4_000),
        ("male", 62, "pensioner", 20, 15_000),
        ("female", 70, "pensioner", 80, 9_000),
        ("male", 73, "pensioner", 70, 12_000),
        ("female", 91, "pensioner", 10, 6_000),
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "status", "count", "pension"])


TRANCHES = (
    Tranche("a", Indexation(0.0, 0.03, wedge=0.004), Indexation(0.035, 0.035)),
    Tranche("b", revaluation=Indexation(0.0, 0.025, cumulative=True)),
    Tranche("c", Indexation(cap=0.05)),
)
RICH_SCHEME = Scheme(
    Timing.of("start", 12),
    salary_growth=0.01,
    accrual=200,
    spouse=Spouse(0.5, 0.8, 2),
    tranches=TRANCHES,
    commutation=Commutation(0.2, 14),
    indexation_volatility=0.015,
)


def members_in_tranches():
    """The toy members in three tranches, with a dependant and some stated spouses' pensions."""
    members = toy_members()
    shares = np.random.default_rng(1).dirichlet(np.ones(3), len(members))
    tranches = {
        each.column: members["pension"] * part
        for each, part in zip(TRANCHES, shares.T, strict=True)
    }
    return members.assign(
        **tranches,
        dependant=members["age"] == 91,
        spouse_pension=(0.7 * members["pension"]).where(members["sex"] == "male"),
        retirement_age=[65, 60, np.nan, 57, np.nan, np.nan, np.nan, np.nan],
    )


def rich_process():
    """Level, slope and curvature for each sex, one that dies away, cohort terms and pandemics."""
    ages = (np.arange(120) - 75) / 25
    shapes = np.column_stack([np.ones(120), ages, np.minimum(ages**2, 2) - 0.5])
    loadings = np.zeros((2, 120, 7))
    loadings[0, :, :3], loadings[1, :, 3:6], loadings[:, :, 6] = shapes, shapes, 1.0
    covariance = np.zeros((7, 7))
    covariance[:6, :6] = np.kron([[1, 0.8], [0.8, 1]], np.diag([0.015, 0.008, 0.004]) ** 2)
    response = 0.03 * 0.97 ** np.arange(FORECAST_YEARS)
    return replace(
        toy_process(),
        factors=tuple(f"k{number}" for number in range(7)),
        loadings=loadings,
        persistence=np.array([1, 1, 0.9, 1, 1, 0.9, 0.2]),
        covariance=covariance,
        qk_loadings=loadings[:, 50:100].mean(axis=1),
        cohorts=tuple(CohortShocks((sex,), 1974, response) for sex in ("female", "male")),
        jumps=Jumps(0.04, 0.15, 0.05, np.eye(7)[6]),
    )


@cache
def _economy():
    return toy_economy(Views(toy_assumptions(), CURVE, inflation=INFLATION), reprice_bonds=True)


def toy_source(process=None):
    return ScenarioGenerator(_economy(), process or toy_process())


def flows_by_hand(members, rate, *, fractions=(0.5,), increase=0.0, salary=None, spouse=(0, 0)):
    """Return {time: payment}. `rate(sex, age, year)` is a central death rate; all retire at 65."""
    flows, (reversion, gap) = {}, spouse

    def alive(sex, age, year, part):
        rates = [rate(sex, age + n, n + 1) if age + n < 120 else 1e4 for n in range(year + 1)]
        return exp(-sum(rates[:-1]) - part * rates[-1])

    for row in members.itertuples():
        wait = 0 if row.status == "pensioner" else max(65 - row.age, 0)
        growth = salary if row.status == "active" and salary is not None else increase
        partner = ("female", row.age - gap) if row.sex == "male" else ("male", row.age + gap)
        for year in range(wait, 121 - min(row.age, partner[1])):
            for part in fractions:
                pension = (
                    row.pension * (1 + growth) ** wait * (1 + increase) ** (year + part - wait)
                )
                member = alive(row.sex, row.age, year, part)
                paid = member + reversion * (1 - member) * alive(*partner, year, part)
                due = row.count * pension * paid / len(fractions)
                flows[year + part] = flows.get(year + part, 0.0) + due
    return flows


def toy_rate(sex, age, year):
    """The central forecast of `toy_process`."""
    return exp(-11.2 + 0.4 * (sex == "male") + 0.1 * age - 0.012 * year)
