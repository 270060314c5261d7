"""Invented deaths, markets and members for the studies here, as large as the published files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

YEARS = np.arange(1950, 2024)


def write(folder: Path) -> Path:
    """Write the studies and all that they read into `folder`. Return the table of deaths."""
    shutil.copytree(Path(__file__).parent, folder, ignore=shutil.ignore_patterns("_*"))
    rng = np.random.default_rng(1)
    _deaths(rng).to_csv(folder / "deaths.csv", index=False)
    _markets(rng).to_csv(folder / "markets.csv", index=False)
    _members(rng).to_csv(folder / "members.csv", index=False)
    return folder / "deaths.csv"


def _deaths(rng: np.random.Generator) -> pd.DataFrame:
    """Gompertz rates that fall in a random walk, with a wave of cohorts and Poisson noise."""
    year, age = (each.ravel() for each in np.meshgrid(YEARS, np.arange(105), indexing="ij"))
    common, tables = rng.normal(-0.014, 0.018, len(YEARS)), []
    for sex, level in (("female", -10.2), ("male", -9.7)):
        index = np.cumsum(common + rng.normal(0, 0.006, len(YEARS)))[year - YEARS[0]]
        logs = level + 0.092 * age + index * (1.9 - age / 62) + 0.02 * np.sin((year - age) / 5)
        exposure = np.round(1.5e6 * np.exp(-((age / 78) ** 7)))
        columns = {"deaths": rng.poisson(exposure * np.exp(logs)), "exposure": exposure}
        tables.append(pd.DataFrame({"year": year, "age": age, "sex": sex, **columns}))
    return pd.concat(tables)


def _markets(rng: np.random.Generator) -> pd.DataFrame:
    def reverting(mean: float, persistence: float, volatility: float) -> np.ndarray:
        gaps = rng.normal(0, volatility, len(YEARS))
        for year in range(1, len(gaps)):
            gaps[year] += persistence * gaps[year - 1]
        return mean + gaps

    inflation = reverting(0.033, 0.65, 0.015)
    long_yield = reverting(0.048, 0.85, 0.007) + 0.25 * inflation
    short_yield = long_yield - reverting(0.014, 0.55, 0.008)
    equity = reverting(0.10, 0.0, 0.16)
    fall = -np.diff(long_yield, prepend=long_yield[0])
    return pd.DataFrame(
        {
            "year": YEARS,
            "inflation": inflation,
            "bills": (short_yield + np.roll(short_yield, 1)) / 2 + reverting(0.0, 0.0, 0.002),
            "short_yield": short_yield,
            "long_yield": long_yield,
            "dividend_yield": 0.03 * np.exp(reverting(0.05, 0.85, 0.08) - 0.5 * equity),
            "equity": np.expm1(equity),
            "bonds": long_yield + 11 * fall + reverting(0.0, 0.0, 0.015),
        }
    ).round(5)


def _members(rng: np.random.Generator) -> pd.DataFrame:
    ages = {"active": range(35, 65), "deferred": range(35, 65), "pensioner": range(62, 101)}
    rows = [(sex, age, kind) for sex in ("female", "male") for kind in ages for age in ages[kind]]
    members = pd.DataFrame(rows, columns=["sex", "age", "status"])
    count = 3 + 80 * np.exp(-(((members["age"] - 64) / 18) ** 2))
    pension = (members["age"] - 30).clip(upper=35) * rng.uniform(250, 400, len(members))
    return members.assign(count=count.astype(int), pension=pension.round(-1))
