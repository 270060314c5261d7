"""From a study's market history and views to its VAR and economy."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alm.study.inputs import Inputs
from alm.study.inputs.scope import qk_joins_the_var
from alm.study.keys.markets import MarketKeys
from alm.study.parts.longevity_assets import implied_history, path_returns, quoted_returns
from scenarios.blocks import Block
from scenarios.economy.curves import YieldCurve
from scenarios.economy.dynamics import QK
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import LONGEST_PROJECTION, Economy
from scenarios.economy.shock_fitting import ShockFit, fit_shocks
from scenarios.economy.var import Var, VarFit
from scenarios.economy.views import Views
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator

if TYPE_CHECKING:
    from alm.study.run import Run

_SIZING_PATHS = Block(seed=0, stream="sizing", index=0, size=4_000)
"""The same in every study, so that the closed forms do not depend on its seed."""


def market_inputs(inputs: Inputs) -> tuple[MarketHistory, MarketKeys]:
    """Return the market history and its keys, which a caller cannot do without."""
    if inputs.markets is None or inputs.market_keys is None:
        raise InputError('This study needs market history. Add [markets], with data = "builtin".')
    return inputs.markets, inputs.market_keys


def fit_var(run: "Run") -> VarFit:
    """Fit the VAR to the markets, the quoted longevity assets, and qk where it overlaps them."""
    history, keys = market_inputs(run.inputs)
    variables = replace(history, returns=history.returns.join(quoted_returns(run))).variables()
    volatility = None
    if run.process is not None and (mortality := run.inputs.mortality_keys):
        qk = run.mortality.qk(mortality.qk, mortality.real_time_from).reindex(variables.index)
        if qk_joins_the_var(qk.count(), len(qk)) and run.process.qk_volatility() > 0:
            variables[QK] = qk
            volatility = None if mortality.qk == "paper" else run.process.qk_volatility()
    try:
        return Var(keys.lags).fit(variables, volatility)
    except InputError as error:
        raise error.at("[markets]") from error


def fit_var_shocks(fit: VarFit, inputs: Inputs) -> ShockFit:
    _, keys = market_inputs(inputs)
    return fit_shocks(
        fit, keys.shocks, degrees_of_freedom=keys.degrees_of_freedom, block_length=keys.block_length
    )


def historical_curve(fit: VarFit, inputs: Inputs) -> YieldCurve:
    """Return the curve that paths start from when the study gives none."""
    history, keys = market_inputs(inputs)
    return Economy.from_var(fit, start=keys.start, history=history).curve


def build_economy(run: "Run") -> Economy:
    inputs, stated = run.inputs, run.study.assumptions
    views = Views(inputs.assumptions, inputs.curve)
    if stated:
        views = replace(views, curve_drift=stated.curve_drift, inflation=stated.inflation)
    markets, keys = market_inputs(inputs)
    economy = Economy.from_var(
        run.var_fit,
        views,
        year=run.year,
        start=keys.start,
        reprice_bonds=run.study.fund is not None,
        history=markets,
    )
    # Views list the market assets. A quoted annuity that they leave out keeps its own history.
    for name in inputs.annuity_prices:
        if name not in economy.assets:
            history: pd.Series[float] = run.var_fit.history[f"excess_{name}"]
            economy = economy.with_side_regression(name, history)
    return economy


def with_longevity_assets(run: "Run") -> Economy:
    """Add the assets that a model prices: shaped as in history, and as risky as they are today.

    At the death rates of the past, a survivor swap was half as risky again as it is now. Their
    means are those of the central path, because a regression's hold only near history's yields.
    """
    economy, assets = run.economy, path_returns(run)
    if not assets or run.process is None:
        return economy
    generator = ScenarioGenerator(economy, replace(run.process, jumps=None))
    first_year = generator.block(_SIZING_PATHS, 1)
    central = generator.central(LONGEST_PROJECTION)
    for name, history in implied_history(run).items():
        volatility = float(assets[name](first_year).std())
        means = assets[name](central)[0] - central.log_return("bills")[0]
        economy = economy.with_side_regression(name, history, volatility, means)
    return economy


def expected_inflation(run: "Run") -> float | None:
    """Return the stored paths' mean inflation, or else the stated one, or else history's."""
    if run.stored:
        return float(np.expm1(run.stored.scenarios.log_inflation.mean()))
    stated = run.study.assumptions
    if stated and stated.inflation is not None:
        return stated.inflation
    if run.has_history:
        return float(np.expm1(run.economy.mean_log_inflation[: run.study.years].mean()))
    return None
