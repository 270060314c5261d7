"""What should make a reader doubt the mortality forecast."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from alm.study.outcome import Caution
from alm.study.parts.mortality import cohort_trend_is_open
from alm.study.sections.mortality.context import Context
from scenarios.errors import InputError
from scenarios.mortality.plausibility import (
    ABSURD_TREND_BREAK,
    PANDEMIC_YEARS,
    is_plausible,
    outlying_years,
    trend_break,
)
from scenarios.mortality.process import MOST_PERSISTENT
from scenarios.mortality.projection import IMPROVEMENT_YEARS, ProjectedMortality

_SHORT_HISTORY = 20
_LOW_TOP_AGE = 84
_LONG_GAP, _DECISIVE_GAP = 4, 10
_OLDEST_JUDGED_AGE = 90
_PLAUSIBLE_IMPROVEMENT = (-0.01, 0.05)
_FEW_COHORT_DEATHS = 1_000
_NOISY_SHARE = 0.3
_POOR_COVERAGE = 0.6


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def refuse_absurd_forecast(context: Context) -> None:
    """A study of mortality alone may show such a forecast, but no money is valued on it."""
    study = context.run.study
    if (study.fund or study.instruments) and trend_break(context.chosen) > ABSURD_TREND_BREAK:
        raise InputError(
            f"[mortality]: {_break(context, context.name)}, by too much to value money on it. "
            + _remedy(context, context.name)
        )


def cautions(context: Context, holdout: pd.DataFrame | None) -> list[Caution]:
    found = [*_fits(context), *_shock_years(context), *_reach(context)]
    plausible = [name for name, projected in context.fitted.items() if is_plausible(projected)]
    for sex in context.chosen.fits:
        found += _noise(context, sex)
        found += [each for name in plausible for each in _forecast(context, name, sex)]
    return found + ([] if holdout is None else [*_holdout(context, holdout)])


def _fits(context: Context) -> Iterator[Caution]:
    for name, projected in context.fitted.items():
        if failed := [sex for sex, fit in projected.fits.items() if not fit.converged]:
            yield Caution(
                f"The fit of {name} did not converge ({listed(failed)}), so its forecast is not to "
                f"be relied on. {_remedy(context, name)}",
                decisive=name == context.keys.model,
            )
        elif not is_plausible(projected):
            yield Caution(
                f"{_break(context, name)}, so figures that rest on it are not to be relied on. "
                + _remedy(context, name),
                decisive=name == context.keys.model,
            )
        if cohort_trend_is_open(context.keys, name) and not _has_cohort_trend(projected):
            yield Caution(
                f"{name} is fitted with cohort_trend = false, because with a trend in its cohort "
                "effect it did not converge or gave no believable forecast. To see that fit, write "
                f"cohort_trend = true under [mortality.options.{name}]."
            )
    trend = context.chosen.trend
    if stuck := np.array(trend.names)[trend.persistence == MOST_PERSISTENT].tolist():
        yield Caution(
            f"The departures from the common trend ({listed(stuck)}) show no sign of dying away. "
            f"They are made to fade by {1 - MOST_PERSISTENT:.0%} a year, which the data does not "
            'support. Compare with coupling = "correlated".'
        )


def _shock_years(context: Context) -> Iterator[Caution]:
    projected, keys = context.chosen, context.keys
    covered = {year for pattern in keys.dummies.values() for year in pattern}
    pandemic = sorted(set(PANDEMIC_YEARS) & set(projected.trend.years.tolist()) - covered)
    if pandemic:
        yield Caution(
            f"The mortality fit runs through the pandemic ({listed(pandemic)}), which distorts its "
            "trend and inflates longevity risk. Under [mortality], write shock_years = "
            f"{sorted({*pandemic, *keys.shock_years})}.",
            decisive=True,
        )
    if outliers := [year for year in outlying_years(projected) if year not in pandemic]:
        yield Caution(
            f"Death rates jumped in {listed(outliers)}, far beyond their usual changes, and the "
            "fit counts that as trend risk. If it was a war, an epidemic or a break in the data, "
            "name the years in `shock_years`, or narrow `years`.",
            decisive=True,
        )
    held = {year for data in projected.data.values() for year in data.rates.columns}
    if absent := sorted(set(keys.shock_years) - held):
        yield Caution(f"`shock_years` names {listed(absent)}, which the mortality data lacks.")


def _reach(context: Context) -> Iterator[Caution]:
    projected = context.chosen
    if (count := len(projected.trend.years)) < _SHORT_HISTORY:
        yield Caution(
            f"The mortality trend rests on only {count} years, so both it and its risk are poorly "
            "known. Widen `years` if the data allows."
        )
    if (oldest := context.fitted_ages.stop - 1) < _LOW_TOP_AGE:
        yield Caution(
            f"Mortality is fitted only to age {oldest}, so most pensioners' deaths fall at ages "
            "that are extrapolated. Raise the end of `ages`.",
            decisive=True,
        )
    if (gap := context.year - projected.trend.years[-1]) >= _LONG_GAP:
        yield Caution(
            f"The last mortality data fitted is for {projected.trend.years[-1]}, {gap} years "
            "before the valuation. Today's death rates are a forecast, whose error (a standard "
            f"deviation of at least {context.process.qk_volatility() * np.sqrt(gap):.0%}) is in "
            "none of the ranges shown. Use later data if you have it.",
            decisive=bool(gap >= _DECISIVE_GAP),
        )


def _forecast(context: Context, name: str, sex: str) -> Iterator[Caution]:
    projected = context.fitted[name]
    ages, falls = projected.fits[sex].sample.ages, projected.improvements(sex)
    excess = np.abs(falls - falls.clip(*_PLAUSIBLE_IMPROVEMENT)) * (ages <= _OLDEST_JUDGED_AGE)
    if excess.any():
        worst = excess.argmax()
        yield Caution(
            f"{name} has death rates ({sex}) {'fall' if falls[worst] > 0 else 'rise'} by "
            f"{abs(falls[worst]):.1%} a year at age {ages[worst]} for {IMPROVEMENT_YEARS} years, "
            f"which is hard to believe. {_remedy(context, name)}",
            decisive=name == context.keys.model and bool(np.mean(excess > 0) > 0.25),
        )


def _has_cohort_trend(projected: ProjectedMortality) -> bool:
    return getattr(projected.spec.model, "cohort_trend", False)


def _break(context: Context, name: str) -> str:
    projected = context.fitted[name]
    years = context.cohort.central(projected)[:, 0]
    lives = listed(
        f"{each:.0f} years, {sex}" for sex, each in zip(projected.fits, years, strict=True)
    )
    return (
        f"{name} fits the past, but the trend or the risk that it forecasts is unlike the past's "
        f"(life expectancy at {context.age}: {lives})"
    )


def _remedy(context: Context, name: str) -> str:
    if _has_cohort_trend(context.fitted[name]):
        return f"Under [mortality.options.{name}], write cohort_trend = false."
    return "Try a simpler model, or other `ages` or `years`."


def _noise(context: Context, sex: str) -> Iterator[Caution]:
    fit = context.chosen.fits[sex]
    if fit.sample.deaths is None:
        return
    deaths = fit.sample.deaths * fit.sample.weighted
    # A year's level is known to 1/√deaths, and a yearly change carries that error twice.
    noise, variance = np.mean(2 / deaths.sum(axis=0)), context.process.qk_volatility(sex) ** 2
    if noise > _NOISY_SHARE * variance > 0:
        yield Caution(
            f"With {deaths.sum(axis=0).mean():,.0f} deaths a year ({sex}), chance alone makes "
            f"roughly {min(noise / variance, 1):.0%} of the variance of the mortality index, so "
            "longevity risk is overstated. Fit a larger population.",
            decisive=True,
        )
    if fit.cohort:
        youngest = deaths[fit.sample.cohorts == fit.cohort.born[-1]].sum()
        if youngest < _FEW_COHORT_DEATHS:
            yield Caution(
                f"The forecast for all later cohorts ({sex}) starts from that of "
                f"{fit.cohort.born[-1]}, which rests on {youngest:,.0f} deaths. "
                "Raise `clip_cohorts`."
            )


def _holdout(context: Context, holdout: pd.DataFrame) -> Iterator[Caution]:
    for row in holdout.to_dict("records"):
        if not row["converged"]:
            yield Caution(
                f"Without the holdout years, the fit of {row['model']} did not converge "
                f"({row['sex']}), so its score means little."
            )
        elif row["model"] == context.name and row["coverage"] < _POOR_COVERAGE:
            yield Caution(
                f"In {row['first_year']} to {row['last_year']}, only {row['coverage']:.0%} of "
                f"observed death rates ({row['sex']}) fell inside the "
                f"{row['nominal_coverage']:.0%} interval that {row['model']} would have forecast. "
                "Its ranges may be too narrow, though one period can miss by chance."
            )
