"""The choice of a VAR for the markets, and its fit to history and to the longevity shock qk."""

from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from scenarios.economy.anchored import DEGREES_OF_FREEDOM, AnchoredFit, AnchoredVar
from scenarios.economy.dynamics import QK
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import MarketFit
from scenarios.economy.shock_fitting import ShockFit, ShockKind, fit_shocks
from scenarios.economy.shocks import NormalShocks, StudentShocks
from scenarios.economy.var import Var
from scenarios.errors import InputError
from scenarios.mortality.projection import ProjectedMortality

LEAST_OVERLAP = 20
"""With fewer years of both markets and qk, their correlations would be noise."""


def qk_joins_the_var(qk_years: int, market_years: int) -> bool:
    return qk_years >= min(LEAST_OVERLAP, market_years)


@dataclass(frozen=True)
class MarketSpec:
    """Which VAR is fitted to market history, and how its shocks are drawn.

    model: "anchored" fixes the slow roots by many countries' history; "var" estimates them freely.
    shocks: by default Student t under the anchored VAR, and normal under the free one.
    start: what the views leave out centres on history's means, or follows on from its last year.
    reprice_bonds: ties bonds to the curve that values liabilities, as a fund needs.
    qk, real_time_from: which of the mortality fit's longevity shocks joins the VAR.
    """

    model: Literal["anchored", "var"] = "anchored"
    lags: int | Literal["aic", "bic"] = 1
    shocks: ShockKind | None = None
    degrees_of_freedom: float | None = None
    block_length: int | None = None
    start: Literal["mean", "last"] = "mean"
    reprice_bonds: bool = True
    qk: Literal["index", "real-time", "paper"] = "index"
    real_time_from: int | None = None

    def __post_init__(self) -> None:
        if self.model == "anchored" and (self.lags != 1 or self.shocks in ("bootstrap", "garch")):
            raise InputError(
                'The anchored VAR has one lag, and "student-t" or "normal" shocks. For other '
                '`lags` or `shocks`, choose model = "var".'
            )

    def other(self) -> "MarketSpec":
        """Return the other VAR, with its own usual lags and shocks."""
        model: Literal["anchored", "var"] = "var" if self.model == "anchored" else "anchored"
        return replace(
            self, model=model, lags=1, shocks=None, degrees_of_freedom=None, block_length=None
        )

    def fit(self, history: MarketHistory, mortality: ProjectedMortality | None = None) -> MarketFit:
        """Fit the VAR to the markets, and to qk where enough years have both."""
        if mortality is not None:
            qk = mortality.qk(self.qk, self.real_time_from).reindex(history.economy.index)
            size = mortality.process.qk_volatility()
            if qk_joins_the_var(qk.count(), len(qk)) and size > 0:
                return self.fit_with_qk(history, qk, None if self.qk == "paper" else size)
        return self.fit_with_qk(history, None, None)

    def fit_with_qk(
        self, history: MarketHistory, qk: "pd.Series[float] | None", volatility: float | None
    ) -> MarketFit:
        if self.model == "var":
            variables = history.variables().assign(**({} if qk is None else {QK: qk}))
            return Var(self.lags).fit(variables, volatility)
        freedom = None if self.shocks == "normal" else self.degrees_of_freedom or DEGREES_OF_FREEDOM
        return AnchoredVar(freedom).fit(history, qk, volatility)

    def fit_shocks(self, fit: MarketFit) -> ShockFit:
        if isinstance(fit, AnchoredFit):
            freedom, markets = (
                fit.spec.degrees_of_freedom,
                len(fit.dynamics.names) - (QK in fit.shocks),
            )
            return ShockFit(StudentShocks(markets, freedom) if freedom else NormalShocks())
        return fit_shocks(
            fit,
            self.shocks or "normal",
            degrees_of_freedom=self.degrees_of_freedom,
            block_length=self.block_length,
        )
