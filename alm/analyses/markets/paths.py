"""What the paths of the economy deliver, beside the closed forms, history and today's curve."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.markets.history import beside_history, real_history
from alm.analyses.markets.sample import (
    MOST_ERRORS,
    SHOWN_MATURITIES,
    PathSample,
    errors_apart,
    mean_and_error,
    sample_block,
)
from alm.analyses.markets.views import delivered_views
from alm.risk.measures import deviation_and_error
from scenarios.blocks import Mapper, in_process
from scenarios.economy.anchored_dynamics import AnchoredDynamics
from scenarios.economy.classes import AssetClass
from scenarios.economy.model import Economy
from scenarios.economy.shocks import BootstrapShocks
from scenarios.model import ScenarioModel

_MOST_PATHS = 20_000
"""Enough to test the generator, and it keeps memory flat in a larger run."""

_MOST_GAP_FROM_HISTORY = 0.25
_REPRICED_BAND = 0.25
_PERCENTILES = (5, 25, 50, 75, 95)
_SAME_RATE = 1e-5
_NOTABLY_NEGATIVE = 0.15


def delivered_paths(
    model: ScenarioModel, paths: int, years: int, seed: int = 0, mapper: Mapper = in_process
) -> Findings:
    """Simulate the markets, and test the paths against all that is known of them."""
    blocks = model.plan(min(paths, _MOST_PATHS), seed)
    by_class = model.economy and model.economy.by_class
    job = partial(sample_block, model, years, model.views.horizon if by_class else years)
    sample = PathSample.joined(list(mapper(job, blocks)))
    return Findings.joined(
        part(model, sample) for part in (_moments, delivered_views, _rates, beside_history)
    )


def _moments(model: ScenarioModel, sample: PathSample) -> Findings:
    table = _moments_table(model, sample)
    means = table[(table["horizon"] == max(sample.horizons)) & (table["statistic"] == "mean")]
    errors = pd.DataFrame(
        {
            "figure": "Mean real log return of " + means["asset"],
            "value": means["simulated"],
            "std_error": means["std_error"],
            "unit": "share",
            "paths": len(sample.real),
        }
    )
    checks = _moment_checks(model, sample, table) if model.economy else []
    return Findings({"simulated_moments": table, "monte_carlo_error": errors}, checks=checks)


def _moments_table(model: ScenarioModel, sample: PathSample) -> pd.DataFrame:
    history, economy, rows = real_history(model), model.economy, []
    for horizon in sample.horizons:
        exact = economy and model.moments(horizon)
        for asset in sample.first_year.columns:
            sums, past = sample.real[horizon][asset], history.get(asset, pd.Series([np.nan]))
            mean = (*mean_and_error(sums / horizon), exact and exact.mean[asset], past.mean())
            volatility = (
                *deviation_and_error(sums / np.sqrt(horizon)),
                exact and exact.volatility[asset],
                past.std() if horizon == 1 else np.nan,
            )
            repriced = economy is not None and asset not in economy.assets
            rows.append((asset, horizon, "mean", *mean, repriced))
            rows.append((asset, horizon, "volatility", *volatility, repriced))
    names = ["simulated", "std_error", "closed_form", "historical"]
    table = pd.DataFrame(rows, columns=["asset", "horizon", "statistic", *names, "repriced"])
    return table.astype(dict.fromkeys(names, float))


def _moment_checks(model: ScenarioModel, sample: PathSample, table: pd.DataFrame) -> list[Check]:
    linear = table[~table["repriced"]]
    if isinstance(model.shock_fit.shocks, BootstrapShocks):
        # Blocks keep the residuals' own autocorrelation, which the closed forms leave out.
        linear = linear[(linear["statistic"] == "mean") | (linear["horizon"] == 1)]
    apart = errors_apart(linear["simulated"] - linear["closed_form"], linear["std_error"])
    checks = [Check("closed-forms", apart, MOST_ERRORS)]
    if repriced := list(table.loc[table["repriced"], "asset"].unique()):
        gap = max(_repricing_gaps(model, sample, repriced))
        checks.append(Check("repriced-assets", gap, _REPRICED_BAND))
    # Most of the bills' variation in history was foreseeable a year ahead, so they are left out.
    risky = table[(table["statistic"] == "volatility") & (table["asset"] != "bills")]
    ratios = (risky["closed_form"] / risky["historical"]).dropna()
    ratios = ratios[~risky["asset"].isin(_curve_priced(model))]
    if model.views.assumptions is None and len(ratios):
        gap = float((ratios - 1).abs().max())
        checks.append(Check("volatile-as-history", gap, _MOST_GAP_FROM_HISTORY))
    return checks


def _curve_priced(model: ScenarioModel) -> list[str]:
    """Return the bonds whose risk is that of today's curves, whatever history's was."""
    by_class = model.economy and model.economy.by_class
    return (
        [by_class.assets[at] for at in by_class.of_class("government", "linked")]
        if by_class
        else []
    )


def _repricing_gaps(model: ScenarioModel, sample: PathSample, assets: list[str]) -> Iterator[float]:
    """Compare returns over bills: a swap's real return is nearly all that of its collateral."""
    for horizon in sample.horizons:
        sums, covariance = sample.real[horizon], model.moments(horizon).excess_qk_covariance
        for asset in assets:
            simulated, error = deviation_and_error(sums[asset] - sums["bills"])
            exact = np.sqrt(horizon * covariance[asset][asset])
            yield max(abs(simulated - exact) - MOST_ERRORS * error, 0.0) / (exact or 1.0)


