"""An invented fund on the built-in US history, from plain objects."""

from dataclasses import replace
from functools import cache

import pandas as pd

import alm
import scenarios

MORTALITY = scenarios.MortalitySpec(scenarios.LeeCarterSvd(), scenarios.Window(ages=(55, 95)))
PENSIONERS = pd.DataFrame(
    {"sex": ["male", "female"], "age": [66, 72], "status": "pensioner", "pension": [6e5, 4e5]}
)
YEARLY = alm.Timing.of("end")
INDEXED = alm.Scheme(YEARLY, indexation=alm.Indexation())


@cache
def history():
    deaths = scenarios.builtin_mortality().value
    markets = scenarios.builtin_markets((1958, 2007)).value
    return alm.History({sex: deaths[sex] for sex in ("female", "male")}, markets).between(
        (1957, 2007)
    )


@cache
def model():
    names = ["equity", "gilts", "linkers", "property"]
    views = scenarios.Assumptions(
        pd.Series([0.07, 0.04, 0.04, 0.06], names),
        pd.Series([0.16, 0.10, 0.07, 0.12], names),
        pd.DataFrame(
            [[1, 0, 0, 0.3], [0, 1, 0.6, 0], [0, 0.6, 1, 0], [0.3, 0, 0, 1]], names, names, float
        ),
        durations={"gilts": 12.0, "linkers": 8.0},
        classes={
            "equity": "equity",
            "gilts": "government",
            "linkers": "linked",
            "property": "other",
        },
    )
    today = scenarios.Views(views, scenarios.YieldCurve.flat(0.04), inflation=0.025)
    return scenarios.ScenarioModel.fit(history().markets, today, MORTALITY.fit(history().mortality))


def fund(ratio=0.9, scheme=INDEXED, members=PENSIONERS, **rules):
    made = alm.Fund.of(alm.Benefits.from_members(members, scheme), model(), 1.0, **rules)
    return replace(made, assets=ratio * made.value())


def spec(**keys):
    quick = {"optimised": None, "hedge_ratios": {}, "paths": 50, "resamples": 200, "fan_years": 2}
    return alm.BacktestSpec(**quick | {"mortality": MORTALITY, "years": (1990, 1995)} | keys)
