"""[markets], [assumptions] and [scenarios]: from their keys to a `ScenarioModel`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.funding.outlook import FundingOutlook
from alm.analyses.markets.assumptions import stated_assumptions
from alm.analyses.markets.cautions import credit_cautions, fund_cautions
from alm.analyses.markets.dependence import model_dependence
from alm.analyses.markets.fit import market_fit
from alm.analyses.markets.paths import delivered_paths
from alm.fund.policy import Mix
from alm.fund.simulation import Simulation
from alm.instruments import history as past
from alm.instruments.returns import AnnuityLinked, LongevityAsset, RollingSwap
from alm.study.inputs import Inputs, scope
from alm.study.inputs.cash import with_cash_as_bills
from alm.study.keys.instruments import InstrumentKeys
from alm.study.keys.study import Study
from alm.study.sections.instruments import Instruments, about, population_of
from scenarios.blocks import Mapper
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import MarketFit
from scenarios.errors import InputError
from scenarios.market_spec import MarketSpec
from scenarios.model import ScenarioModel
from scenarios.mortality.projection import ProjectedMortality
from scenarios.stored.source import StoredScenarios

_SHARE_HELD_BACK = 4


def build_model(
    study: Study, inputs: Inputs, mortality: ProjectedMortality | None, fit: MarketFit | None = None
) -> ScenarioModel:
    """Return the study's scenarios, without its instruments. `fit` is a VAR already fitted."""
    year = scope.year_zero(study, inputs, mortality.last_year if mortality else None)
    own = inputs.scenarios.mortality if inputs.scenarios else None
    process = mortality.process.advanced(year) if mortality and not own else None
    views = scope.stated_views(study, inputs)
    if stored := stored_scenarios(study, inputs):
        return replace(ScenarioModel.of(stored, process, year=year), views=views, years=study.years)
    model = ScenarioModel(year, process, views, years=study.years)
    if inputs.markets is None:
        return model
    history = market_history(study, inputs, mortality)
    model = replace(model, spec=market_spec(study, inputs), history=history)
    return model.with_fit(fit or fit_markets(model.spec, history, mortality))


def market_spec(study: Study, inputs: Inputs) -> MarketSpec:
    keys, mortality = inputs.market_keys, inputs.mortality_keys
    assert keys is not None
    return MarketSpec(
        **keys.model_dump(include={"model", "lags", "degrees_of_freedom", "block_length", "start"}),
        shocks=keys.shock_kind,
        reprice_bonds=study.fund is not None,
        qk=mortality.qk if mortality else "index",
        real_time_from=mortality.real_time_from if mortality else None,
    )


def market_history(
    study: Study, inputs: Inputs, mortality: ProjectedMortality | None
) -> MarketHistory:
    """Return the fitted years of the markets, with the returns of each quoted security."""
    markets, quoted = inputs.markets, {}
    assert markets is not None
    for keys in study.instruments:
        if keys.prices is None:
            continue
        prices = inputs.annuity_prices[keys.name]
        with about(keys.name):
            if keys.returns == "price-only":
                quoted[keys.name] = past.price_returns(prices, markets)
            else:
                annuity = _annuity(keys, by_age := _with_death_rates(mortality))
                quoted[keys.name] = past.total_returns(annuity, prices, markets, by_age)
    returns = markets.returns.join(pd.DataFrame(quoted, markets.returns.index))
    return replace(markets, returns=returns, quoted=tuple(quoted)).classed_by(inputs.assumptions)


def fit_markets(
    spec: MarketSpec, history: MarketHistory, mortality: ProjectedMortality | None
) -> MarketFit:
    try:
        return spec.fit(history, mortality)
    except InputError as error:
        raise error.at("[markets]") from error


def with_instruments(
    model: ScenarioModel,
    study: Study,
    inputs: Inputs,
    mortality: ProjectedMortality | None,
    instruments: Instruments,
    held: Collection[str] | None = None,
) -> ScenarioModel:
    """Add the instruments that a portfolio may hold: those `held`, or else all that can be."""
    names = scope.longevity_assets(study, inputs) if held is None else held
    assets = {
        keys.name: _asset(keys, mortality, instruments)
        for keys in study.instruments
        if keys.name in names and keys.prices is None
    }
    if assets and model.history and mortality:
        return model.with_assets(assets, past.implied_history(assets, model.history, mortality))
    return model.with_assets(assets)


def _asset(
    keys: InstrumentKeys, mortality: ProjectedMortality | None, instruments: Instruments
) -> LongevityAsset:
    with about(keys.name):
        if keys.kind == "annuity-linked":
            return _annuity(keys, _with_death_rates(mortality))
        assert keys.age is not None
        assert keys.term is not None
        population = population_of(keys, instruments.market.process.fitted)
        return RollingSwap(population, keys.age, keys.term, instruments.contract(keys.name).shift)


