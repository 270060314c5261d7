"""One run of a study: the fitted parts that its sections share, each built once and on demand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from alm.study.execution.progress import Progress, Tracked, silent
from alm.study.inputs import Inputs, scope
from alm.study.keys.study import Study
from alm.study.parts import economy as economies
from alm.study.parts import longevity_assets
from alm.study.parts.fund import Fund, build_fund
from alm.study.parts.instruments import Instruments, build_instruments
from alm.study.parts.mortality import fit_mortality, has_death_rates
from scenarios.blocks import Mapper, in_process
from scenarios.derived_assets import WithDerivedAssets
from scenarios.economy.curves import YieldCurve
from scenarios.economy.model import Economy
from scenarios.economy.moments import HorizonMoments
from scenarios.economy.shock_fitting import ShockFit
from scenarios.economy.var import VarFit
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality
from scenarios.sample_moments import sample_moments
from scenarios.scenario_set import ScenarioSet, ScenarioSource
from scenarios.stored.source import StoredScenarios

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Run:
    """A study and its inputs. `stored` scenarios take the place of the generator's."""

    study: Study
    inputs: Inputs
    workers: Mapper = in_process
    progress: Progress = silent
    stored: StoredScenarios | None = None

    @property
    def shares_jobs(self) -> bool:
        """Whether other processes do the jobs. A stored set costs more to send than it saves."""
        return self.workers is not in_process and self.stored is None

    def mapper(self, step: str) -> Mapper:
        """Return the run's workers, with their progress shown as `step`."""
        return Tracked(self.workers if self.shares_jobs else in_process, self.progress, step)

    def map(
        self, step: str, job: Callable[[Item], Answer], items: Sequence[Item]
    ) -> Iterator[Answer]:
        return self.mapper(step)(job, items)

    @property
    def has_mortality(self) -> bool:
        return self.inputs.mortality_keys is not None

    @property
    def has_history(self) -> bool:
        """Whether a VAR of market history makes the paths."""
        return self.inputs.markets is not None and self.stored is None

    @property
    def has_paths(self) -> bool:
        """Whether there are paths of asset returns, generated or stored."""
        return scope.has_paths(self.study, self.inputs)

    @cached_property
    def year(self) -> int:
        """The calendar year whose end is year 0; or 0, where nothing in the study has a date."""
        last = self.mortality.last_year if self._projects_mortality else None
        return scope.year_zero(self.study, self.inputs, last)

    @cached_property
    def mortality(self) -> ProjectedMortality:
        if self.inputs.mortality_keys is None:
            raise InputError("This study needs death rates. Add a [mortality] section.")
        return fit_mortality(self.inputs.mortality_keys, self.inputs.mortality)

    @cached_property
    def process(self) -> MortalityProcess | None:
        """National mortality from year 0 on."""
        if self.stored and (paths := self.stored.scenarios.mortality):
            return paths.process
        return self.mortality.process.advanced(self.year) if self._projects_mortality else None

    @cached_property
    def curve(self) -> YieldCurve:
        """The yield curve at year 0."""
        if self.stored:
            return self.stored.curve
        if self.inputs.curve is not None:
            return self.inputs.curve
        if not self.has_history:
            raise InputError(
                "There is no yield curve. Under [assumptions], give curve = 0.04 or a file."
            )
        return economies.historical_curve(self.var_fit, self.inputs)

    @cached_property
    def inflation(self) -> float | None:
        """Expected inflation a year, where the study states it or its paths imply it."""
        return economies.expected_inflation(self)

    @cached_property
    def var_fit(self) -> VarFit:
        return economies.fit_var(self)

    @cached_property
    def shock_fit(self) -> ShockFit:
        return economies.fit_var_shocks(self.var_fit, self.inputs)

    @cached_property
    def economy(self) -> Economy:
        """The markets, without the assets that a model prices."""
        return economies.build_economy(self)

    @cached_property
    def economy_with_longevity(self) -> Economy:
        """For closed forms only: on paths, the assets that a model prices are priced again."""
        return economies.with_longevity_assets(self)

    @property
    def longevity_assets(self) -> tuple[str, ...]:
        """The instruments that a portfolio may hold."""
        return tuple(scope.longevity_assets(self.study, self.inputs))

    def moments(self, horizon: int) -> HorizonMoments:
        """Return the moments of every asset: in closed form, or else over the stored paths."""
        if self.stored:
            blocks = self.source.plan(self.study.paths, self.study.seed)
            return sample_moments((self.source.block(block, horizon) for block in blocks), horizon)
        return self.economy_with_longevity.moments(horizon)

    @cached_property
    def source(self) -> ScenarioSource:
        if self.stored:
            return self._with_longevity_assets(self.stored.joined(self.year, self.process))
        return self.source_for(self.economy)

    def source_for(self, economy: Economy) -> ScenarioSource:
        """Return the paths of another economy, such as a resampled one, wired as `source` is."""
        own = {
            name: regression
            for name, regression in economy.side_regressions.items()
            if name in self.economy.side_regressions
        }
        markets = replace(economy, side_regressions=own)
        generator = ScenarioGenerator(markets, self.process, self.shock_fit.shocks)
        return self._with_longevity_assets(generator)

    @cached_property
    def central(self) -> ScenarioSet:
        """The one path with no surprises."""
        return self.source.central(self.study.years)

    @cached_property
    def instruments(self) -> Instruments:
        return build_instruments(self)

    @cached_property
    def fund(self) -> Fund:
        return build_fund(self)

    @property
    def _projects_mortality(self) -> bool:
        keys = self.inputs.mortality_keys
        return keys is not None and has_death_rates(keys)

    def _with_longevity_assets(self, source: ScenarioSource) -> ScenarioSource:
        if all(name in source.assets for name in self.longevity_assets):
            return source
        returns = longevity_assets.path_returns(self)
        missing = {name: job for name, job in returns.items() if name not in source.assets}
        return WithDerivedAssets(source, missing)
