"""From the benefit keys of [fund] to its benefits and bases, and their valuation today."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings
from alm.analyses.liabilities import ValuedBook, analyse_liabilities
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.conditions import Conditions
from alm.liabilities.indexation import LEVEL, Indexation
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.own_risks import OwnRisks, error_from_deaths
from alm.liabilities.readers.members import selected
from alm.liabilities.scheme import SEXES, Commutation, Scheme, Spouse, Timing, Tranche
from alm.study.inputs import Inputs
from alm.study.keys.benefits import BenefitKeys, ExperienceKeys, IndexationKeys
from alm.study.keys.files import BaseTableKeys
from alm.study.keys.study import Study
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.improvements import Improvements, LongTermRate
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess
from scenarios.mortality.projection import ProjectedMortality

Tables = Mapping[str, "pd.Series[float]"]


def build_book(
    keys: BenefitKeys, inputs: Inputs, fitted: ProjectedMortality, model: ScenarioModel
) -> ValuedBook:
    """Return the benefits and bases, scaled to the actuary's figure if the study asks for that."""
    process = model.process or fitted.process
    try:
        benefits = _benefits(keys, inputs, _life_basis(keys, inputs, fitted, process), process)
    except InputError as error:
        raise error.at("[fund]") from error
    bases = {}
    for name, basis in keys.all_bases.items():
        try:
            if basis.spread_follows:
                model.central(1).spread(basis.spread_follows)
            own = inputs.basis_improvements.get(name)
            table = _life_basis(keys, inputs, fitted, process, own) if own else None
            bases[name] = ValuationBasis(
                **basis.model_dump(exclude={"improvements"}), life_basis=table
            )
        except InputError as error:
            raise error.at(f"[fund.bases.{name}]") from error
    if isinstance(level := keys.mortality_error, ExperienceKeys):
        level = error_from_deaths(benefits, level.deaths)
    risks = OwnRisks(level, keys.sampling_risk, keys.pension_dispersion)
    book = ValuedBook(benefits, bases, keys.leading_basis, process, _today(benefits, model), risks)
    if not book.present_value > 0:
        raise InputError(
            f"[fund]: the benefits accrued so far are worth {book.present_value:,.0f}. "
            "Give benefits as positive amounts, some of which are still to be paid."
        )
    reported = keys.reported_liability
    return book.scaled_to(reported) if keys.scale_to_reported and reported else book


def group_mask(
    members: pd.DataFrame | None, wanted: Mapping[str, object]
) -> "np.typing.NDArray[np.bool_]":
    """Return the members whom a filter such as { status = "pensioner" } chooses."""
    if members is None:
        raise InputError("cash flows have no members to choose among. Remove `members` here.")
    mask = selected(members, wanted)
    if not members["pension"][mask].any():
        raise InputError("none of the members chosen has a pension. Widen the choice.")
    return mask


def liability_findings(
    study: Study, inputs: Inputs, book: ValuedBook, model: ScenarioModel
) -> Findings:
    if (keys := study.fund) is None:
        return Findings()
    flows = inputs.cash_flows
    findings = analyse_liabilities(
        book,
        keys.assets,
        keys.reported_liability,
        day=keys.valuation_date,
        dated=flows is None or bool(flows.attrs.get("from_valuation")),
        average_age=keys.average_age,
        table_ages={sex: table.dropna() for sex, table in inputs.base_tables.items()},
        improved=sorted(inputs.improvements),
        swapped=any(each.kind == "indemnity-swap" for each in study.instruments),
    )
    stated = study.assumptions and study.assumptions.inflation
    cautions = list(_idle_keys(study, book))
    if book.benefits.follows_inflation and stated is None and not model.stored:
        cautions.append(Caution("unstated-inflation", {"rate": model.inflation}, decisive=True))
    return replace(findings, cautions=[*cautions, *findings.cautions])


def _idle_keys(study: Study, book: ValuedBook) -> Iterator[Caution]:
    if (keys := study.fund) is None:
        return
    streams, optimised = book.benefits.book, study.allocation and keys.assets is not None
    waiting = streams.pensions[1:].any() or streams.earners.any()
    for names, used, lack in [
        (("contributions",), keys.mixes, "mix"),
        (("fees", "exact_revaluation"), keys.mixes or optimised, "mix"),
        (("accrual", "salary_growth"), streams.earners @ streams.years_to_retirement, "active"),
        (("commutation", "base_table_before_retirement"), waiting, "deferred"),
    ]:
        if not used and (idle := [name for name in names if getattr(keys, name)]):
            yield Caution("idle-benefit-keys", {"keys": idle, "lack": lack})


def _benefits(
    keys: BenefitKeys, inputs: Inputs, table: LifeBasis, process: MortalityProcess
) -> Benefits:
    scheme = Scheme(
        Timing.of(keys.timing, 12 if keys.frequency == "monthly" else 1),
        keys.retirement_age,
        _rule(keys.indexation) or LEVEL,
        _rule(keys.revaluation),
        keys.salary_growth,
        keys.accrual,
        Spouse(**keys.spouse.model_dump()) if keys.spouse else Spouse(),
        tuple(
            Tranche(name, _rule(each.indexation) or LEVEL, _rule(each.revaluation))
            for name, each in keys.tranches.items()
        ),
        Commutation(**keys.commutation.model_dump()) if keys.commutation else Commutation(),
        keys.indexation_volatility,
    )
    if (flows := inputs.cash_flows) is not None:
        central = MortalityPaths.central(process)
        return from_cash_flows(flows, process.year, scheme, table, central, keys.average_age)
    if inputs.members is None:
        raise InputError("There are no benefits. Give members or cash_flows.")
    return Benefits.from_members(inputs.members, scheme, table)


