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
from scenarios.economy.centres import (
    central_curves,
    central_log_inflation,
    earning_as_bills_did,
    means_on_curves,
    zero_log_returns,
)
from scenarios.economy.class_returns import (
    ClassAssets,
    asset_state,
    class_returns,
    with_volatilities,
)
from scenarios.economy.classes import GROWTH, AssetClass, nominal_class
from scenarios.economy.curves import (
    YieldCurve,
)
from scenarios.economy.durations import bond_durations, inherited_durations
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.exposure import Exposure, bill_exposure, bond_exposure, inflation_exposure
from scenarios.economy.history import MarketHistory
from scenarios.economy.moments import HorizonMoments
from scenarios.economy.premia import average_log, met_every_year, with_level_premia
from scenarios.economy.resampling import resample_dynamics
from scenarios.economy.return_risk import ReturnRisk, premium_doubt
from scenarios.economy.side_regression import SideRegression, side_exposure
from scenarios.economy.var import VarFit
from scenarios.economy.views import (
    LONGEST_PROJECTION,
    MEAN_YEARS,
    Views,
    meet_risks,
    nearest_root,
    var_assets,
    var_returns,
)
from scenarios.errors import InputError

MarketFit = VarFit | AnchoredFit


@dataclass(frozen=True)
class Economy:
    """Asset returns, inflation and yields from the end of calendar year `year` on.

    dynamics: as fitted. `simulated` is the same under the views.
    variable_means: history's mean path of each VAR variable, by year from 0. `views` override it.
    by_class: the assets, where they follow their classes. Otherwise they are regressions, and
    `repriced` has the durations of those whose returns are repriced from the curve.
    mean_errors: added to assets' yearly mean log returns, as in a resampled economy.
    opening_news: a covariance that some assets' returns have in year 1 alone. Closed forms add it.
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
    opening_news: pd.DataFrame | None = None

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
        means = fit.means if history is None else earning_as_bills_did(fit.means, history)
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
        return central_curves(self.views, self.variable_means)

    @property
    def curve(self) -> YieldCurve:
        """The curve at year 0."""
        return YieldCurve(self.mean_curves[0])

    @cached_property
    def mean_log_inflation(self) -> Floats:
        """For years 1, 2, …, far enough to value a whole life at the end of any projection."""
        return central_log_inflation(self.views, self.variable_means)

    @cached_property
    def central_log_returns(self) -> Floats:
        """Nominal, with no surprises, for years 1, 2, …, shape (LONGEST_PROJECTION, assets)."""
        bills = zero_log_returns(self.mean_curves, 1.0)
        if self.by_class:
            horizon = self.views.horizon
            markets = [with_level_premia(self.by_class, self.mean_curves, self.risk, horizon)]
        elif assumptions := self.views.assumptions:
            markets = [met_every_year(assumptions, self._market_assets, self.risk)]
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
    def growth_assets(self) -> tuple[str, ...]:
        """The assets that earn bills plus a premium."""
        others = {*self.durations, *self.side_regressions}
        return tuple(a for a in self.assets if self.classes[a] in GROWTH and a not in others)

    @cached_property
    def risk(self) -> ReturnRisk:
        doubted = [self.anchored and asset in self.growth_assets for asset in self.assets]
        doubt = premium_doubt(self.simulated, self.excess_exposure, doubted)
        once = np.zeros_like(doubt)
        if (news := self.opening_news) is not None:
            rows, root = [self.assets.index(a) for a in news.index], nearest_root(news.to_numpy())
            once[np.ix_(rows, rows)] = root @ root.T
        return ReturnRisk(self.simulated, self.nominal_exposure, doubt, once)

    def moments(self, horizon: int) -> HorizonMoments:
        """Return the closed-form moments of log returns over the first `horizon` years."""
        if not 1 <= horizon <= LONGEST_PROJECTION:
            raise InputError(f"A horizon is 1 to {LONGEST_PROJECTION} years, not {horizon}.")
        dynamics, assets = self.simulated, pd.Index(self.assets)

        def covariance(exposure: Exposure, names: "pd.Index[str]") -> pd.DataFrame:
            return pd.DataFrame(
                self.risk.covariances(exposure, horizon)[-1] / horizon, names, names
            )

        tracked, names = self.excess_exposure, assets
        if QK in dynamics.names:
            tracked, names = (
                tracked.joined(Exposure.of(dynamics.selector(QK))),
                pd.Index([*self.assets, QK]),
            )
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
        return pd.Series(
            self.risk.first_year_volatilities(self.central_log_returns[0]), list(self.assets)
        )

    def mean_returns(self, measure: Measure) -> "pd.Series[float]":
        """Return each asset's mean return a year, over the views' horizon."""
        horizon = self.views.horizon
        logs = self.central_log_returns[:horizon] + self.risk.above_centre(measure, horizon)
        return pd.Series(np.expm1(average_log(logs, measure)), list(self.assets))

    def bond_premium(self, duration: float, years: int) -> float:
        """Return the mean log return of a government zero over bills, a year, for `years`."""
        curves = self.mean_curves
        central = zero_log_returns(curves, duration) - zero_log_returns(curves, 1.0)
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
        for economy in economies:  # No refit changes these.
            for name in ("mean_curves", "mean_log_inflation", "durations", "classes"):
                vars(economy)[name] = getattr(self, name)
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

    @cached_property
    def _under_views(self) -> pd.DataFrame:
        return means_on_curves(self.variable_means, self.mean_curves)
