"""Tests of the fit, and of the paths against the fit."""

from dataclasses import replace

import numpy as np

from alm.study.outcome import Check
from alm.study.sections.mortality.context import Context
from scenarios.blocks import BLOCK_SIZE, Block
from scenarios.generator import ScenarioGenerator
from scenarios.mortality import plausibility
from scenarios.mortality.outlook import life_expectancy_moments, period_life_expectancy
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.projection import ProjectedMortality

_STANDARD_ERRORS = 4
# The reference is a quadrature. Its error is under this share of the standard deviation.
_QUADRATURE_ERROR = 0.02
_REMEDY = 'Try shocks = "normal" under [markets]. If it still fails, do not use these paths.'


def checks(context: Context) -> list[Check]:
    paths = _index_paths(context)
    convergence = Check(
        "The mortality fit converged",
        value=sum(not fit.converged for fit in context.chosen.fits.values()),
        limit=0,
        meaning=f"Populations for which the fit of {context.name} did not reach an optimum.",
        remedy="Choose a simpler model, narrow `ages`, or set `clip_cohorts`.",
    )
    each = [_life_expectancy(context, paths, sex) for sex in context.process.populations]
    return [convergence, *_continuity(context.chosen), *(check for pair in each for check in pair)]


def _continuity(projected: ProjectedMortality) -> tuple[Check, Check]:
    remedy = "Choose a model without a cohort effect, or other `ages` or `years`."
    return (
        Check(
            "The mortality forecast continues the past",
            value=plausibility.trend_break(projected),
            limit=plausibility.LARGEST_TREND_BREAK,
            meaning="Gap between the forecast and the fitted yearly fall in death rates.",
            remedy=remedy,
        ),
        Check(
            "Mortality risk is like the past's",
            value=plausibility.volatility_ratio(projected),
            limit=plausibility.LARGEST_VOLATILITY_RATIO,
            meaning="Yearly volatility of simulated death rates, over that of the fitted ones.",
            remedy=remedy,
        ),
    )


def _index_paths(context: Context) -> MortalityPaths:
    """Return paths drawn as the study draws them, with only the period indices left moving."""
    run, years = context.run, context.run.study.years
    block = Block(run.study.seed, "mortality check", 0, BLOCK_SIZE)
    paths = None
    if run.has_history and run.process:
        generator = ScenarioGenerator(run.economy, run.process, run.shock_fit.shocks)
        paths = generator.block(block, years).mortality
    paths = paths or MortalityPaths.simulate(context.process, block, years)
    moving = np.arange(paths.states.shape[2]) < len(context.chosen.trend.names)
    return replace(paths, states=paths.states * moving)


def _life_expectancy(context: Context, paths: MortalityPaths, sex: str) -> tuple[Check, Check]:
    age, years = context.age, paths.years
    covariance = context.chosen.trend.forecast_covariance(years)
    mean, deviation = life_expectancy_moments(context.process, covariance, sex, age, years)
    values = period_life_expectancy(paths, sex, age, years)
    squares = (values - values.mean()) ** 2
    allowance = _QUADRATURE_ERROR * deviation + 1e-9
    margin = _STANDARD_ERRORS / np.sqrt(len(values))
    subject = f"life expectancy at {age} in {context.year + years}"
    return (
        Check(
            f"Life expectancy has the fitted drift ({sex})",
            value=float(abs(values.mean() - mean)),
            limit=float(margin * deviation + allowance),
            meaning=f"Gap in years between the paths' mean {subject} and the model's {mean:.2f}.",
            remedy=_REMEDY,
        ),
        Check(
            f"Life expectancy has the fitted spread ({sex})",
            value=float(abs(values.std() - deviation)),
            limit=float(margin * squares.std() / max(2 * deviation, 1e-9) + allowance),
            meaning=(
                f"Gap in years between the paths' standard deviation of {subject} and the "
                f"model's {deviation:.2f}."
            ),
            remedy=_REMEDY,
        ),
    )
