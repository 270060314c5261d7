"""The fitted models under review, and the choices behind their tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.analyses.findings import Note
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality import stochastic_trend
from scenarios.mortality.closing import AGE_OF_NO_IMPROVEMENT
from scenarios.mortality.outlook import Cohort
from scenarios.mortality.process import LAST_AGE, MortalityProcess
from scenarios.mortality.projection import ProjectedMortality, QkKind

USUAL_AGE = 65
USUAL_ANNUITY_RATE = 0.03
MOST_PATHS = 4_000
"""Enough for a fan's 5th percentile to within 0.04 standard deviations."""


@dataclass(frozen=True)
class MortalityReview:
    """`fitted` holds models of the same data, by name. The first is shown in depth.

    valuation_year: year 0, if that is after the data. years: how far the fans reach beyond it.
    report_age: the age at which life expectancy is followed; by default the fitted one nearest 65.
    discount: the curve, or the flat rate, of annuity values.
    resamples: bootstrap refits. holdout_years: the last years on which each model is also scored.
    drives: whether decisions rest on the first model, which makes doubts of it decisive.
    fell_back: the models that lost their cohort trend in `fit_with_fallback`.
    """

    fitted: Mapping[str, ProjectedMortality]
    valuation_year: int = 0
    years: int = 30
    paths: int = MOST_PATHS
    seed: int = 0
    report_age: int | None = None
    discount: YieldCurve | float = USUAL_ANNUITY_RATE
    resamples: int = 0
    holdout_years: int = 0
    qk: QkKind = "index"
    real_time_from: int | None = None
    drives: bool = True
    fell_back: Collection[str] = ()

    @property
    def name(self) -> str:
        return next(iter(self.fitted))

    @property
    def chosen(self) -> ProjectedMortality:
        return self.fitted[self.name]

    @property
    def year(self) -> int:
        return max(self.valuation_year, self.chosen.last_year)

    @property
    def fitted_ages(self) -> range:
        """The ages that are fitted in every population."""
        spans = [fit.sample.age_range for fit in self.chosen.fits.values()]
        return range(max(span.start for span in spans), min(span.stop for span in spans))

    @property
    def age(self) -> int:
        if self.report_age is not None:
            return self.report_age
        return min(max(USUAL_AGE, self.fitted_ages.start), self.fitted_ages.stop - 1)

    @property
    def fan_paths(self) -> int:
        return min(self.paths, MOST_PATHS)

    @cached_property
    def process(self) -> MortalityProcess:
        return self.chosen.process.advanced(self.year)

    @cached_property
    def cohort(self) -> Cohort:
        given = self.discount
        curve = given if isinstance(given, YieldCurve) else YieldCurve.flat(given)
        return Cohort(self.age, self.year, np.exp(curve.log_discounts))

    def is_decisive(self, model: str) -> bool:
        return self.drives and model == self.name

    def notes(self) -> list[Note]:
        projected, spec = self.chosen, self.chosen.spec
        sample, last = next(iter(projected.fits.values())).sample, int(projected.trend.years[-1])
        smoothed = spec.is_stochastic and spec.start == "fitted"
        model = {
            "model": self.name,
            "populations": list(projected.fits),
            "ages": [int(sample.ages[0]), sample.age_range[-1]],
            "years": [projected.first_year, projected.last_year],
            "start": "smoothed" if smoothed else spec.start,
            "last": last,
            "has_deaths": sample.deaths is not None,
        }
        ends = {"fades_by": AGE_OF_NO_IMPROVEMENT, "last_age": LAST_AGE}
        rate = None if isinstance(self.discount, YieldCurve) else self.discount
        notes = [
            Note("mortality-model", model),
            Note("other-ages", {"closing": spec.closing, **ends}),
            Note("longevity-shock", {"kind": self.qk}),
            Note("annuity-values", {"rate": rate}),
            Note("mortality-fan", {"paths": self.fan_paths}),
        ]
        if spec.is_stochastic:
            slope = {
                "volatility": stochastic_trend.SLOPE_VOLATILITY,
                "persistence": stochastic_trend.SLOPE_PERSISTENCE,
                "full_to": stochastic_trend.FULL_SLOPE_AGE,
            }
            notes.append(Note("stochastic-trend", slope | ends))
        if len(projected.shock_years):
            notes.append(Note("shock-years", {"years": projected.shock_years.tolist()}))
        if last < self.year:
            gap = {"last": last, "year": self.year, "counted": spec.is_stochastic}
            notes.append(Note("mortality-gap", gap))
        if empty := sum(int(np.isnan(fit.sample.rates).sum()) for fit in projected.fits.values()):
            notes.append(Note("empty-cells", {"count": empty}))
        if jumps := self.process.jumps:
            size = float(np.expm1(jumps.mean))
            notes.append(Note("pandemics", {"probability": jumps.probability, "size": size}))
        if len(projected.fits) > 1:
            coherent = [name for name, own in self.fitted.items() if own.spec.coupling == "li-lee"]
            notes.append(Note("populations", {"coherent": coherent, "shared": spec.is_stochastic}))
        return notes


def stacked(frames: Mapping[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """Return the frames one below another, with their keys as the first columns."""
    joined = pd.concat(frames.values(), ignore_index=True)
    keys = pd.DataFrame(list(frames), columns=list(names))
    keys = keys.loc[keys.index.repeat([len(frame) for frame in frames.values()])]
    return pd.concat([keys.reset_index(drop=True), joined], axis=1)


def percentiles(values: Floats, levels: tuple[int, ...] = (5, 25, 50, 75, 95)) -> dict[str, Floats]:
    """Return the columns p5, p25 and so on, over the first axis of `values`."""
    found = np.percentile(np.sort(values, axis=0), levels, axis=0)  # sorting is the quicker
    return {f"p{level}": row for level, row in zip(levels, found, strict=True)}
