"""From a study's keys and inputs to the engine's objects, in the order that they need each other.

mortality ─► markets ─► benefits and bases ─► instruments ─► scenarios ─► fund on paths
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from alm.analyses.liabilities import ValuedBook
from alm.fund.simulation import Simulation
from alm.pricing.market import Market
from alm.study.inputs import Inputs, scope
from alm.study.keys.study import Study
from alm.study.sections import fund as funds
from alm.study.sections import markets
from alm.study.sections.instruments import Instruments, index_law
from alm.study.sections.liabilities import build_book, refuse_another_history
from alm.study.sections.mortality import fit_driving_model, has_death_rates
from scenarios.blocks import Mapper, in_process
from scenarios.economy.model import MarketFit
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.projection import ProjectedMortality


@dataclass(frozen=True)
class Models:
    """What is fitted once for a study. A part that the study does not have is None.

    markets: the scenarios without the instruments, which are priced on them.
    scenarios: with those that a portfolio may hold.
    """

    mortality: ProjectedMortality | None
    markets: ScenarioModel
    book: ValuedBook | None
    instruments: Instruments | None
    scenarios: ScenarioModel


def fit_models(
    study: Study,
    inputs: Inputs,
    mapper: Mapper = in_process,
    *,
    mortality: ProjectedMortality | None = None,
    fit: MarketFit | None = None,
    held: Collection[str] | None = None,
) -> Models:
    """`mortality` and `fit` are already fitted. `held` are the instruments that a mix may hold."""
    keys, book, instruments = inputs.mortality_keys, None, None
    if mortality is None and keys and has_death_rates(keys):
        mortality = fit_driving_model(study, keys, inputs.mortality)
    bare = scenarios = markets.build_model(study, inputs, mortality, fit)
    if study.fund and inputs.projection is None:
        if mortality is None:
            raise InputError("A fund needs death rates by age. Under [mortality], choose a model.")
        refuse_another_history(study, inputs, mortality, bare)
        book = build_book(study.fund, inputs, mortality, bare)
    held = scope.longevity_assets(study, inputs) if held is None else held
    if bare.process and (book or held or any(each.is_priced for each in study.instruments)):
        instruments = Instruments(
            study.instruments,
            Market(bare.process, bare.curve, study.paths, study.seed, mapper),
            (lambda each: funds.indemnity_claim(study, inputs, book, each.name)) if book else None,
            partial(index_law, keys, inputs.mortality, bare.year) if keys else None,
        )
        if held:
            scenarios = markets.with_instruments(bare, study, inputs, mortality, instruments, held)
    return Models(mortality, bare, book, instruments, scenarios)


def build_simulation(
    study: Study, inputs: Inputs, models: Models, mapper: Mapper = in_process
) -> Simulation:
    """Return the fund on the study's paths, none of which is made until it is asked for."""
    if (keys := study.fund) is None:
        raise InputError("This needs the fund's members or cash flows. Add a [fund] section.")
    if models.book and models.instruments:
        insurance = funds.build_insurance(study, inputs, models.book, models.instruments)
        fund = funds.build_fund(study, keys, models.book, models.scenarios, insurance)
    else:
        assert inputs.projection is not None
        fund = funds.build_open_plan(keys, inputs.projection, models.scenarios)
    mixes = funds.build_mixes(keys)
    return Simulation(models.scenarios, fund, study.paths, study.years, study.seed, mixes, mapper)
