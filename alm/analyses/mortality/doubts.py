"""What should make a reader doubt the mortality forecast, and tests of the paths against it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Check
from alm.analyses.mortality.review import MortalityReview
from scenarios.blocks import BLOCK_SIZE, Block
from scenarios.economy.curves import YieldCurve
from scenarios.mortality import plausibility
from scenarios.mortality.closing import Closing
from scenarios.mortality.models.standard import M6, M7
from scenarios.mortality.outlook import life_expectancy_moments, period_life_expectancy
from scenarios.mortality.paths import MortalityPaths, survival
from scenarios.mortality.process import LAST_AGE, MOST_PERSISTENT, MortalityProcess
from scenarios.mortality.projection import IMPROVEMENT_YEARS, ProjectedMortality
from scenarios.scenario_set import ScenarioSource

_SHORT_HISTORY = 20
_LOW_TOP_AGE = 84
_LONG_GAP, _DECISIVE_GAP = 4, 10
_OLDEST_JUDGED_AGE = 90
_PLAUSIBLE_IMPROVEMENT = (-0.01, 0.05)
_FEW_COHORT_DEATHS = 1_000
_NOISY_SHARE = 0.3
_POOR_COVERAGE = 0.6
_MATERIAL_CLOSING, _MUCH_EXTRAPOLATED = 0.01, 0.25
_STANDARD_ERRORS = 4
# The reference is a quadrature. Its error is under this share of the standard deviation.
_QUADRATURE_ERROR = 0.02


def cautions(review: MortalityReview, holdout: pd.DataFrame | None) -> list[Caution]:
    plausible = [name for name, own in review.fitted.items() if plausibility.is_plausible(own)]
    found = [*_fits(review, plausible), *_shock_years(review.chosen), *_reach(review)]
    for sex in review.chosen.fits:
        found += _noise(review, sex)
        found += [each for name in plausible for each in _forecast(review, name, sex)]
    return found + ([] if holdout is None else [*_holdout(review, holdout)])


def closing_cautions(
    projected: ProjectedMortality, year: int, pensions: pd.DataFrame, curve: YieldCurve
) -> list[Caution]:
    """Warn where the value of pensions rests on death rates above the fitted ages.

    `pensions` has population, age, first_age (of payment) and amount, in the end of `year`. They
    are valued as level annuities at the nation's rates, which serves for a ratio.
    """
    oldest = min(fit.sample.age_range[-1] for fit in projected.fits.values())
    value, above = _annuities(projected.process.advanced(year), pensions, curve, oldest)
    figures = {"oldest": oldest, "share": above / value if value else 0.0}
    if value and projected.spec.closing == "flat":
        closings = {
            name: Closing.of(fit.sample, projected.data[name], "smooth")
            for name, fit in projected.fits.items()
        }
        smooth = replace(projected, closings=closings).process.advanced(year)
        ratio = value / (_annuities(smooth, pensions, curve, oldest)[0] or value)
        if abs(ratio - 1) > _MATERIAL_CLOSING:
            return [Caution("flat-closing", figures | {"ratio": ratio}, decisive=True)]
    if figures["share"] > _MUCH_EXTRAPOLATED:
        return [Caution("value-above-fitted-ages", figures, decisive=True)]
    return []


def _annuities(
    process: MortalityProcess, pensions: pd.DataFrame, curve: YieldCurve, oldest: int
) -> tuple[float, float]:
    """Return the value of all the payments, and of those made at ages above `oldest`."""
    central, total, above = MortalityPaths.central(process), 0.0, 0.0
    amounts = pensions.groupby(["population", "age", "first_age"])["amount"].sum()
    for (population, age, first_age), amount in zip(amounts.index, amounts, strict=True):
        ages = np.arange(min(age, LAST_AGE), LAST_AGE + 1)
        alive = survival(central.cohort_rates(population, ages[0], len(ages))[0])
        values = amount * alive * curve.discount(1 + ages - ages[0]) * (ages >= first_age)
        total, above = total + values.sum(), above + values[ages > oldest].sum()
    return float(total), float(above)


def _about(review: MortalityReview, name: str) -> dict[str, object]:
    """Return the figures that name a model and choose the remedy for its faults."""
    has_trend = getattr(review.fitted[name].spec.model, "cohort_trend", False)
    return {"model": name, "cohort_trend": has_trend}


def _fits(review: MortalityReview, plausible: list[str]) -> Iterator[Caution]:
    for name, projected in review.fitted.items():
        about, decisive = _about(review, name), review.is_decisive(name)
        if failed := [sex for sex, fit in projected.fits.items() if not fit.converged]:
            yield Caution("mortality-not-converged", about | {"populations": failed}, decisive)
        elif name not in plausible:
            years = review.cohort.central(projected)[:, 0].tolist()
            lives = {"age": review.age, "lives": list(zip(projected.fits, years, strict=True))}
            yield Caution("implausible-forecast", about | lives, decisive)
        if name in review.fell_back:
            yield Caution("cohort-trend-dropped", {"model": name})
    spec, trend = review.chosen.spec, review.chosen.trend
    if stuck := np.array(trend.names)[trend.persistence == MOST_PERSISTENT].tolist():
        yield Caution("departures-persist", {"factors": stuck, "fade": 1 - MOST_PERSISTENT})
    if review.drives and isinstance(spec.model, M6 | M7):
        yield Caution("missed-history", {"model": review.name}, "female" in review.chosen.fits)
    if replace(spec, trend=None).is_stochastic and not spec.is_stochastic:
        yield Caution("trend-held-fixed", {"model": review.name}, review.drives)


def _shock_years(projected: ProjectedMortality) -> Iterator[Caution]:
    spec, named = projected.spec, projected.spec.window.shock_years
    own = spec.dummies.get(projected.process.fitted[0], {})
    covered = {year for pattern in own.values() for year in pattern}
    fitted = set(projected.trend.years.tolist())
    if pandemic := sorted(set(plausibility.PANDEMIC_YEARS) & fitted - covered):
        figures = {"years": pandemic, "shock_years": sorted({*pandemic, *named})}
        yield Caution("pandemic-in-fit", figures, decisive=True)
    if outliers := [y for y in plausibility.outlying_years(projected) if y not in pandemic]:
        yield Caution("outlying-years", {"years": outliers}, decisive=True)
    held = {year for data in projected.data.values() for year in data.rates.columns}
    if absent := sorted(named - held):
        yield Caution("shock-years-absent", {"years": absent})


def _reach(review: MortalityReview) -> Iterator[Caution]:
    projected, process = review.chosen, review.process
    if (count := len(projected.trend.years)) < _SHORT_HISTORY:
        yield Caution("short-mortality-history", {"years": count})
    if (oldest := review.fitted_ages.stop - 1) < _LOW_TOP_AGE:
        yield Caution("low-top-age", {"age": oldest}, decisive=True)
    last = int(projected.trend.years[-1])
    if (gap := review.year - last) >= _LONG_GAP:
        counted, weights = process.gap_covariance is not None, process.qk_weights()
        hidden = process.state_covariance(1) - process.covariance
        variance = weights @ (hidden if counted else gap * process.covariance) @ weights
        figures = {"last": last, "gap": gap, "error": float(np.sqrt(variance)), "counted": counted}
        yield Caution("stale-mortality", figures, decisive=gap >= _DECISIVE_GAP)


def _forecast(review: MortalityReview, name: str, sex: str) -> Iterator[Caution]:
    projected = review.fitted[name]
    ages, falls = projected.fits[sex].sample.ages, projected.improvements(sex)
    excess = np.abs(falls - falls.clip(*_PLAUSIBLE_IMPROVEMENT)) * (ages <= _OLDEST_JUDGED_AGE)
    if excess.any():
        worst = excess.argmax()
        figures = {"population": sex, "fall": float(falls[worst]), "age": int(ages[worst])}
        yield Caution(
            "implausible-improvement",
            _about(review, name) | figures | {"years": IMPROVEMENT_YEARS},
            decisive=review.is_decisive(name) and bool(np.mean(excess > 0) > 0.25),
        )


def _noise(review: MortalityReview, sex: str) -> Iterator[Caution]:
    fit = review.chosen.fits[sex]
    if fit.sample.deaths is None:
        return
    deaths = fit.sample.deaths * fit.sample.weighted
    # A year's level is known to 1/√deaths, and a yearly change carries that error twice.
    noise, variance = np.mean(2 / deaths.sum(axis=0)), review.process.qk_volatility(sex) ** 2
    if noise > _NOISY_SHARE * variance > 0:
        figures = {"deaths": float(deaths.sum(axis=0).mean()), "share": min(noise / variance, 1.0)}
        yield Caution("few-deaths", {"population": sex, **figures}, decisive=True)
    if fit.cohort:
        born = int(fit.cohort.born[-1])
        if (youngest := float(deaths[fit.sample.cohorts == born].sum())) < _FEW_COHORT_DEATHS:
            yield Caution("thin-cohort", {"population": sex, "born": born, "deaths": youngest})


def _holdout(review: MortalityReview, holdout: pd.DataFrame) -> Iterator[Caution]:
    shown = ["model", "sex", "first_year", "last_year", "coverage", "nominal_coverage"]
    for row in holdout.to_dict("records"):
        figures = {column: row[column] for column in shown}
        if not row["converged"]:
            yield Caution("holdout-not-converged", figures)
        elif row["model"] == review.name and row["coverage"] < _POOR_COVERAGE:
            yield Caution("holdout-missed", figures)


def checks(review: MortalityReview, source: ScenarioSource | None) -> list[Check]:
    projected, block = review.chosen, Block(review.seed, "mortality check", 0, BLOCK_SIZE)
    paths = source.block(block, review.years).mortality if source else None
    paths = paths or MortalityPaths.simulate(review.process, block, review.years)
    # The closed form knows nothing of pandemics and of new cohorts.
    normal = np.arange(paths.states.shape[2]) < len(projected.dynamics.names)
    paths = replace(paths, states=paths.states * normal)
    failures = sum(not fit.converged for fit in projected.fits.values())
    trend_break = plausibility.trend_break(projected)
    volatility = plausibility.volatility_ratio(projected)
    return [
        Check("mortality-converged", failures, 0, {"model": review.name}),
        Check("mortality-continues", trend_break, plausibility.LARGEST_TREND_BREAK),
        Check("mortality-volatility", volatility, plausibility.LARGEST_VOLATILITY_RATIO),
        *(check for sex in projected.fits for check in _life_expectancy(review, paths, sex)),
    ]


def _life_expectancy(review: MortalityReview, paths: MortalityPaths, sex: str) -> list[Check]:
    """Compare the mean and deviation of the last year's life expectancy with the closed form's."""
    age, years, own = review.age, paths.years, slice(len(review.chosen.dynamics.names))
    covariance = review.process.state_covariance(years)[own, own]
    mean, deviation = life_expectancy_moments(review.process, covariance, sex, age, years)
    values = period_life_expectancy(paths, sex, age, years)
    squares = (values - values.mean()) ** 2
    allowance = _QUADRATURE_ERROR * deviation + 1e-9
    margin = _STANDARD_ERRORS / np.sqrt(len(values))
    about = {"population": sex, "age": age, "year": review.year + years}
    return [
        Check(
            "life-expectancy-drift",
            float(abs(values.mean() - mean)),
            float(margin * deviation + allowance),
            about | {"expected": mean},
        ),
        Check(
            "life-expectancy-spread",
            float(abs(values.std() - deviation)),
            float(margin * squares.std() / max(2 * deviation, 1e-9) + allowance),
            about | {"expected": deviation},
        ),
    ]
