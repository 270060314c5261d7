"""From the keys and files of [fund] to its scheme, its death rates and its liabilities."""

from typing import TYPE_CHECKING

from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.indexation import LEVEL, Indexation
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.scheme import SEXES, Scheme, Spouse, Timing
from alm.study.inputs.fit_problems import refuse_early_base_table
from alm.study.keys.fund import FundKeys
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess

if TYPE_CHECKING:
    from alm.study.inputs import Inputs
    from scenarios.mortality.projection import ProjectedMortality


def build_liabilities(
    keys: FundKeys, inputs: "Inputs", fitted: "ProjectedMortality", process: MortalityProcess
) -> Liabilities:
    """Return the liabilities at the year 0 of `process`, not yet scaled to a reported figure."""
    scheme, basis = _scheme(keys), _basis(keys, inputs, fitted, process)
    spread = keys.discount_spread
    try:
        if (flows := inputs.cash_flows) is not None:
            central, age = MortalityPaths.central(process), keys.average_age
            return from_cash_flows(flows, process.year, scheme, basis, central, age, spread)
        if inputs.members is None:
            raise InputError("There are no benefits. Give members or cash_flows.")
        return Liabilities.from_members(inputs.members, scheme, discount_spread=spread).on(basis)
    except InputError as error:
        raise error.at("[fund]") from error


def _scheme(keys: FundKeys) -> Scheme:
    indexation, revaluation = (
        Indexation(rule.floor, rule.cap) if rule else None
        for rule in (keys.indexation, keys.revaluation)
    )
    return Scheme(
        Timing.of(keys.timing, 12 if keys.frequency == "monthly" else 1),
        keys.retirement_age,
        indexation or LEVEL,
        revaluation,
        keys.salary_growth,
        keys.accrual,
        Spouse(**keys.spouse.model_dump()) if keys.spouse else Spouse(),
    )


def _basis(
    keys: FundKeys, inputs: "Inputs", fitted: "ProjectedMortality", process: MortalityProcess
) -> LifeBasis:
    """Each sex follows the population of its name or, where there is none, the first."""
    basis = LifeBasis(
        {sex: sex if sex in process.populations else process.populations[0] for sex in SEXES}
    )
    if keys.base_table:
        for sex, table in inputs.base_tables.items():
            national = _rates_in(keys.base_table.year, basis.population(sex), fitted, process)
            basis = basis.with_table(sex, table, national)
    return basis.scaled(keys.mortality_scale)


def _rates_in(
    year: int, population: str, fitted: "ProjectedMortality", process: MortalityProcess
) -> Floats:
    """Return a population's fitted or forecast death rates in one year, shape (LAST_AGE,)."""
    refuse_early_base_table(year, fitted.first_year)
    forecasts = [MortalityPaths.central(each) for each in (process, fitted.process)]
    paths = next((each for each in forecasts if year >= each.process.year), fitted.history)
    rates: Floats = paths.period_rates(population, year - paths.process.year)[0, :LAST_AGE]
    return rates
