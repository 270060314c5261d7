"""What history did, in the terms of the run's own fans, so that the two can be set side by side."""

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.markets.sample import PathSample
from scenarios.economy.history import MarketHistory
from scenarios.model import ScenarioModel

_RATES = {
    "inflation": "inflation",
    "short_yield": "one_year_rate",
    "long_yield": "twenty_year_rate",
}
_RANGE_COLUMNS = [
    *("asset", "history", "horizon", "p5", "p50", "p95"),
    *("lowest", "median", "highest", "spells", "inside"),
]


def beside_history(model: ScenarioModel, sample: PathSample) -> Findings:
    """Return `economy_history` and `return_ranges`. A stored set has no history."""
    if model.economy is None or model.history is None:
        return Findings()
    return Findings(
        {"economy_history": _past_rates(model.history), "return_ranges": _ranges(model, sample)}
    )


def real_history(model: ScenarioModel) -> dict[str, "pd.Series[float]"]:
    """Return the real log return of each asset that has a history, by year."""
    if (fit := model.market_fit) is None:
        return {}
    bills, excess = fit.history["real_bills"], fit.history.filter(regex="^excess_")
    return {"bills": bills} | {
        name.removeprefix("excess_"): bills + excess[name] for name in excess.columns
    }


def _past_rates(history: MarketHistory) -> pd.DataFrame:
    rates = history.economy[list(_RATES)].rename(columns=_RATES).rename_axis(index="year")
    return rates.reset_index().melt("year", var_name="variable")[["variable", "year", "value"]]


def _ranges(model: ScenarioModel, sample: PathSample) -> pd.DataFrame:
    """Compare real returns a year, over each horizon, with every spell of that length in history.

    An asset meets the history of its own name. History's equities otherwise go to the first equity.
    """
    past, rows = real_history(model), []
    matched = {asset: asset for asset in model.assets if asset in past}
    equities = [asset for asset, kind in model.classes.items() if kind == "equity"]
    if model.history and (equity := model.history.equity) and equity not in matched:
        matched = dict.fromkeys(equities[:1], equity) | matched
    for asset in filter(matched.__contains__, model.assets):
        for horizon in sample.horizons:
            spells = np.expm1(past[matched[asset]].rolling(horizon).mean().dropna().to_numpy())
            if not len(spells):
                continue
            low, middle, high = np.expm1(
                np.percentile(sample.real[horizon][asset], [5, 50, 95]) / horizon
            )
            inside = np.mean((low <= spells) & (spells <= high))
            history = (*np.percentile(spells, [0, 50, 100]), len(spells), inside)
            rows.append((asset, matched[asset], horizon, low, middle, high, *history))
    return pd.DataFrame(rows, columns=_RANGE_COLUMNS)
