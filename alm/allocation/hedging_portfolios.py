"""Portfolios that cost nothing and track the longevity shock qk (Bisetti et al.)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.allocation.returns import ExpectedReturns
from scenarios.economy.dynamics import QK
from scenarios.economy.moments import HorizonMoments
from scenarios.errors import InputError, suggest


@dataclass(frozen=True)
class HedgingPortfolio:
    """`weights` total 0, and hedge one unit of qk summed over the horizon.

    `premium` is their real arithmetic return a year, and `r_squared` the share of qk's variance
    that they remove.
    """

    weights: "pd.Series[float]"
    premium: float
    volatility: float
    r_squared: float

    @property
    def sharpe(self) -> float:
        return self.premium / self.volatility if self.volatility else np.nan

    def summary(self) -> "pd.Series[float]":
        names = ("sharpe", "premium", "volatility", "r_squared")
        figures = pd.Series([float(getattr(self, name)) for name in names], names)
        return pd.concat([figures, self.weights.add_prefix("weight:")])


def tracking_portfolio(
    moments: HorizonMoments, assets: Sequence[str], against: str = "bills"
) -> HedgingPortfolio:
    """Regress qk on the returns of `assets`, each paid for by selling `against`."""
    labels, covariance = moments.mean.index, moments.excess_qk_covariance
    if QK not in covariance or not covariance.at[QK, QK]:
        raise InputError("The model has no longevity shock qk to hedge. Add mortality data.")
    for name in (*assets, against):
        if name not in labels:
            raise InputError(f'There is no asset "{name}". {suggest(name, labels)}')
    each = np.eye(len(labels))
    trades = each[labels.get_indexer(pd.Index(assets))] - each[labels.get_loc(against)]
    order = [*labels, QK]
    joint = covariance.reindex(index=order, columns=order, fill_value=0.0).to_numpy()
    among, with_qk = trades @ joint[:-1, :-1] @ trades.T, trades @ joint[:-1, -1]
    slopes = np.linalg.lstsq(among, with_qk, rcond=1e-12)[0]
    weights = pd.Series(slopes @ trades, labels)
    returns = ExpectedReturns.from_moments(moments, "arithmetic", real=True)
    return HedgingPortfolio(
        weights,
        premium=float(weights @ returns.mean),
        volatility=returns.variance.of(weights),
        r_squared=float(slopes @ with_qk / joint[-1, -1]),
    )


def equity_and_bonds(classes: Mapping[str, str]) -> tuple[list[str], str | None]:
    """Return the assets of the class "equity", and the first government bond, or else any bond."""
    equity = [name for name, kind in classes.items() if kind == "equity"]
    kinds = ("government", "linked", "credit")
    return equity, next((name for each in kinds for name in classes if classes[name] == each), None)


def hedging_portfolios(
    moments: HorizonMoments,
    equity: Collection[str] = ("equity",),
    bonds: str | None = "bonds",
    annuity: str | None = "als",
    exclude: Collection[str] = (),
) -> dict[str, HedgingPortfolio]:
    """Return the paper's three portfolios, less any whose assets are missing.

    "unconstrained" holds every asset but `exclude`, "no_equity" leaves out `equity` too, and
    "bonds_only" holds `annuity` against `bonds`.
    """
    assets = [name for name in moments.mean.index if name != "bills" and name not in exclude]
    others = [name for name in assets if name not in equity]
    portfolios = {}
    if assets:
        portfolios["unconstrained"] = tracking_portfolio(moments, assets)
    if others and others != assets:
        portfolios["no_equity"] = tracking_portfolio(moments, others)
    if annuity and bonds and {annuity, bonds} <= set(assets):
        portfolios["bonds_only"] = tracking_portfolio(moments, [annuity], against=bonds)
    return portfolios
