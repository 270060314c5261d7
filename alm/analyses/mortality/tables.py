"""The models side by side, and the first one's shocks, fan and life tables."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from alm.analyses.mortality.review import MortalityReview, percentiles, stacked
from scenarios.arrays import Floats
from scenarios.blocks import Block, Mapper
from scenarios.errors import InputError
from scenarios.mortality.holdout import holdout_scores
from scenarios.mortality.life_table import Timing, annuity_value, life_expectancy, life_table
from scenarios.mortality.outlook import MEASURES, life_expectancy_by_year
from scenarios.mortality.paths import CERTAIN_DEATH, MortalityPaths
from scenarios.mortality.process import LAST_AGE
from scenarios.mortality.projection import ProjectedMortality
from scenarios.mortality.sample import Ints

Tables = dict[str, pd.DataFrame]

_AGE_STEPS = (0, 10, 20)
_ANNUITY_AGES = np.arange(20, 111)


def model_tables(review: MortalityReview, std_errors: Mapping[str, "pd.Series[float]"]) -> Tables:
    """`std_errors` belong to the first model's estimates, by population."""
    last = review.year + review.years
    rates, parameters, residuals = {}, {}, {}
    for name, projected in review.fitted.items():
        for sex, fit in projected.fits.items():
            errors = std_errors.get(sex, np.nan) if name == review.name else np.nan
            rates[name, sex] = _rates(projected, sex, last)
            estimates = fit.estimates().to_frame().assign(std_error=errors)
            parameters[name, sex] = estimates.reset_index()
            cells = fit.residuals().melt(value_name="residual", ignore_index=False).dropna()
            residuals[name, sex] = cells.reset_index()[["year", "age", "residual"]].infer_objects()
    models = {name: _summary(review, name) for name in review.fitted}
    trends = {name: each.trend.summary() for name, each in review.fitted.items()}
    return {
        "mortality_models": stacked(models, "model"),
        "mortality_rates": stacked(rates, "model", "sex"),
        "mortality_parameters": stacked(parameters, "model", "sex"),
        "mortality_residuals": stacked(residuals, "model", "sex"),
        "mortality_trend": stacked(trends, "model"),
    }


def _summary(review: MortalityReview, name: str) -> pd.DataFrame:
    projected = review.fitted[name]
    table = projected.summary().assign(
        chosen=review.is_decisive(name),
        improvement=[projected.improvements(sex).mean() for sex in projected.fits],
        qk_volatility=[projected.process.qk_volatility(sex) for sex in projected.fits],
    )
    table[list(MEASURES)] = review.cohort.central(projected)
    return table.reset_index(names="sex")


def _rates(projected: ProjectedMortality, sex: str, last: int) -> pd.DataFrame:
    years, ages = np.arange(projected.first_year, last + 1), projected.fits[sex].sample.ages
    past = years <= projected.last_year
    log_rates = np.hstack(
        [projected.fitted(sex, years[past]), projected.forecast(sex, years[~past])]
    )
    kinds = np.select(
        [~past, np.isin(years, projected.shock_years)], ["forecast", "shock"], "fitted"
    )
    return pd.DataFrame(
        {
            "year": years.repeat(len(ages)),
            "age": np.tile(ages, len(years)),
            "rate": np.exp(log_rates).T.ravel(),
            "kind": kinds.repeat(len(ages)),
            "observed": np.where(past, projected.observed(sex, years).rates, np.nan).T.ravel(),
        }
    )


def holdout(review: MortalityReview, mapper: Mapper) -> Tables:
    if not review.holdout_years:
        return {}
    scores = mapper(partial(_scores, review.holdout_years), list(review.fitted.items()))
    return {"mortality_holdout": stacked(dict(zip(review.fitted, scores, strict=True)), "model")}


def _scores(years: int, named: tuple[str, ProjectedMortality]) -> pd.DataFrame:
    try:
        return holdout_scores(named[1], years).reset_index(names="sex")
    except InputError as error:
        raise error.at(f'mortality model "{named[0]}"') from error