def _rates(model: ScenarioModel, sample: PathSample) -> Findings:
    curve, economy, checks = model.views.curve, model.economy, []
    maturities = np.array(SHOWN_MATURITIES)
    asked = curve.spot(maturities) if curve else np.full(len(maturities), np.nan)
    expected = model.central(1).inflation_outlook.expected_log_inflation(0, maturities[-1])[0]
    today = pd.DataFrame(
        {
            "maturity": maturities,
            "asked": asked,
            "delivered": sample.spot.mean().to_numpy(),
            "inflation": np.expm1(np.cumsum(expected)[maturities - 1] / maturities),
        }
    )
    if curve:
        gap = float(np.abs(sample.spot.to_numpy() - asked).max())
        checks.append(Check("curve-met", gap, _SAME_RATE))
    negative = float((sample.rates["one_year_rate"].to_numpy()[:, 1:] < 0).mean())
    dynamics = economy and economy.simulated
    floor = float(np.expm1(dynamics.floor)) if isinstance(dynamics, AnchoredDynamics) else None
    centre = "stored" if model.stored else model.views.curve_drift if curve else "history"
    figures = {"centre": centre, "negative": negative, "floor": floor}
    tables = {"yield_curve": today, "economy_fan": _fan(sample.rates, model.year)}
    notes = [Note("yields", figures)]
    if economy and model.history:
        notes += _sizes_and_drift(economy)
    unfloored = floor is None and negative > _NOTABLY_NEGATIVE
    return Findings(tables, [Caution("negative-yields", figures)] * unfloored, checks, notes)


def _sizes_and_drift(economy: Economy) -> Iterator[Note]:
    dynamics, views, by_class = economy.simulated, economy.views, economy.by_class

    def source(stated: float | None, kind: AssetClass) -> str:
        return "stated" if stated else "bonds" if by_class and by_class.guiding(kind) else "model"

    figures = {
        "rates": float(np.linalg.norm(dynamics.first_year(dynamics.log_price_loading(10))) / 10),
        "inflation": float(np.linalg.norm(dynamics.inflation_surprise(1))),
        "rates_from": source(views.rate_volatility, "government"),
        "inflation_from": source(views.inflation_volatility, "linked"),
    }
    yield Note("rate-volatility", figures)
    if views.curve_drift == "normal":
        unpulled = replace(economy, views=replace(views, curve_drift="forwards"))
        pulled, plain = (each.bond_premium(20, views.horizon) for each in (economy, unpulled))
        figures = {"normal": views.normal_yield, "years": views.horizon, "premium": pulled - plain}
        yield Note("normal-yield", figures)


def _fan(rates: pd.DataFrame, first_year: int) -> pd.DataFrame:
    percentiles = np.percentile(rates.to_numpy(), _PERCENTILES, axis=0).T
    rows = rates.columns.set_names(["variable", "year"])
    fan = pd.DataFrame(percentiles, rows, [f"p{each}" for each in _PERCENTILES]).reset_index()
    return fan.assign(year=fan["year"] + first_year)
