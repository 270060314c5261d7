"""The tables that set the models side by side."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from alm.study.sections.mortality.context import Context, stacked
from scenarios.errors import InputError
from scenarios.mortality.holdout import holdout_scores
from scenarios.mortality.outlook import MEASURES
from scenarios.mortality.projection import ProjectedMortality


def model_tables(
    context: Context, std_errors: Mapping[str, "pd.Series[float]"]
) -> dict[str, pd.DataFrame]:
    """`std_errors` belong to the first model's estimates, by population."""
    last = context.year + context.run.study.years
    rates, parameters, residuals = {}, {}, {}
    for name, projected in context.fitted.items():
        for sex, fit in projected.fits.items():
            errors = std_errors.get(sex, np.nan) if name == context.name else np.nan
            rates[name, sex] = _rates(projected, sex, last)
            estimates = fit.estimates().to_frame().assign(std_error=errors)
            parameters[name, sex] = estimates.reset_index()
            cells = fit.residuals().melt(value_name="residual", ignore_index=False).dropna()
            residuals[name, sex] = cells.reset_index()[["year", "age", "residual"]].infer_objects()
    models = {name: _summary(context, name) for name in context.fitted}
    trends = {name: each.trend.summary() for name, each in context.fitted.items()}
    return {
        "mortality_models": stacked(models, "model"),
        "mortality_rates": stacked(rates, "model", "sex"),
        "mortality_parameters": stacked(parameters, "model", "sex"),
        "mortality_residuals": stacked(residuals, "model", "sex"),
        "mortality_trend": stacked(trends, "model"),
        **_holdout(context),
        **_shocks(context),
    }


def _summary(context: Context, name: str) -> pd.DataFrame:
    projected = context.fitted[name]
    table = projected.summary().assign(
        chosen=name == context.keys.model,
        improvement=[projected.improvements(sex).mean() for sex in projected.fits],
        qk_volatility=[projected.process.qk_volatility(sex) for sex in projected.fits],
    )
    table[list(MEASURES)] = context.cohort.central(projected)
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


def _holdout(context: Context) -> dict[str, pd.DataFrame]:
    if not context.keys.holdout_years:
        return {}
    job = partial(_scores, context.keys.holdout_years)
    scores = context.run.map("Mortality holdout", job, list(context.fitted.items()))
    named = dict(zip(context.fitted, scores, strict=True))
    return {"mortality_holdout": stacked(named, "model")}


def _scores(years: int, named: tuple[str, ProjectedMortality]) -> pd.DataFrame:
    try:
        return holdout_scores(named[1], years).reset_index(names="sex")
    except InputError as error:
        raise error.at(f'[mortality] model "{named[0]}"') from error


def _shocks(context: Context) -> dict[str, pd.DataFrame]:
    """Return the first model's past shocks, how they go together, and any jumps."""
    keys, trend, process = context.keys, context.chosen.trend, context.process
    qk = context.chosen.qk(keys.qk, keys.real_time_from)
    tables = {"mortality_qk": qk.reset_index().assign(kind=keys.qk)}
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
