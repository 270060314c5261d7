"""The economy: every quantity is a mean path plus the VAR's zero-mean deviations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import YieldCurve, spread_loading, state_loadings
from scenarios.economy.durations import bond_durations, inherited_durations
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.exposure import Exposure, bill_exposure
from scenarios.economy.history import MarketHistory
from scenarios.economy.moments import HorizonMoments
from scenarios.economy.resampling import resample_dynamics
from scenarios.economy.side_regression import SideRegression, side_exposure
from scenarios.economy.var import VarFit
from scenarios.economy.views import (
    LONGEST_PROJECTION,
    MEAN_YEARS,
    Views,
    meet_risks,
    var_assets,
    var_returns,
)
from scenarios.errors import InputError


@dataclass(frozen=True)
class Economy:
    """Asset returns, inflation and yields from the end of calendar year `year` on.

    variable_means: history's mean path of each VAR variable, by year from 0. `views` override it.
    repriced: the durations of the assets whose returns are repriced from the curve.
    mean_errors: added to assets' yearly mean log returns, in a resampled economy.
    """

    dynamics: VarDynamics
    variable_means: pd.DataFrame
    year: int = 0
    views: Views = field(default_factory=Views)
    repriced: Mapping[str, float] = field(default_factory=dict)
    side_regressions: Mapping[str, SideRegression] = field(default_factory=dict)
    mean_errors: Mapping[str, float] = field(default_factory=dict)
    fit: VarFit | None = None

    @classmethod
    def from_var(
        cls,
        fit: VarFit,
        views: Views | None = None,
        *,
        year: int | None = None,
        start: Literal["mean", "last"] = "mean",
        reprice_bonds: bool = False,
        history: MarketHistory | None = None,
    ) -> "Economy":
        """Build on a fitted VAR, whose paths start at its sample means or at its last year.

        `reprice_bonds` ties bonds to the curve that values liabilities, as a fund study needs.
        The VAR holds no inflation. Give the `history` that it was fitted to, or mean inflation and
        nominal returns exceed history's by as much as the one-year rate exceeded bills.
        """
        views = views or Views()
        means = fit.means if history is None else _earning_as_bills_did(fit, history)
        path = fit.forecast(MEAN_YEARS) if start == "last" else [means] * (MEAN_YEARS + 1)
        return cls(
            fit.dynamics,
            pd.DataFrame(np.array(path), columns=list(fit.dynamics.names)),
            int(fit.history.index[-1]) if year is None else year,
            views,
            bond_durations(fit, views.assumptions) if reprice_bonds else {},
            fit=fit,
        )

    @classmethod
    def from_dynamics(
        cls, dynamics: VarDynamics, means: Mapping[str, float] | None = None
    ) -> "Economy":
        """Build on given coefficients, with a steady mean for each variable (0 where left out)."""
        row = [dict(means or {}).get(name, 0.0) for name in dynamics.names]
        return cls(dynamics, pd.DataFrame([row] * (MEAN_YEARS + 1), columns=list(dynamics.names)))

    @property
    def assets(self) -> tuple[str, ...]:
        return ("bills", *self._market_assets, *self.side_regressions)

    @cached_property
    def durations(self) -> dict[str, float]:
        """Durations, in years, of the assets that move with the curve as bonds do."""
        own = {
            asset: self.repriced[asset] for asset in self._market_assets if asset in self.repriced
        }
        if own and (assumptions := self.views.assumptions):
            return own | inherited_durations(assumptions, own, var_assets(self.dynamics))
        return own

    @cached_property
    def mean_curves(self) -> Floats:
        """Log discount factors at each year's end, (LONGEST_PROJECTION + 1, maturities)."""
        years = range(LONGEST_PROJECTION + 1)
        if (today := self.views.curve) is None:
            states = self.variable_means[["short_yield", "spread"]].to_numpy()
            curves: Floats = states[: len(years)] @ state_loadings()
            return curves
        if self.views.curve_drift == "unchanged":
            return np.array([today.log_discounts for _ in years])
        return np.array([today.forward(year).log_discounts for year in years])

    @property
    def curve(self) -> YieldCurve:
        """The curve at year 0."""
        return YieldCurve(self.mean_curves[0])

    @cached_property
    def mean_log_inflation(self) -> Floats:
        """For years 1, 2, …, far enough to value a whole life at the end of any projection."""
        if (stated := self.views.log_inflation()) is not None:
            return stated
        means = self.variable_means
        bills = means["short_yield"] + spread_loading(1.0) * means["spread"]
        inflation: Floats = bills.to_numpy()[:-1] - means["real_bills"].to_numpy()[1:]
        return inflation

    @cached_property
    def mean_log_returns(self) -> Floats:
        """Nominal, for years 1, 2, …, shape (LONGEST_PROJECTION, assets)."""
        bills, means = -self.mean_curves[:-1, 1], self._means_under_views
        if assumptions := self.views.assumptions:
            markets = [self._stated_log_means(assumptions)]
        else:
            markets = [bills + means[f"excess_{a}"].to_numpy()[1:] for a in self._market_assets]
        sides = [bills + side.means(means) for side in self.side_regressions.values()]
        errors = [self.mean_errors.get(asset, 0.0) for asset in self.assets]
        returns: Floats = np.column_stack([bills, *markets, *sides]) + np.array(errors)
        return returns

    @cached_property
    def excess_exposure(self) -> Exposure:
        """Deviations of each asset's log return over bills, with bills' own row of zeros."""
        assets = self._market_assets
        if assumptions := self.views.assumptions:
            markets = meet_risks(self.dynamics, assets, assumptions.log_covariance, self.repriced)
        else:
            markets = var_returns(self.dynamics, assets)
            if self.repriced:
                target = pd.DataFrame(markets.covariance(self.dynamics), assets, assets)
                markets = meet_risks(self.dynamics, assets, target, self.repriced)
        exposure = Exposure.of(np.zeros(len(self.dynamics.names))).joined(markets)
        if regressions := list(self.side_regressions.values()):
            return exposure.joined(side_exposure(self.dynamics, regressions))
        return exposure

    @property
    def real_exposure(self) -> Exposure:
        """Deviations of each asset's real log return."""
        return self.excess_exposure.plus(Exposure.of(self.dynamics.selector("real_bills")))

    def moments(self, horizon: int) -> HorizonMoments:
        """Return the closed-form moments of log returns over the first `horizon` years."""
        if not 1 <= horizon <= LONGEST_PROJECTION:
            raise InputError(f"A horizon is 1 to {LONGEST_PROJECTION} years, not {horizon}.")
        dynamics, excess, assets = self.dynamics, self.excess_exposure, list(self.assets)

        def covariance(exposure: Exposure, names: list[str]) -> pd.DataFrame:
            return pd.DataFrame(exposure.covariance(dynamics, horizon), names, names)

        tracked, names = excess.mixed(np.eye(len(assets))[1:]), assets[1:]
        if QK in dynamics.names:
            tracked, names = tracked.joined(Exposure.of(dynamics.selector(QK))), [*names, QK]
        nominal = pd.Series(self.mean_log_returns[:horizon].mean(axis=0), assets)
        return HorizonMoments(
            horizon,
            mean=nominal - float(self.mean_log_inflation[:horizon].mean()),
            covariance=covariance(self.real_exposure, assets),
            nominal_mean=nominal,
            nominal_covariance=covariance(excess.plus(bill_exposure(dynamics)), assets),
            excess_qk_covariance=covariance(tracked, names),
        )

    def with_side_regression(
        self,
        name: str,
        excess_log_returns: "pd.Series[float]",
        volatility: float | None = None,
        mean_path: Floats | None = None,
    ) -> "Economy":
        """Add an asset from its historical excess log returns, without putting it in the VAR.

        Given its `volatility` in the coming year, those returns are scaled to that. Given a
        `mean_path` of LONGEST_PROJECTION years, they centre on that.
        """
        if name in (*self.assets, QK):
            raise InputError(f'"{name}" is already the name of an asset or variable. Rename it.')
        try:
            regression = SideRegression.fit(self._fitted, excess_log_returns)
        except InputError as error:
            raise error.at(f'"{name}"') from error
        if volatility is not None:
            regression = regression.with_volatility(self.dynamics, volatility)
        added = {name: replace(regression, mean_path=mean_path)}
        return replace(self, side_regressions={**self.side_regressions, **added})

    def resample(self, count: int, rng: np.random.Generator) -> list["Economy"]:
        """Return up to `count` economies that the same history could have led to.

        Each has a refitted VAR. Its expected returns, views included, are off by the error of a
        mean of as many years as the history has. Stated one-year risks and today's curve hold.
        """
        refits, years = resample_dynamics(self._fitted, count, rng), len(self._fitted.history)
        root = covariance_root(self.excess_exposure.covariance(self.dynamics) / years)
        errors = rng.standard_normal((len(refits), len(root))) @ root.T
        return [
            replace(self, dynamics=refit, mean_errors=dict(zip(self.assets, error, strict=True)))
            for refit, error in zip(refits, errors, strict=True)
        ]

    @property
    def _fitted(self) -> VarFit:
        if self.fit is None:
            raise InputError("This economy has no history. Build it with Economy.from_var.")
        return self.fit

    @property
    def _market_assets(self) -> list[str]:
        if assumptions := self.views.assumptions:
            return [asset for asset in assumptions.assets if asset != "bills"]
        return var_assets(self.dynamics)

    def _stated_log_means(self, assumptions: Assumptions) -> Floats:
        """Return the market assets' means that meet the views in every year, (years, assets)."""
        assets = self._market_assets
        logs = np.tile(np.log1p(assumptions.returns[assets].to_numpy()), (LONGEST_PROJECTION, 1))
        if assumptions.measure == "arithmetic":
            # Seen from today, a later year's return is less certain than the first year's.
            nominal = self.excess_exposure.plus(bill_exposure(self.dynamics))
            responses = nominal.responses(self.dynamics, LONGEST_PROJECTION)[:, 1 : 1 + len(assets)]
            logs -= np.cumsum(np.sum(responses**2, axis=2), axis=0) / 2
        return logs

    @property
    def _means_under_views(self) -> pd.DataFrame:
        """The variables' means, with the short yield and spread that the mean curves stand for."""
        anchors = [1, 20]
        states = np.linalg.solve(state_loadings()[:, anchors].T, self.mean_curves[:, anchors].T)
        means = self.variable_means.iloc[: LONGEST_PROJECTION + 1]
        return means.assign(short_yield=states[0], spread=states[1])


def _earning_as_bills_did(fit: VarFit, history: MarketHistory) -> "pd.Series[float]":
    """Return the means with the curve's short end moved, so that one year yields what bills earned.

    Bills earn the one-year rate on paths, but rolled over a shorter one in history. The long yield
    keeps its mean.
    """
    means, slope = fit.means.copy(), float(spread_loading(1.0))
    earned = means["real_bills"] + float(np.log1p(history.economy["inflation"]).mean())
    move = (earned - means["short_yield"] - slope * means["spread"]) / (1 - slope)
    means["short_yield"] += move
    means["spread"] -= move
    return means
