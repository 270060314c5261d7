"""History, the central forecast and the fan of life expectancy and of a few death rates."""

import numpy as np
import pandas as pd

from alm.study.sections.mortality.context import Context, percentiles, stacked
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.mortality.life_table import life_expectancy
from scenarios.mortality.outlook import period_life_expectancy
from scenarios.mortality.paths import CERTAIN_DEATH, MortalityPaths
from scenarios.mortality.sample import Ints

_AGE_STEPS = (0, 10, 20)


def fan_table(context: Context) -> pd.DataFrame:
    projected, study, age = context.chosen, context.run.study, context.age
    block = Block(study.seed, "mortality fan", 0, context.paths)
    simulated = MortalityPaths.simulate(context.process, block, study.years)
    central = MortalityPaths.central(projected.process)
    years = np.arange(projected.first_year, context.year + study.years + 1)
    past, future = years[years <= projected.last_year], years[years >= context.year]
    later = years[len(past) :] - projected.last_year
    parts = {}
    for sex in projected.fits:
        observed = _observed(context, sex, past)
        rates = [("rate", age + step) for step in _AGE_STEPS if age + step in context.fitted_ages]
        for measure, at in [("life_expectancy", age), *rates]:
            fitted = _measured(projected.history, sex, measure, at, past - past[0])[0]
            forecast = _measured(central, sex, measure, at, later)[0]
            seen = observed[at] if measure == "rate" else life_expectancy(observed[at:].T)
            fan = percentiles(_measured(simulated, sex, measure, at, future - context.year))
            frame = pd.DataFrame(
                {"observed": pd.Series(seen, past), "central": np.append(fitted, forecast)}, years
            )
            frame = frame.join(pd.DataFrame(fan, future)).reset_index(names="year")
            parts[sex, measure, at] = frame
    return stacked(parts, "sex", "measure", "age")


def _measured(paths: MortalityPaths, sex: str, measure: str, age: int, years: Ints) -> Floats:
    """Return shape (paths, years)."""
    if measure == "rate":
        return paths.rates(sex, np.full(len(years), age), years)
    return np.column_stack([period_life_expectancy(paths, sex, age, year) for year in years])


def _observed(context: Context, sex: str, years: Ints) -> Floats:
    """Return observed rates, closed as the model's are, (LAST_AGE + 1, years).

    An empty cell takes its fitted rate, and a year without data is NaN.
    """
    projected = context.chosen
    sample, fitted = projected.observed(sex, years), projected.fitted(sex, years)
    log_rates = np.log(np.where(sample.rates > 0, sample.rates, np.exp(fitted)))
    closed = np.exp(projected.at_all_ages(sex, log_rates))
    if sample.widths.max() == 1:
        closed[sample.ages] = np.where(sample.weighted, sample.rates, closed[sample.ages])
    closed[:, ~sample.weighted.any(axis=0)] = np.nan
    return np.vstack([closed, np.full(len(years), CERTAIN_DEATH)])
