"""The economy: every quantity is a central path plus the VAR's deviations from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.economy.anchored import AnchoredFit
from scenarios.economy.anchored_dynamics import AnchoredDynamics
from scenarios.economy.assumptions import Measure
from scenarios.economy.class_returns import (
    ClassAssets,
    asset_state,
    class_returns,
    with_volatilities,
)
from scenarios.economy.classes import GROWTH, AssetClass, nominal_class
from scenarios.economy.curves import (
    YieldCurve,
    between_years,
    spread_loading,
    state_loadings,
    towards_normal,
)
from scenarios.economy.durations import bond_durations, inherited_durations
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.exposure import Exposure, bill_exposure, bond_exposure, inflation_exposure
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

MarketFit = VarFit | AnchoredFit

PREMIUM_DOUBT = 0.1
"""Under the anchored VAR, the deviation of the error in a growth asset's premium, over its own."""


@dataclass(frozen=True)
class Economy:
    """Asset returns, inflation and yields from the end of calendar year `year` on.

    dynamics: as fitted. `simulated` is the same under the views.
    variable_means: history's mean path of each VAR variable, by year from 0. `views` override it.
    by_class: the assets, where they follow their classes. Otherwise they are regressions, and
    `repriced` has the durations of those whose returns are repriced from the curve.
    mean_errors: added to assets' yearly mean log returns, as in a resampled economy.
    """

    dynamics: VarDynamics
    variable_means: pd.DataFrame
    year: int = 0
    views: Views = field(default_factory=Views)
    repriced: Mapping[str, float] = field(default_factory=dict)
    side_regressions: Mapping[str, SideRegression] = field(default_factory=dict)
    mean_errors: Mapping[str, float] = field(default_factory=dict)
    fit: MarketFit | None = None
    by_class: ClassAssets | None = None

    @classmethod
    def from_var(
        cls,
        fit: MarketFit,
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
        views, anchored = views or Views(), isinstance(fit, AnchoredFit)
        means = fit.means if history is None else _earning_as_bills_did(fit, history)
        path = fit.forecast(MEAN_YEARS) if start == "last" else np.tile(means, (MEAN_YEARS + 1, 1))
        year = int(fit.history.index[-1]) if year is None else year
        bare = cls(
            fit.dynamics, pd.DataFrame(path, columns=fit.history.columns), year, views, fit=fit
        )
        if views.by_class(anchored):
            assets = ClassAssets.of(views.assumptions, fit.history, history, bare.simulated)
            return replace(bare, by_class=assets)._meeting_volatilities()
        if reprice_bonds or anchored:
            durations = bond_durations(fit.history, views.assumptions, bare.simulated)
            return replace(bare, repriced=durations)
        return bare

    @classmethod
    def from_dynamics(
        cls, dynamics: VarDynamics, means: Mapping[str, float] | None = None
    ) -> "Economy":
        """Build on given coefficients, with a steady mean for each variable (0 where left out)."""
        row = [dict(means or {}).get(name, 0.0) for name in dynamics.names]
        return cls(dynamics, pd.DataFrame([row] * (MEAN_YEARS + 1), columns=list(dynamics.names)))

    @property
    def anchored(self) -> bool:
        return isinstance(self.dynamics, AnchoredDynamics)

    @property
    def assets(self) -> tuple[str, ...]:
        return ("bills", *self._market_assets, *self.side_regressions)

    @cached_property
    def classes(self) -> dict[str, AssetClass]:
        stated = self.views.assumptions.classes if self.views.assumptions else {}
        markets = {
            asset: self.by_class.classification.classes[asset]
            if self.by_class
            else nominal_class(asset, asset in self.durations, stated.get(asset))
            for asset in self._market_assets
        }
        return {"bills": "cash", **markets, **dict.fromkeys(self.side_regressions, "other")}

    @cached_property
    def durations(self) -> dict[str, float]:
        """Durations, in years, of the assets that move with the curve as bonds do."""
        if self.by_class:
            return self.by_class.classification.durations
        own = {
            asset: self.repriced[asset] for asset in self._market_assets if asset in self.repriced
        }
        if own and (assumptions := self.views.assumptions):
            return own | inherited_durations(assumptions, own, var_assets(self.dynamics))
        return own

    @property
    def aliases(self) -> dict[str, str]:
        """The names that the views give to cash, which is bills."""
        if self.by_class:
            return self.by_class.assumptions.cash_names
        return dict(self.views.assumptions.aliases) if self.views.assumptions else {}

    @property
    def illiquid(self) -> tuple[str, ...]:
        return tuple(self.views.assumptions.illiquid) if self.views.assumptions else ()

    @property
    def spread_states(self) -> dict[str, str]:
        """The variable of `simulated` that holds the move in each credit asset's spread."""
        credit = [asset for asset, kind in self.classes.items() if kind == "credit"]
        return {asset: asset_state(asset) for asset in credit} if self.by_class else {}

    @property
    def simulated(self) -> VarDynamics:
        """The dynamics about the central curves, sized by the views, with any assets' states."""
        return self._by_class[0] if self.by_class else self._sized

    @cached_property
    def mean_curves(self) -> Floats:
        """Central log discount factors at each year's end, (LONGEST_PROJECTION + 1, maturities)."""
        years, views = np.arange(LONGEST_PROJECTION + 1), self.views
        if views.curve is None:
            states = self.variable_means[["short_yield", "spread"]].to_numpy()
            curves: Floats = states[: len(years)] @ state_loadings()
        elif views.curve_drift == "unchanged":
            curves = np.tile(views.curve.log_discounts, (len(years), 1))
        else:
            curves = views.curve.forwards(LONGEST_PROJECTION)
        return (
            towards_normal(curves, views.normal_yield) if views.curve_drift == "normal" else curves
        )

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
    def central_log_returns(self) -> Floats:
        """Nominal, with no surprises, for years 1, 2, …, shape (LONGEST_PROJECTION, assets)."""
        bills = self._zero_returns(1.0)
        if self.by_class:
            markets = [self._class_log_returns(self.by_class)]
        elif assumptions := self.views.assumptions:
            markets = [self._stated_log_returns(assumptions.returns, assumptions.measure)]
        else:
            excess = self.variable_means.iloc[1 : LONGEST_PROJECTION + 1]
            markets = [bills + excess[f"excess_{a}"].to_numpy() for a in self._market_assets]
        sides = [bills + side.means(self._under_views) for side in self.side_regressions.values()]
        errors = [self.mean_errors.get(asset, 0.0) for asset in self.assets]
        returns: Floats = np.column_stack([bills, *markets, *sides]) + np.array(errors)
        return returns

    @cached_property
    def mean_log_returns(self) -> Floats:
        """The same, on average. Yields that have a floor have a mean above their centre."""
        drift = self.nominal_exposure.means(self.simulated, LONGEST_PROJECTION)
        return self.central_log_returns + drift

    @cached_property
    def excess_exposure(self) -> Exposure:
        """Deviations of each asset's log return over bills, with bills' own row of zeros."""
        assets, dynamics = self._market_assets, self.simulated
        if self.by_class:
            markets = self._by_class[1]
        elif assumptions := self.views.assumptions:
            markets = meet_risks(dynamics, assets, assumptions.log_covariance, self.repriced)
        else:
            markets = var_returns(dynamics, assets)
            if self.repriced:
                target = pd.DataFrame(markets.covariance(dynamics), assets, assets)
                markets = meet_risks(dynamics, assets, target, self.repriced)
        exposure = Exposure.of(np.zeros(len(dynamics.names))).joined(markets)
        if regressions := list(self.side_regressions.values()):
            return exposure.joined(side_exposure(dynamics, regressions))
        return exposure

    @cached_property
    def nominal_exposure(self) -> Exposure:
        return self.excess_exposure.plus(bill_exposure(self.simulated))

    @property
    def real_exposure(self) -> Exposure:
        return self.nominal_exposure.plus(
            inflation_exposure(self.simulated).mixed(-np.ones((1, 1)))
        )

    @cached_property
    def premium_doubt(self) -> Floats:
        """Covariance of the errors in premia that each path draws once, (assets, assets)."""
        if not self.anchored:
            return np.zeros((len(self.assets),) * 2)
        sure = {*self.durations, *self.side_regressions}
        doubted = np.array([self.classes[a] in GROWTH and a not in sure for a in self.assets])
        exposure = self.excess_exposure
        loadings = np.hstack([self.simulated.first_year(exposure.now), exposure.residual])
        loadings *= PREMIUM_DOUBT * doubted[:, np.newaxis]
        return loadings @ loadings.T

    def covariances(self, exposure: Exposure, years: int, summed: bool = True) -> Floats:
        """Return `exposure.covariances`, where its first rows are the assets.

        They include the doubt about premia, which adds up year after year.
        """
        covariances, count = exposure.covariances(self.simulated, years, summed), len(self.assets)
        held = np.arange(1, years + 1) if summed else np.ones(years)
        covariances[:, :count, :count] += held[:, None, None] ** 2 * self.premium_doubt
        return covariances

    def moments(self, horizon: int) -> HorizonMoments:
        """Return the closed-form moments of log returns over the first `horizon` years."""
        if not 1 <= horizon <= LONGEST_PROJECTION:
            raise InputError(f"A horizon is 1 to {LONGEST_PROJECTION} years, not {horizon}.")
        dynamics, assets = self.simulated, list(self.assets)

        def covariance(exposure: Exposure, names: list[str]) -> pd.DataFrame:
            return pd.DataFrame(self.covariances(exposure, horizon)[-1] / horizon, names, names)

        tracked, names = self.excess_exposure, assets
        if QK in dynamics.names:
            tracked, names = tracked.joined(Exposure.of(dynamics.selector(QK))), [*names, QK]
        nominal = pd.Series(self.mean_log_returns[:horizon].mean(axis=0), assets)
        return HorizonMoments(
            horizon,
            mean=nominal - float(self.mean_log_inflation[:horizon].mean()),
            covariance=covariance(self.real_exposure, assets),
            nominal_mean=nominal,
            nominal_covariance=covariance(self.nominal_exposure, assets),
            excess_qk_covariance=covariance(tracked, names).iloc[1:, 1:],
        )

    def first_year_volatilities(self) -> "pd.Series[float]":
        """Return the deviation of each asset's simple return in the coming year."""
        mean, mean_square = self._log_growth(1), self._log_growth(2)
        relative = np.sqrt(np.maximum(np.expm1(mean_square - 2 * mean), 0.0))
        return pd.Series(np.exp(self.central_log_returns[0] + mean) * relative, list(self.assets))

    def mean_returns(self, measure: Measure) -> "pd.Series[float]":
        """Return each market asset's mean return a year, over the views' horizon."""
        horizon, assets = self.views.horizon, self._market_assets
        logs = self.central_log_returns[:horizon, 1 : 1 + len(assets)]
        return pd.Series(
            np.expm1(_average(logs + self._above_centre(measure, horizon), measure)), assets
        )

    def bond_premium(self, duration: float, years: int) -> float:
        """Return the mean log return of a government zero over bills, a year, for `years`."""
        central = self._zero_returns(duration) - self._zero_returns(1.0)
        drift = bond_exposure(self.simulated, duration).means(self.simulated, years)
        return float(central[:years].mean() + drift.mean())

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
            regression = regression.with_volatility(self.simulated, volatility)
        added = {name: replace(regression, mean_path=mean_path)}
        return replace(self, side_regressions={**self.side_regressions, **added})

    def resample(self, count: int, rng: np.random.Generator) -> list["Economy"]:
        """Return up to `count` economies that the same history could have led to.

        Each has a refitted VAR. Its expected returns, views included, are off by the error of a
        mean of as many years as the history has. Stated one-year risks and today's curve hold.
        """
        fit = self._fitted
        refits = (
            fit.resample(count, rng)
            if isinstance(fit, AnchoredFit)
            else resample_dynamics(fit, count, rng)
        )
        root = covariance_root(self.excess_exposure.covariance(self.simulated) / len(fit.history))
        errors = rng.standard_normal((len(refits), len(root))) @ root.T
        economies = [
            replace(self, dynamics=refit, mean_errors=dict(zip(self.assets, error, strict=True)))
            for refit, error in zip(refits, errors, strict=True)
        ]
        for economy in economies:  # They all have the same central curves.
            vars(economy)["mean_curves"] = self.mean_curves
        return economies

    @property
    def _fitted(self) -> MarketFit:
        if self.fit is None:
            raise InputError("This economy has no history. Build it with Economy.from_var.")
        return self.fit

    @property
    def _market_assets(self) -> list[str]:
        if self.by_class:
            return list(self.by_class.assets)
        if assumptions := self.views.assumptions:
            return [asset for asset in assumptions.assets if asset != "bills"]
        return var_assets(self.dynamics)

    @cached_property
    def _sized(self) -> VarDynamics:
        return with_volatilities(self.dynamics.about(self.mean_curves), self.views, self.by_class)

    @cached_property
    def _by_class(self) -> tuple[VarDynamics, Exposure]:
        assert self.by_class is not None
        return class_returns(self._sized, self.by_class)

    def _meeting_volatilities(self) -> "Economy":
        """Views are of simple returns, which fat tails and a floor keep from being lognormal.

        Their deviation is nearly proportional to that of log returns, so a few steps settle it.
        """
        economy = self
        for _ in range(3):
            assets = economy.by_class
            assert assets is not None
            logs = np.linalg.norm(economy.simulated.first_year(economy._by_class[1].now), axis=1)
            simple = economy.first_year_volatilities()[list(assets.assets)].to_numpy()
            stated = assets.assumptions.volatilities[list(assets.assets)].to_numpy()
            ratio = np.divide(logs, simple, out=np.ones(len(logs)), where=simple > 1e-9)
            economy = replace(self, by_class=replace(assets, volatilities=stated * ratio))
        return economy

    def _log_growth(self, power: float) -> Floats:
        """Return ln E exp(power · r), where r is each return's deviation in the first year."""
        exposure = self.nominal_exposure
        normal = np.sum(exposure.residual**2, axis=1) + np.diag(self.premium_doubt)
        growth: Floats = self.simulated.log_growth(exposure.now, power) + power**2 * normal / 2
        return growth

    def _zero_returns(self, duration: float) -> Floats:
        """Return a government zero's central log return in each year. Bills are the shortest."""
        years, curves = max(duration, 1.0), self.mean_curves
        return between_years(curves[1:], years - 1) - between_years(curves[:-1], years)

    def _class_log_returns(self, assets: ClassAssets) -> Floats:
        """Return a zero of each asset's duration, plus the level premium that meets its view."""
        base = np.array([self._zero_returns(years) for years in assets.durations])
        base = base.reshape(len(assets.assets), LONGEST_PROJECTION).T
        horizon, measure = self.views.horizon, assets.assumptions.measure
        logs = base[:horizon] + self._above_centre(measure, horizon)
        if assets.history_premia is not None:
            wanted = assets.history_premia + self._zero_returns(1.0)[:horizon].mean()
            wanted += bill_exposure(self.simulated).means(self.simulated, horizon).mean()
        else:
            wanted = np.log1p(assets.assumptions.returns[list(assets.assets)].to_numpy())
        has_premium = np.isin(assets.classes, ["credit", *GROWTH])
        returns: Floats = base + has_premium * (wanted - _average(logs, measure))
        return returns

    def _stated_log_returns(self, returns: "pd.Series[float]", measure: Measure) -> Floats:
        """Return the market assets' centres that meet the views in every year, (years, assets)."""
        logs: Floats = np.log1p(returns[self._market_assets].to_numpy())
        return logs - self._above_centre(measure, LONGEST_PROJECTION)

    def _above_centre(self, measure: Measure, years: int) -> Floats:
        """Return ln(1 + the mean return, in `measure`) less the central log return, by year."""
        exposure = self.nominal_exposure
        above = exposure.means(self.simulated, years)
        if measure == "arithmetic":
            # Seen from today, a later year's return is less certain than the first year's.
            variances = np.diagonal(self.covariances(exposure, years, summed=False), 0, 1, 2)
            above += self._log_growth(1) - above[0] + (variances - variances[0]) / 2
        return above[:, 1 : 1 + len(self._market_assets)]

    @cached_property
    def _under_views(self) -> pd.DataFrame:
        """The variables' means, with the short yield and spread that the mean curves stand for."""
        anchors = [1, 20]
        states = np.linalg.solve(state_loadings()[:, anchors].T, self.mean_curves[:, anchors].T)
        means = self.variable_means.iloc[: LONGEST_PROJECTION + 1]
        return means.assign(short_yield=states[0], spread=states[1])


def _average(logs: Floats, measure: Measure) -> Floats:
    """Return ln(1 + the average return), from ln(1 + each year's) on the first axis."""
    average: Floats = (
        logs.mean(axis=0) if measure == "geometric" else np.log(np.exp(logs).mean(axis=0))
    )
    return average


def _earning_as_bills_did(fit: MarketFit, history: MarketHistory) -> "pd.Series[float]":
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
