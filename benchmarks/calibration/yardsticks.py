"""The sizes of each market model's moves, beside figures from outside.

Both are fitted to the built-in history, with a flat curve at 4%, breakevens of 2.4%, and equities
that compound at 7% with a volatility of 16.5%.

    python -m benchmarks.calibration yardsticks
"""

import numpy as np
import pandas as pd

from scenarios import Assumptions, MarketSpec, ScenarioModel, Views, YieldCurve
from scenarios.data.builtin import builtin_markets

OUTSIDE = {
    "One-year deviation of the 1, 10, 20 and 30-year yields": "1.34, 0.86, 0.75, 0.71",
    "The same of 30 years less 20": "0.21",
    "The same of 10, 20 and 30-year breakevens": "0.50, 0.46, 0.31",
    "Lowest 30-year yield in 30 years": "",
    "5th percentile of 1 in equities after 10 and 20 years": "0.94, 1.51; 0.58, 0.69",
    "Years in 100 in which equities lose 37%": "",
}
"""Rates are in percent. The manual's page on validation says where each is from."""

_PATHS, _YEARS = 20_000, 30


def yardsticks(spec: MarketSpec) -> list[list[float]]:
    """Return the figures of each row of OUTSIDE."""
    one = pd.Series([1.0], ["equity"])
    equity = Assumptions(0.07 * one, 0.165 * one, one.to_frame("equity"))
    views = Views(equity, YieldCurve.flat(0.04), inflation=0.024)
    paths = ScenarioModel.fit(builtin_markets().value, views, spec=spec).simulate(_PATHS, _YEARS)
    yields = {years: 100 * paths.curves.log_yields(years) for years in (1, 10, 20, 30)}
    expected, logs = paths.inflation_outlook.expected_log_inflation, paths.log_return("equity")
    return [
        [each[:, 1].std() for each in yields.values()],
        [(yields[30] - yields[20])[:, 1].std()],
        [100 * expected(1, years).mean(axis=1).std() for years in (10, 20, 30)],
        [yields[30].min()],
        [np.exp(np.percentile(logs[:, :years].sum(axis=1), 5)) for years in (10, 20)],
        [100 * np.mean(logs < np.log(1 - 0.37))],
    ]


def main() -> int:
    """Print the table. Return 1 if the anchored VAR's equities crash less than one year in 500."""
    found = {model: yardsticks(MarketSpec(model)) for model in ("anchored", "var")}
    shown = {
        model: [", ".join(f"{figure:.2f}" for figure in row) for row in rows]
        for model, rows in found.items()
    }
    print(pd.DataFrame(shown | {"outside": list(OUTSIDE.values())}, list(OUTSIDE)).to_string())
    return int(found["anchored"][-1][0] < 100 / 500)
