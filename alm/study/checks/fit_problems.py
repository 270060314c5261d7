"""Why the models could not be fitted or used, as far as their years and populations show."""

import pandas as pd

from alm.study.inputs.data import Inputs
from alm.study.inputs.scope import year_zero
from alm.study.keys.study import Study
from alm.study.sections.mortality import check_mortality, has_death_rates, mortality_spec
from scenarios.data.reading import Log
from scenarios.economy.dynamics import QK
from scenarios.economy.var import refuse_too_many_lags
from scenarios.errors import InputError
from scenarios.market_spec import qk_joins_the_var
from scenarios.mortality.improvements import LongTermRate, refuse_short_scale
from scenarios.mortality.process import refuse_gap

_OTHER_SEX = {"female": "male", "male": "female"}


def fit_problems(study: Study, inputs: Inputs) -> list[str]:
    log, years = Log(), range(0)
    with log.gathering():
        years = _mortality_years(study, inputs)
    for check in (_check_valuation_year, _check_sexes, _check_improvements, _check_lags):
        with log.gathering():
            check(study, inputs, years)
    if years and study.fund and study.fund.base_table:
        with log.gathering():
            refuse_early_base_table(study.fund.base_table.year, years[0])
    return log.problems


def refuse_early_base_table(year: int, first_fitted: int) -> None:
    if year < first_fitted:
        raise InputError(
            f"[fund] base_table.year: improvements since {year} are not known, as mortality is "
            f"fitted from {first_fitted}. Start the mortality `years` by {year}."
        )


def _mortality_years(study: Study, inputs: Inputs) -> range:
    """Return the years that death rates by age will be fitted to, if any."""
    if (keys := inputs.mortality_keys) is None:
        return range(0)
    check_mortality(keys, inputs.mortality)
    if not inputs.mortality or not (study.fund or has_death_rates(keys)):
        return range(0)
    first, last = mortality_spec(keys).window.span(list(inputs.mortality.values()))
    return range(first, last + 1)


def _check_valuation_year(study: Study, inputs: Inputs, years: range) -> None:
    if years and not (inputs.scenarios and inputs.scenarios.mortality):
        refuse_gap(years[-1], year_zero(study, inputs, years[-1]))


def _check_sexes(study: Study, inputs: Inputs, years: range) -> None:
    """A sex that is not fitted follows the first population, which may not be the other sex."""
    if not (years and study.fund) or inputs.members is None:
        return
    stored = inputs.scenarios.mortality if inputs.scenarios else None
    fitted = stored.process.populations if stored else tuple(inputs.mortality)
    sexes = set(inputs.members["sex"].unique())
    if study.fund.spouse and study.fund.spouse.share:
        sexes = set(_OTHER_SEX)
    for sex in sexes - {*fitted, *inputs.base_tables}:
        if fitted[0] == _OTHER_SEX[sex]:
            raise InputError(
                f"[fund]: there are {sex} members or spouses, but only {fitted[0]} mortality. "
                f"Fit both sexes under [mortality], or give base_table.{sex}."
            )


def _check_improvements(study: Study, inputs: Inputs, years: range) -> None:
    if not (years and study.fund and study.fund.base_table):
        return
    base_year, today = study.fund.base_table.year, year_zero(study, inputs, years[-1])
    of_bases = {f"bases.{name}.": own for name, own in inputs.basis_improvements.items()}
    for place, by_sex in {"": inputs.improvements, **of_bases}.items():
        for sex, scale in by_sex.items():
            try:
                if sex in inputs.base_tables and not isinstance(scale, LongTermRate):
                    refuse_short_scale(scale, base_year, today)
            except InputError as error:
                raise error.at(f"fund.{place}improvements.{sex}") from None


def _check_lags(_: Study, inputs: Inputs, years: range) -> None:
    markets, keys, mortality = inputs.markets, inputs.market_keys, inputs.mortality_keys
    if markets is None or keys is None or keys.model == "anchored" or inputs.scenarios:
        return
    # Only which cells are filled matters here.
    quoted = {f"excess_{name}": 0.0 for name in inputs.annuity_prices}
    variables = markets.variables().assign(**quoted)
    # Which years have a real-time qk depends on the fits.
    if years and mortality and mortality.qk != "real-time":
        ordinary = set(years) - set(mortality.shock_years)
        shared = [year for year in variables.index if {year - 1, year} <= ordinary]
        if qk_joins_the_var(len(shared), len(variables)):
            variables[QK] = pd.Series(0.0, shared)
    try:
        refuse_too_many_lags(variables, keys.lags if isinstance(keys.lags, int) else 0)
    except InputError as error:
        raise error.at("[markets]") from None
