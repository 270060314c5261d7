"""Period and cohort life tables, and annuity values, on the central forecast."""

from typing import get_args

import numpy as np
import pandas as pd

from alm.study.sections.mortality.context import Context, stacked
from scenarios.arrays import Floats
from scenarios.mortality.life_table import Timing, annuity_value, life_expectancy, life_table
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE

_ANNUITY_AGES = np.arange(20, 111)


def life_tables(context: Context) -> dict[str, pd.DataFrame]:
    central, cohort = MortalityPaths.central(context.process), context.cohort
    tables, values = {}, {}
    for sex in context.process.populations:
        period = life_table(central.period_rates(sex, 0)[0], 0)
        lifetime = life_table(central.cohort_rates(sex, cohort.age, cohort.term)[0], cohort.age)
        period.insert(0, "year", context.year)
        lifetime.insert(0, "year", context.year + 1 + lifetime.index)
        tables[sex, "period"], tables[sex, "cohort"] = period, lifetime
        ages = _ANNUITY_AGES[:, None] + np.arange(LAST_AGE + 1 - _ANNUITY_AGES[0])
        for basis, years in (("period", 0 * ages), ("cohort", 1 + ages - ages[:, :1])):
            rates = central.rates(sex, ages.ravel(), years.ravel()).reshape(ages.shape)
            values[sex, basis] = _values(rates, cohort.discount)
    table = stacked(tables, "sex", "basis")
    # At the last age death is certain, which no finite rate stands for.
    table["rate"] = table["rate"].where(table["age"] < LAST_AGE)
    return {"life_tables": table, "annuity_values": stacked(values, "sex", "basis")}


def _values(rates: Floats, discount: Floats) -> pd.DataFrame:
    annuities = {f"annuity_{at}": annuity_value(rates, discount, at) for at in get_args(Timing)}
    return pd.DataFrame(
        {"age": _ANNUITY_AGES, "life_expectancy": life_expectancy(rates)} | annuities
    )