def _rule(keys: IndexationKeys | None) -> Indexation | None:
    return Indexation(**keys.model_dump()) if keys else None


def _life_basis(
    keys: BenefitKeys,
    inputs: Inputs,
    fitted: ProjectedMortality,
    process: MortalityProcess,
    own: Mapping[str, Improvements] | None = None,
) -> LifeBasis:
    """Each sex follows the population of its name or, where there is none, the first."""
    improvements = {**inputs.improvements, **(own or {})}
    populations = {s: s if s in process.populations else process.populations[0] for s in SEXES}

    def based_on(table_keys: BaseTableKeys | None, tables: Tables) -> LifeBasis:
        basis = LifeBasis(populations)
        for sex in SEXES:
            base, year = None, None
            if table_keys and sex in tables:
                year = table_keys.year
                national = _rates_in(year, populations[sex], fitted, process)
                if inputs.scenarios and inputs.scenarios.mortality and year < process.year:
                    national = national * _level_of_stored(populations[sex], fitted, process)
                basis = basis.with_table(sex, tables[sex], national)
                base = national * basis.ratio(sex, np.arange(LAST_AGE))
            if sex in improvements:
                basis = basis.with_improvements(sex, improvements[sex], process, base, year)
        return basis

    early = inputs.base_tables_before_retirement
    working = based_on(keys.base_table_before_retirement, early).ratios if early else {}
    basis = based_on(keys.base_table, inputs.base_tables)
    basis = replace(basis, before_retirement={sex: working[sex] for sex in early})
    return basis.scaled(keys.mortality_scale)


def _rates_in(
    year: int, population: str, fitted: ProjectedMortality, process: MortalityProcess
) -> Floats:
    """Return a population's fitted or forecast death rates in one year, shape (LAST_AGE,)."""
    if year < fitted.first_year:
        raise InputError(
            f"improvements since {year}, the base table's year, are not known, as mortality is "
            f"fitted from {fitted.first_year}. Start the mortality `years` by {year}."
        )
    forecasts = [MortalityPaths.central(each) for each in (process, fitted.process)]
    paths = next((each for each in forecasts if year >= each.process.year), fitted.history)
    rates: Floats = paths.period_rates(population, year - paths.process.year)[0, :LAST_AGE]
    return rates


def refuse_another_history(
    study: Study, inputs: Inputs, mortality: ProjectedMortality, model: ScenarioModel
) -> None:
    """A stored set has no past death rates, and the built-in ones serve only if it came of them."""
    own, keys = inputs.scenarios and inputs.scenarios.mortality, study.fund
    if not (own and keys) or study.mortality:
        return
    rolled = set(inputs.base_tables) | set(inputs.base_tables_before_retirement)
    tables = filter(None, (keys.base_table, keys.base_table_before_retirement))
    stated = [inputs.improvements, *inputs.basis_improvements.values()]
    # A long-term rate starts today, so only a scale or a table says what happened until then.
    if not any(isinstance(rule, LongTermRate) for each in stated for rule in each.values()):
        rolled -= set(inputs.improvements)
    dated = rolled and any(each.year < model.year for each in tables)
    if (dated or inputs.experience) and not _same_forecast(own.process, mortality.process):
        key = "A base table" if dated else "The fund's own experience"
        raise InputError(
            f"{key} is set against the nation's past death rates, which stored scenarios do not "
            "hold. Add the [mortality] section of the study that made them."
        )


def _same_forecast(stored: MortalityProcess, fitted: MortalityProcess) -> bool:
    if stored.year < fitted.year or set(stored.populations) - set(fitted.populations):
        return False
    ours, theirs = (MortalityPaths.central(each) for each in (fitted.advanced(stored.year), stored))
    return all(
        np.allclose(ours.period_rates(name, 1), theirs.period_rates(name, 1), rtol=1e-6, atol=0)
        for name in stored.populations
    )


def _level_of_stored(
    population: str, fitted: ProjectedMortality, process: MortalityProcess
) -> Floats:
    """Return a stored set's death rates today over the fit's, whose gap is no improvement."""
    stored, own = (
        _rates_in(process.year, population, fitted, p) for p in (process, fitted.process)
    )
    return stored / own


def _today(benefits: Benefits, model: ScenarioModel) -> Conditions:
    """Return today's curve, with inflation as the paths expect it or else as it is stated."""
    if not benefits.follows_inflation:
        return Conditions.certain(model.curve)
    if model.inflation is None and not model.has_paths:
        raise InputError(
            "[fund]: the benefits follow inflation, but the study expects none. "
            "Under [assumptions], give inflation = 0.025."
        )
    return Conditions.of(model.central(1)).with_curve(model.curve)