def shocks(review: MortalityReview) -> Tables:
    """Return the first model's past shocks, how they go together, and any jumps."""
    trend, process = review.chosen.trend, review.process
    qk = review.chosen.qk(review.qk, review.real_time_from)
    tables = {"mortality_qk": qk.reset_index().assign(kind=review.qk)}
    if len(trend.names) > 1:
        deviation = np.sqrt(np.diag(trend.covariance)).clip(np.finfo(float).eps)
        pairs = pd.MultiIndex.from_product([trend.names] * 2, names=["factor", "other"])
        correlation = (trend.covariance / np.outer(deviation, deviation)).ravel()
        tables["mortality_correlations"] = pd.Series(correlation, pairs).reset_index(
            name="correlation"
        )
    if process.jumps:
        jumps = pd.DataFrame([asdict(process.jumps)]).drop(columns="direction")
        tables["mortality_jumps"] = jumps.assign(persistence=process.persistence[-1])
    return tables


def fan(review: MortalityReview) -> Tables:
    """Return history, the forecast and the fan of life expectancy and of a few death rates."""
    projected, age = review.chosen, review.age
    block = Block(review.seed, "mortality fan", 0, review.fan_paths)
    simulated = MortalityPaths.simulate(review.process, block, review.years)
    central = MortalityPaths.central(projected.process)
    years = np.arange(projected.first_year, review.year + review.years + 1)
    past, future = years[years <= projected.last_year], years[years >= review.year]
    later = years[len(past) :] - projected.last_year
    parts = {}
    for sex in projected.fits:
        observed = _observed(review, sex, past)
        rates = [("rate", age + step) for step in _AGE_STEPS if age + step in review.fitted_ages]
        for measure, at in [("life_expectancy", age), *rates]:
            fitted = _measured(projected.history, sex, measure, at, past - past[0])[0]
            forecast = _measured(central, sex, measure, at, later)[0]
            seen = observed[at] if measure == "rate" else life_expectancy(observed[at:].T)
            bands = percentiles(_measured(simulated, sex, measure, at, future - review.year))
            frame = pd.DataFrame(
                {"observed": pd.Series(seen, past), "central": np.append(fitted, forecast)}, years
            )
            frame = frame.join(pd.DataFrame(bands, future)).reset_index(names="year")
            parts[sex, measure, at] = frame
    return {"mortality_fan": stacked(parts, "sex", "measure", "age")}


def _measured(paths: MortalityPaths, sex: str, measure: str, age: int, years: Ints) -> Floats:
    """Return shape (paths, years)."""
    if measure == "rate":
        return paths.rates(sex, np.full(len(years), age), years)
    return life_expectancy_by_year(paths, sex, age, years)


def _observed(review: MortalityReview, sex: str, years: Ints) -> Floats:
    """Return observed rates, closed as the model's are, (LAST_AGE + 1, years).

    An empty cell takes its fitted rate, and a year without data is NaN.
    """
    projected = review.chosen
    sample, fitted = projected.observed(sex, years), projected.fitted(sex, years)
    log_rates = np.log(np.where(sample.rates > 0, sample.rates, np.exp(fitted)))
    closed = np.exp(projected.at_all_ages(sex, log_rates))
    if sample.widths.max() == 1:
        closed[sample.ages] = np.where(sample.weighted, sample.rates, closed[sample.ages])
    closed[:, ~sample.weighted.any(axis=0)] = np.nan
    return np.vstack([closed, np.full(len(years), CERTAIN_DEATH)])


def life_tables(review: MortalityReview) -> Tables:
    """Return period and cohort life tables, and annuity values, on the central forecast."""
    central, cohort = MortalityPaths.central(review.process), review.cohort
    tables, values = {}, {}
    for sex in review.process.populations:
        period = life_table(central.period_rates(sex, 0)[0], 0)
        lifetime = life_table(central.cohort_rates(sex, cohort.age, cohort.term)[0], cohort.age)
        period.insert(0, "year", review.year)
        lifetime.insert(0, "year", review.year + 1 + lifetime.index)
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