def _annuity(keys: InstrumentKeys, mortality: ProjectedMortality) -> AnnuityLinked:
    assert keys.age is not None
    population = population_of(keys, mortality.process.fitted)
    return AnnuityLinked(population, keys.age, total=keys.returns == "total")


def _with_death_rates(mortality: ProjectedMortality | None) -> ProjectedMortality:
    if mortality is None:
        raise InputError("It needs death rates by age. Under [mortality], choose a model of them.")
    return mortality


def stored_scenarios(study: Study, inputs: Inputs) -> StoredScenarios | None:
    """Return the stored set, if there is one. It may have fewer paths than the study asks."""
    if (scenarios := inputs.scenarios) is None:
        return None
    held_back = 0
    if study.allocation:
        spare = max(scenarios.paths - study.paths, scenarios.paths // _SHARE_HELD_BACK)
        held_back = min(study.allocation.fitting_paths, spare)
    used = min(study.paths, scenarios.paths - held_back)
    return StoredScenarios(scenarios, held_back, used=used, seed=study.seed)


def within_stored_paths(study: Study, inputs: Inputs) -> Study:
    """Return the study as it is run: with cash called bills, and no more paths than are stored."""
    stored, named = stored_scenarios(study, inputs), with_cash_as_bills(study, inputs)
    return named.model_copy(update={"paths": stored.used}) if stored else named


def narrow_ranges(study: Study, inputs: Inputs) -> Findings:
    """Warn a fund whose models are those whose ranges did not hold in history."""
    markets, mortality = inputs.market_keys, inputs.mortality_keys
    narrow = {
        "markets": bool(markets and markets.model == "var" and not inputs.scenarios),
        "mortality": bool(
            mortality
            and (
                mortality.trend == "fixed"
                or (not mortality.trend and mortality.model != "local-trend")
            )
            and not (inputs.scenarios and inputs.scenarios.mortality)
        ),
    }
    if not (study.fund and any(narrow.values())):
        return Findings()
    figures = narrow | {"format": study.format}
    return Findings(cautions=[Caution("narrow-ranges", figures, decisive=True)])


def export_scenarios(study: Study, model: ScenarioModel, folder: Path) -> None:
    """Make the study's paths again, block by block, and save them in `folder`."""
    from scenarios.stored.writing import save_scenarios

    if study.scenarios and study.scenarios.export:
        sets = (model.block(block, study.years) for block in model.plan(study.paths, study.seed))
        save_scenarios(sets, folder / f"scenarios.{study.scenarios.export}")


def assumptions(study: Study, inputs: Inputs) -> Findings:
    return stated_assumptions(scope.stated_views(study, inputs), not scope.has_paths(study, inputs))


def markets(study: Study, inputs: Inputs, model: ScenarioModel, mapper: Mapper) -> Findings:
    assert inputs.market_keys is not None
    longest = max([study.years, *(study.allocation.horizons if study.allocation else ())])
    return market_fit(model, longest, inputs.market_keys.refits, study.seed, mapper)


def economy(study: Study, model: ScenarioModel, mapper: Mapper) -> Findings:
    found = delivered_paths(model, study.paths, study.years, study.seed, mapper)
    cautions = list(credit_cautions(model, optimised=bool(study.allocation or study.policy)))
    if study.fund:  # whose own figures are the headlines
        del found.tables["monte_carlo_error"]
        cautions += fund_cautions(model, bool(study.fund.mixes))
    return Findings.joined([_stored(study, model), found, Findings(cautions=cautions)])


def other_models(
    study: Study, simulation: Simulation, mixes: Mapping[str, Mix], outlook: FundingOutlook
) -> Findings:
    by_cost = study.policy is not None and study.policy.objective == "cost"
    return model_dependence(simulation, mixes, outlook, with_cost=by_cost)


def _stored(study: Study, model: ScenarioModel) -> Findings:
    """Say which of the study's keys a stored set has taken the place of."""
    if (stored := model.stored) is None:
        return Findings()
    own_mortality = stored.scenarios.mortality is not None
    figures = {
        "used": study.paths,
        "paths": stored.scenarios.paths,
        "held_back": stored.held_back,
        "own_mortality": own_mortality,
        "drawn_mortality": stored.mortality is not None,
    }
    replaced = {
        "stored-markets": study.markets or study.assumptions,
        "stored-mortality": study.mortality and own_mortality,
    }
    cautions = [Caution(code, decisive=True) for code, applies in replaced.items() if applies]
    return Findings(cautions=cautions, notes=[Note("stored-scenarios", figures)])
