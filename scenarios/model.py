"""What may happen: a fitted economy and mortality, or a stored set, or history as one path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.blocks import Block, plan_blocks
from scenarios.economy.classes import AssetClass
from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.economy.dynamics import QK
from scenarios.economy.history import MarketHistory
from scenarios.economy.inflation import InflationOutlook
from scenarios.economy.model import Economy, MarketFit
from scenarios.economy.moments import HorizonMoments
from scenarios.economy.shock_fitting import ShockFit
from scenarios.economy.shocks import NormalShocks
from scenarios.economy.views import LONGEST_PROJECTION, Views
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from scenarios.market_spec import MarketSpec
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality
from scenarios.sample_moments import sample_moments
from scenarios.scenario_set import ScenarioSet, ScenarioSource, concatenate
from scenarios.stored.source import StoredScenarios

DerivedAsset = Callable[[ScenarioSet], Floats]
"""An asset that is priced on each path. It gives nominal log returns, shape (paths, years)."""

_SIZING_PATHS = Block(seed=0, stream="sizing", index=0, size=4_000)
"""The same for every model, so that the closed forms do not depend on a seed."""


@dataclass(frozen=True)
class ScenarioModel:
    """Joint paths of markets and mortality from the end of calendar year `year`, block by block.

    `fit` builds one from history, and `of` from paths that are already made. With neither, it has
    only the path on which rates follow the forwards of `views.curve`:

    ```python
    views = scenarios.Views(curve=scenarios.YieldCurve.flat(0.04), inflation=0.025)
    history = scenarios.builtin_markets().value
    scenarios.ScenarioModel.fit(history, views, mortality).simulate(2_000, years=10).summary()
    ```

    process: national mortality from year 0 on.
    derived: assets that are priced on each path. `derived_history` has their past excess log
    returns, by which they reach the closed forms.
    years: how far ahead `inflation` averages the paths.
    """

    year: int
    process: MortalityProcess | None = None
    views: Views = field(default_factory=Views)
    economy: Economy | None = None
    stored: StoredScenarios | None = None
    spec: MarketSpec = field(default_factory=MarketSpec)
    history: MarketHistory | None = None
    shock_fit: ShockFit = field(default_factory=lambda: ShockFit(NormalShocks()))
    derived: Mapping[str, DerivedAsset] = field(default_factory=dict)
    derived_history: "Mapping[str, pd.Series[float]]" = field(default_factory=dict)
    years: int = 30

    @classmethod
    def fit(
        cls,
        history: MarketHistory,
        views: Views | None = None,
        mortality: ProjectedMortality | None = None,
        *,
        spec: MarketSpec | None = None,
        year: int | None = None,
    ) -> "ScenarioModel":
        """Fit to history. By default, year 0 is the last year of the markets or of mortality."""
        spec = spec or MarketSpec()
        if year is None:
            year = max(int(history.economy.index[-1]), mortality.last_year if mortality else 0)
        process = mortality.process.advanced(year) if mortality else None
        views = views or Views()
        history = history.classed_by(views.assumptions)
        model = cls(year, process, views, spec=spec, history=history)
        return model.with_fit(spec.fit(history, mortality))

    @classmethod
    def of(
        cls,
        scenarios: ScenarioSet | StoredScenarios,
        process: MortalityProcess | None = None,
        *,
        year: int | None = None,
    ) -> "ScenarioModel":
        """Serve paths that are already made. Mortality that they lack is drawn from `process`."""
        stored = StoredScenarios(scenarios) if isinstance(scenarios, ScenarioSet) else scenarios
        if own := stored.scenarios.mortality:
            process = own.process
        if year is None:
            year = stored.scenarios.year or (process.year if process else 0)
        return cls(year, process, stored=stored.joined(year, process))

    def with_fit(self, fit: MarketFit) -> "ScenarioModel":
        """Return the model whose markets are this VAR's, under the same views."""
        economy = Economy.from_var(
            fit,
            self.views,
            year=self.year,
            start=self.spec.start,
            reprice_bonds=self.spec.reprice_bonds,
            history=self.history,
        )
        # Views list the market assets. A quoted security that they leave out keeps its history.
        for name in self.history.quoted if self.history else ():
            if name not in economy.assets:
                economy = economy.with_side_regression(name, fit.history[f"excess_{name}"])
        return replace(self, economy=economy, shock_fit=self.spec.fit_shocks(fit))

    def refitted(
        self, spec: MarketSpec | None = None, views: Views | None = None
    ) -> "ScenarioModel":
        """Return the model of the same history and mortality, with another VAR or other views."""
        fit, changed = (
            self._economy.fit,
            replace(self, views=views or self.views, spec=spec or self.spec),
        )
        assert fit is not None
        assert self.history is not None
        if changed.spec != self.spec:
            fit = changed.spec.fit_with_qk(self.history, fit.history.get(QK), fit.qk_volatility)
        return changed.with_fit(fit)

    def with_economy(self, economy: Economy) -> "ScenarioModel":
        """Return the model on another economy, such as a resample of its `closed_form`."""
        own = {n: side for n, side in economy.side_regressions.items() if n not in self.derived}
        if len(own) < len(economy.side_regressions):  # otherwise, keep what it has worked out
            economy = replace(economy, side_regressions=own)
        return replace(self, economy=economy)

    def with_assets(
        self,
        assets: Mapping[str, DerivedAsset],
        history: "Mapping[str, pd.Series[float]] | None" = None,
    ) -> "ScenarioModel":
        """Add assets that are priced on each path. A stored set keeps its own of the same names."""
        return replace(
            self,
            derived={**self.derived, **assets},
            derived_history={**self.derived_history, **(history or {})},
        )

    @property
    def has_paths(self) -> bool:
        """Whether there are paths of asset returns, generated or stored."""
        return self.economy is not None or self.stored is not None

    @property
    def market_fit(self) -> MarketFit | None:
        return self.economy.fit if self.economy else None

    @cached_property
    def curve(self) -> YieldCurve:
        """The yield curve at year 0."""
        if self.stored:
            return self.stored.curve
        if self.views.curve is not None:
            return self.views.curve
        if self.economy is None:
            raise InputError("There is no yield curve. Give today's `curve`, as 0.04 or a file.")
        return self.economy.curve

    @cached_property
    def inflation(self) -> float | None:
        """Expected inflation a year, where the views state it or the paths imply it."""
        if self.stored:
            return float(np.expm1(self.stored.scenarios.log_inflation.mean()))
        if isinstance(self.views.inflation, float | int):
            return self.views.inflation
        logs = self.economy.mean_log_inflation if self.economy else self.views.log_inflation()
        return None if logs is None else float(np.expm1(logs[: self.years].mean()))

    @property
    def assets(self) -> tuple[str, ...]:
        """Names of the assets, bills first."""
        own = self._source.assets if self.has_paths else ("bills",)
        return tuple(dict.fromkeys([*own, *self.derived]))

    @property
    def classes(self) -> Mapping[str, AssetClass]:
        return self._first_year.classes

    @property
    def durations(self) -> Mapping[str, float]:
        """In years, of the assets that move with the nominal curve as bonds do."""
        return self._first_year.durations

    @property
    def inflation_durations(self) -> Mapping[str, float]:
        """In years, of the assets that follow the real curve."""
        return self._first_year.inflation_durations

    @property
    def aliases(self) -> Mapping[str, str]:
        """Other names that assets answer to: those of cash, for bills."""
        return self._first_year.aliases

    @property
    def illiquid(self) -> tuple[str, ...]:
        return self._first_year.illiquid

    def plan(self, paths: int, seed: int, stream: str = "main") -> list[Block]:
        """Return blocks of up to `paths` in all. Those of "fitting" share no path with "main"."""
        return (self.stored.plan if self.stored else plan_blocks)(paths, seed, stream)

    def block(self, block: Block, years: int) -> ScenarioSet:
        """Return one block's paths, the same on every call."""
        return self._with_derived(self._source.block(block, years))

    def simulate(self, paths: int, years: int, seed: int = 0) -> ScenarioSet:
        """Return all the paths at once. For very many, reduce them `block` by block instead."""
        return concatenate([self.block(block, years) for block in self.plan(paths, seed)])

    def central(self, years: int) -> ScenarioSet:
        """Return the one path with no surprises. Its year 0 is that of every other path."""
        if self.has_paths:
            return self._with_derived(self._source.central(years))
        curves, logs = CurvePaths.certain(self.curve, years), self.views.log_inflation()
        outlook = InflationOutlook.certain(0.0, years)
        if logs is not None:
            outlook = replace(outlook, central=logs[: len(outlook.central)])
        mortality = None
        if self.process:
            states = np.zeros((1, years + 1, len(self.process.labels)))
            mortality = MortalityPaths(self.process, states)
        bills = curves.log_yields(1)[:, :-1, np.newaxis]
        inflation = outlook.central[np.newaxis, :years]
        return ScenarioSet(self.year, ("bills",), bills, inflation, curves, outlook, mortality)

    def mean_path(self, years: int) -> ScenarioSet:
        """Return the means of the log returns and curves, as one path.

        Yields that have a floor average more than their centre. Derived assets stay central.
        """
        central, economy = self.central(years), self.economy
        if economy is None:
            return central
        dynamics, returns = economy.simulated, central.log_returns.copy()
        returns[0, :, : len(economy.assets)] = economy.mean_log_returns[:years]
        on_curve = [dynamics.names.index(name) for name in dynamics.curve_variables]
        factors = dynamics.observed_means(years)[np.newaxis, :, on_curve]
        return replace(
            central, log_returns=returns, curves=replace(central.curves, factors=factors)
        )

    def moments(self, horizon: int) -> HorizonMoments:
        """Return the moments of every asset: in closed form, or else over the stored paths."""
        if horizon not in self._moments:
            if self.stored:
                blocks = self.plan(
                    self.stored.used or self.stored.scenarios.paths, self.stored.seed
                )
                found = sample_moments((self.block(block, horizon) for block in blocks), horizon)
            else:
                found = self.closed_form.moments(horizon)
            self._moments[horizon] = found
        return self._moments[horizon]

    @cached_property
    def closed_form(self) -> Economy:
        """The economy with the derived assets as regressions: history's shape, and today's risk.

        At the death rates of the past, a survivor swap was half as risky again as it is now. The
        means are those of the central path, because a regression's hold only near history's yields.
        Years without mortality data come to light once, and are no part of a later year's risk.
        """
        economy = self._economy
        if not self.derived_history or self.process is None:
            return economy
        calm = replace(self.process, jumps=None)
        generator = ScenarioGenerator(economy, replace(calm, gap_covariance=None))
        central, ordinary = generator.central(LONGEST_PROJECTION), self._derived_year(generator)
        for name, history in self.derived_history.items():
            means = self.derived[name](central)[0] - central.log_return("bills")[0]
            economy = economy.with_side_regression(name, history, ordinary[name].std(ddof=0), means)
        if calm.gap_covariance is None or not calm.gap_covariance.any():
            return economy
        first = self._derived_year(ScenarioGenerator(self._economy, calm))
        return replace(economy, opening_news=first.cov() - ordinary.cov())

    def _derived_year(self, generator: ScenarioGenerator) -> pd.DataFrame:
        """Return the derived assets' log returns in the first year, with a row for each path."""
        paths = generator.block(_SIZING_PATHS, 1)
        return pd.DataFrame(
            {name: self.derived[name](paths)[:, 0] for name in self.derived_history}
        )

    @property
    def _economy(self) -> Economy:
        if self.economy is None:
            raise InputError('There is no model of the markets. Give a history, such as "builtin".')
        return self.economy

    @cached_property
    def _source(self) -> ScenarioSource:
        return self.stored or ScenarioGenerator(self._economy, self.process, self.shock_fit.shocks)

    @cached_property
    def _first_year(self) -> ScenarioSet:
        return self.central(1)

    @cached_property
    def _moments(self) -> dict[int, HorizonMoments]:
        return {}

    def _with_derived(self, scenarios: ScenarioSet) -> ScenarioSet:
        missing = [name for name in self.derived if name not in scenarios.assets]
        if not missing:
            return scenarios
        added = [self.derived[name](scenarios) for name in missing]
        return replace(
            scenarios,
            assets=(*scenarios.assets, *missing),
            log_returns=np.dstack([scenarios.log_returns, *added]),
            classes={**scenarios.classes, **dict.fromkeys(missing, "other")},
        )
