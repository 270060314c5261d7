"""What the parts of the mortality section share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from alm.study.keys.mortality import MortalityKeys
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.outlook import Cohort
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality

if TYPE_CHECKING:
    from alm.study.run import Run

USUAL_AGE = 65
USUAL_ANNUITY_RATE = 0.03
MOST_PATHS = 4_000
"""Enough for a fan's 5th percentile to within 0.04 standard deviations."""


@dataclass(frozen=True)
class Context:
    """`fitted` holds every model of death rates by name; the tables of one model use the first."""

    run: "Run"
    keys: MortalityKeys
    fitted: Mapping[str, ProjectedMortality]

    @property
    def name(self) -> str:
        return next(iter(self.fitted))

    @property
    def chosen(self) -> ProjectedMortality:
        return self.fitted[self.name]

    @property
    def year(self) -> int:
        return max(self.run.year, self.chosen.last_year)

    @property
    def fitted_ages(self) -> range:
        """The ages that are fitted in every population."""
        spans = [fit.sample.age_range for fit in self.chosen.fits.values()]
        return range(max(span.start for span in spans), min(span.stop for span in spans))

    @property
    def age(self) -> int:
        """The age at which life expectancy is followed."""
        if self.keys.report_age is not None:
            return self.keys.report_age
        return min(max(USUAL_AGE, self.fitted_ages.start), self.fitted_ages.stop - 1)

    @property
    def paths(self) -> int:
        return min(self.run.study.paths, MOST_PATHS)

    @cached_property
    def process(self) -> MortalityProcess:
        return self.chosen.process.advanced(self.year)

    @property
    def annuity_rate(self) -> float | None:
        """The flat rate of annuity values, or None where the study's curve serves."""
        if self.keys.annuity_rate is not None:
            return self.keys.annuity_rate
        has_curve = self.run.inputs.curve is not None or self.run.has_paths
        return None if has_curve else USUAL_ANNUITY_RATE

    @cached_property
    def cohort(self) -> Cohort:
        curve = self.run.curve if self.annuity_rate is None else YieldCurve.flat(self.annuity_rate)
        return Cohort(self.age, self.year, np.exp(curve.log_discounts))


def stacked(frames: Mapping[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """Return the frames one below another, with their keys as the first columns."""
    joined: pd.DataFrame = pd.concat(frames, names=list(names))
    return joined.reset_index(list(names)).reset_index(drop=True)


def percentiles(values: Floats, levels: tuple[int, ...] = (5, 25, 50, 75, 95)) -> dict[str, Floats]:
    """Return the columns p5, p25 and so on, over the first axis of `values`."""
    found = np.percentile(values, levels, axis=0)
    return {f"p{level}": row for level, row in zip(levels, found, strict=True)}
