"""Simulated means and volatilities, beside the closed forms and history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from alm.risk.measures import deviation_and_error
from alm.study.outcome import Check, Outcome
from alm.study.run import Run
from alm.study.sections.economy.sample import (
    MOST_ERRORS,
    PathSample,
    errors_apart,
    mean_and_error,
)
from scenarios.economy.shocks import BootstrapShocks
from scenarios.economy.views import var_assets

_MOST_GAP_FROM_HISTORY = 0.25
_REPRICED_BAND = 0.25


def compute(run: Run, sample: PathSample) -> Outcome:
    table = _moments(run, sample)
    errors = table[(table["horizon"] == run.study.years) & (table["statistic"] == "mean")]
    headline = pd.DataFrame(
        {
            "figure": "Mean real log return of " + errors["asset"],
            "value": errors["simulated"],
            "std_error": errors["std_error"],
            "unit": "share",
            "paths": len(sample.real),
        }
    )
    tables = {"simulated_moments": table} | (
        {} if run.study.fund else {"monte_carlo_error": headline}
    )
    return Outcome(tables, checks=_checks(run, sample, table) if run.has_history else [])


def _moments(run: Run, sample: PathSample) -> pd.DataFrame:
    history, rows = _real_history(run), []
    for horizon in sample.horizons:
        exact = run.moments(horizon) if run.has_history else None
        for asset in sample.first_year.columns:
            sums, past = sample.real[horizon][asset], history.get(asset, pd.Series([np.nan]))
            mean = (*mean_and_error(sums / horizon), exact and exact.mean[asset], past.mean())
            volatility = (
                *deviation_and_error(sums / np.sqrt(horizon)),
                exact and exact.volatility[asset],
                past.std() if horizon == 1 else np.nan,
            )
            repriced = exact is not None and asset not in run.economy.assets
            rows.append((asset, horizon, "mean", *mean, repriced))
            rows.append((asset, horizon, "volatility", *volatility, repriced))
    names = ["simulated", "std_error", "closed_form", "historical"]
    table = pd.DataFrame(rows, columns=["asset", "horizon", "statistic", *names, "repriced"])
    return table.astype(dict.fromkeys(names, float))


def _real_history(run: Run) -> dict[str, "pd.Series[float]"]:
    if not run.has_history:
        return {}
    history, assets = run.var_fit.history, var_assets(run.var_fit.dynamics)
    bills = history["real_bills"]
    return {"bills": bills, **{asset: bills + history[f"excess_{asset}"] for asset in assets}}


def _checks(run: Run, sample: PathSample, table: pd.DataFrame) -> list[Check]:
    linear = table[~table["repriced"]]
    if isinstance(run.shock_fit.shocks, BootstrapShocks):
        # Blocks keep the residuals' own autocorrelation, which the closed forms leave out.
        linear = linear[(linear["statistic"] == "mean") | (linear["horizon"] == 1)]
    checks = [
        Check(
            "The paths match the closed forms",
            errors_apart(linear["simulated"] - linear["closed_form"], linear["std_error"]),
            MOST_ERRORS,
            "The largest gap in a mean or a volatility, in Monte Carlo standard errors.",
            "Run again with more paths. If the gap stays, do not use the results, and report it.",
        )
    ]
    if repriced := list(table.loc[table["repriced"], "asset"].unique()):
        checks.append(
            Check(
                "Repriced longevity assets match their regressions",
                max(_repricing_gaps(run, sample, repriced)),
                _REPRICED_BAND,
                "The largest relative gap, beyond chance, between the volatility of a return over "
                "bills on the paths and in the closed forms, which the variance frontiers use.",
                'Set the frontier by risk = "cvar", which uses the paths, beside that by variance.',
            )
        )
    # Most of the bills' variation in history was foreseeable a year ahead, so they are left out.
    risky = table[(table["statistic"] == "volatility") & (table["asset"] != "bills")]
    ratios = (risky["closed_form"] / risky["historical"]).dropna()
    if run.inputs.assumptions is None and len(ratios):
        checks.append(
            Check(
                "The paths are as volatile as history",
                float((ratios - 1).abs().max()),
                _MOST_GAP_FROM_HISTORY,
                "The largest relative gap between an asset's one-year volatility and its history.",
                "The VAR may be fitting noise. Use fewer lags or more years, or state volatilities "
                "under [assumptions].",
            )
        )
    return checks


def _repricing_gaps(run: Run, sample: PathSample, assets: list[str]) -> Iterator[float]:
    """Compare returns over bills: a swap's real return is nearly all that of its collateral."""
    for horizon in sample.horizons:
        sums, covariance = sample.real[horizon], run.moments(horizon).excess_qk_covariance
        for asset in assets:
            simulated, error = deviation_and_error(sums[asset] - sums["bills"])
            exact = np.sqrt(horizon * covariance[asset][asset])
            yield max(abs(simulated - exact) - MOST_ERRORS * error, 0.0) / (exact or 1.0)
