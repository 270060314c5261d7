"""One run of a study: the fitted parts that its sections share, each built once and on demand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from alm.analyses.liabilities import ValuedBook
from alm.analyses.policy import BestPolicy
from alm.fund.fund import Fund
from alm.fund.holdings import IndemnityClaim
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.pricing.market import Market
from alm.study.execution.progress import Progress, Tracked, silent
from alm.study.inputs import Inputs, scope
from alm.study.keys.fund import FundKeys
from alm.study.keys.instruments import InstrumentKeys
from alm.study.keys.study import Study
from alm.study.sections import allocation, markets
from alm.study.sections import fund as funds
from alm.study.sections.instruments import IndexLaw, Instruments, index_law
from alm.study.sections.liabilities import build_book
from alm.study.sections.mortality import fit_driving_model, has_death_rates
from scenarios.blocks import Mapper, in_process
from scenarios.economy.curves import YieldCurve
from scenarios.economy.model import Economy, MarketFit
from scenarios.economy.moments import HorizonMoments
from scenarios.economy.shock_fitting import ShockFit
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality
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
        return fit_driving_model(self.study, self.inputs.mortality_keys, self.inputs.mortality)

    @cached_property
    def market_model(self) -> ScenarioModel:
        """The scenarios without the instruments, which are priced on them."""
        fit = self.var_fit if self.has_history else None
        return markets.build_model(self.study, self.inputs, self.death_rates, fit)

    @cached_property
    def model(self) -> ScenarioModel:
        if not self.longevity_assets:
            return self.market_model
        return markets.with_instruments(
            self.market_model,
            self.study,
            self.inputs,
            self.death_rates,
            self.instruments,
            self.longevity_assets,
        )

    @property
    def death_rates(self) -> ProjectedMortality | None:
        """The mortality fit, if it gives death rates by age."""
        return self.mortality if self._projects_mortality else None

    @cached_property
    def process(self) -> MortalityProcess | None:
        """National mortality from year 0 on."""
        if self.stored:
            return self.market_model.process
        return self.mortality.process.advanced(self.year) if self._projects_mortality else None

    @property
    def curve(self) -> YieldCurve:
        given = None if self.stored else self.inputs.curve
        return given or self.market_model.curve

    @property
    def inflation(self) -> float | None:
        return self.market_model.inflation

    @cached_property
    def stored(self) -> StoredScenarios | None:
        return markets.stored_scenarios(self.study, self.inputs)

    @cached_property
    def var_fit(self) -> MarketFit:
        return self.fit_markets()

    def fit_markets(self) -> MarketFit:
        history = markets.market_history(self.study, self.inputs, self.death_rates)
        spec = markets.market_spec(self.study, self.inputs)
        return markets.fit_markets(spec, history, self.death_rates)

    @property
    def shock_fit(self) -> ShockFit:
        return self.market_model.shock_fit

    @property
    def economy(self) -> Economy:
        assert self.market_model.economy is not None
        return self.market_model.economy

    @property
    def economy_with_longevity(self) -> Economy:
        return self.model.closed_form

    @property
    def longevity_assets(self) -> tuple[str, ...]:
        """The instruments that a portfolio may hold."""
        return tuple(scope.longevity_assets(self.study, self.inputs))

    def moments(self, horizon: int) -> HorizonMoments:
        return self.model.moments(horizon)

    @property
    def source(self) -> ScenarioSource:
        return self.model

    def source_for(self, economy: Economy) -> ScenarioSource:
        return self.model.with_economy(economy)

    @cached_property
    def central(self) -> ScenarioSet:
        """The one path with no surprises."""
        return self.source.central(self.study.years)

    @cached_property
    def instruments(self) -> Instruments:
        study, process = self.study, self.process or self.mortality.process
        market = Market(process, self.curve, study.paths, study.seed, self.workers)
        indemnity = self._indemnity if study.fund else None
        return Instruments(study.instruments, market, indemnity, self.index_law)

    def index_law(self, keys: InstrumentKeys) -> IndexLaw:
        assert self.inputs.mortality_keys is not None
        return index_law(self.inputs.mortality_keys, self.inputs.mortality, self.year, keys)

    def _indemnity(self, keys: InstrumentKeys) -> IndemnityClaim:
        return funds.indemnity_claim(self.study, self.inputs, self.book, keys.name)

    @property
    def _fund_keys(self) -> FundKeys:
        if self.study.fund is None:
            raise InputError("This needs the fund's members or cash flows. Add a [fund] section.")
        return self.study.fund

    @cached_property
    def book(self) -> ValuedBook:
        return build_book(self._fund_keys, self.inputs, self.mortality, self.market_model)

    @cached_property
    def fund(self) -> Fund:
        keys = self._fund_keys
        if self.inputs.projection is not None:
            return funds.build_open_plan(keys, self.inputs.projection, self.model)
        insurance = funds.build_insurance(self.study, self.inputs, self.book, self.instruments)
        return funds.build_fund(self.study, keys, self.book, self.model, insurance)

    @cached_property
    def best_policy(self) -> BestPolicy:
        return allocation.policy(self.study, self.simulation)

    @property
    def mixes(self) -> dict[str, Mix]:
        """The fund's own mixes, and the best policies if the study asks for them."""
        return {**self.simulation.mixes, **(self.best_policy.mixes if self.study.policy else {})}

    @cached_property
    def simulation(self) -> Simulation:
        study, mixes = self.study, funds.build_mixes(self._fund_keys)
        mapper = self.mapper("Revaluing the liabilities")
        return Simulation(
            self.model, self.fund, study.paths, study.years, study.seed, mixes, mapper
        )

    @property
    def _projects_mortality(self) -> bool:
        keys = self.inputs.mortality_keys
        return keys is not None and has_death_rates(keys)
