"""The models that a fund's analyst would have had at the end of each year."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from alm.backtest.markets import Universe, breakeven_curve
from alm.backtest.published import Published
from alm.backtest.stable_fit import last_stable_fit
from scenarios.blocks import Block
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import MarketFit
from scenarios.economy.views import Views
from scenarios.errors import InputError
from scenarios.market_spec import MarketSpec
from scenarios.model import ScenarioModel
from scenarios.mortality.plausibility import fit_with_fallback, is_plausible
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.scenario_set import ScenarioSet

MortalityRefit = Callable[[Published], ProjectedMortality | None]


@dataclass(frozen=True)
class Vintage:
    """What was believed at the end of `year`.

    next_year: one year's simulated paths, on which hedge ratios are optimised.
    """

    year: int
    process: MortalityProcess | None
    plausible: bool
    next_year: ScenarioSet | None = None


@dataclass(frozen=True)
class Refitter:
    """Fits a year's models to what was then published. `sample` draws each `next_year`."""

    universe: Universe
    mortality: MortalitySpec | MortalityRefit | None
    markets: MarketSpec
    sample: Block | None = None

    def vintage(self, published: Published) -> Vintage:
        try:
            fitted, paths = self._mortality(published), None
            if self.sample:
                paths = self.universe.on(self._model(published, fitted).block(self.sample, 1))
        except InputError as error:
            raise error.at(f"the models of {published.year}") from error
        if fitted is None:
            return Vintage(published.year, None, True, paths)
        process = fitted.process.advanced(published.year)
        return Vintage(published.year, process, is_plausible(fitted), paths)

    def model(self, published: Published) -> ScenarioModel:
        """Return the scenarios of the day: history's premia, about that day's curves."""
        return self._model(published, self._mortality(published))

    def _mortality(self, published: Published) -> ProjectedMortality | None:
        if not isinstance(self.mortality, MortalitySpec):
            return self.mortality and self.mortality(published)
        sample = published.sample
        spec = self.mortality.between(sample.mortality_years[0], sample.mortality_years[-1])
        return fit_with_fallback(spec, sample.mortality)

    def _model(self, published: Published, fitted: ProjectedMortality | None) -> ScenarioModel:
        def fit(then: Published) -> MarketFit:
            mortality = fitted if then is published else self._mortality(then)
            return self.markets.fit(self._markets(then), mortality)

        year, known = published.year, published.known
        inflation = breakeven_curve(known.expected_log_inflation(year))
        views = Views(curve=known.curve(year), inflation=inflation, asset_model="classes")
        process = fitted.process.advanced(year) if fitted else None
        bare = ScenarioModel(
            year, process, views, spec=self.markets, history=self._markets(published)
        )
        return bare.with_fit(last_stable_fit(published, fit))

    def _markets(self, published: Published) -> MarketHistory:
        markets = published.sample.markets
        assert markets is not None
        classes = {a: kind for a, kind in self.universe.classes.items() if a in markets.returns}
        return replace(markets, classes=classes)
