"""Life expectancy and annuity values on paths, and how uncertain they are."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block, Mapper, in_process
from scenarios.mortality.bootstrap import plan_refits, refit_block, reprojected
from scenarios.mortality.life_table import annuity_value, life_expectancy
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess
from scenarios.mortality.projection import ProjectedMortality
from scenarios.mortality.sample import Ints

MEASURES = ("life_expectancy", "annuity")

_PATHS_A_REFIT = 20
_LIVES_AT_ONCE = 4_000


def period_life_expectancy(paths: MortalityPaths, population: str, age: int, year: int) -> Floats:
    """Return life expectancy at `age` on the rates of one year after year 0, shape (paths,)."""
    return life_expectancy_by_year(paths, population, age, np.array([year]))[:, 0]


def life_expectancy_by_year(
    paths: MortalityPaths, population: str, age: int, years: Ints
) -> Floats:
    """Return period life expectancy, (paths, years), by e(x) = q / m + (1 − q) × e(x + 1)."""
    ages, parts = np.arange(age, LAST_AGE + 1), []
    for some in np.array_split(
        years, min(-(-paths.paths * len(years) // _LIVES_AT_ONCE), len(years))
    ):
        rates = paths.rates(population, ages.repeat(len(some)), np.tile(some, len(ages))).T
        expectancy = np.zeros((len(some), paths.paths))
        for rate in rates.reshape(len(ages), len(some), -1)[::-1]:
            living = np.exp(-rate)
            expectancy = (1 - living) / rate + living * expectancy
        parts.append(expectancy)
    return np.concatenate(parts).T


def life_expectancy_moments(
    process: MortalityProcess, covariance: Floats, population: str, age: int, year: int
) -> tuple[float, float]:
    """Return the mean and deviation of period life expectancy in `year`, without simulating.

    The leading factors are normal with `covariance` by then, and the rest of the state is zero.
    The rule, with two points for each factor, is exact for the mean of any cubic.
    """
    count = len(covariance)
    points = np.sqrt(count) * covariance_root(covariance).T
    states = np.zeros((2 * count, year + 1, len(process.labels)))
    states[:, -1, :count] = np.vstack([points, -points])
    values = period_life_expectancy(MortalityPaths(process, states), population, age, year)
    return float(values.mean()), float(values.std())


@dataclass(frozen=True)
class Cohort:
    """Lives aged `age` at the end of calendar `year`; `discount` is for 0, 1, 2… years on."""

    age: int
    year: int
    discount: Floats

    @property
    def term(self) -> int:
        return LAST_AGE - self.age + 1

    def values(self, paths: MortalityPaths) -> Floats:
        """Return the `MEASURES`, (paths, populations, measures), on paths that start in `year`."""
        names = paths.process.populations
        rates = np.stack([paths.cohort_rates(name, self.age, self.term) for name in names], axis=1)
        return np.stack([life_expectancy(rates), annuity_value(rates, self.discount)], axis=-1)

    def central(self, projected: ProjectedMortality) -> Floats:
        """Return the `MEASURES` on the central forecast, (populations, measures)."""
        process = projected.process.advanced(self.year)
        central: Floats = self.values(MortalityPaths.central(process))[0]
        return central

    def simulated(
        self, projected: ProjectedMortality, rng: np.random.Generator, paths: int
    ) -> Floats:
        """Return the `values` on new paths."""
        process = projected.process.advanced(self.year)
        return self.values(MortalityPaths(process, process.draw_states(rng, paths, self.term)))


@dataclass(frozen=True)
class ParameterUncertainty:
    """A cohort's `values` over bootstrap refits: on their `central` forecasts, and on paths.

    `std_errors` holds, by population, those of the fit's `estimates`.
    """

    central: Floats
    simulated: Floats
    std_errors: dict[str, "pd.Series[float]"]


def parameter_uncertainty(
    projected: ProjectedMortality,
    cohort: Cohort,
    count: int,
    seed: int,
    mapper: Mapper = in_process,
) -> ParameterUncertainty | None:
    """Refit `count` times; return None if fewer than half of the refits converge."""
    blocks = mapper(partial(_measure_refits, projected, cohort), plan_refits(count, seed))
    refits = [refit for block in blocks for refit in block]
    if len(refits) < max(count / 2, 2):
        return None
    central, simulated, estimates = zip(*refits, strict=True)
    errors = {
        name: pd.Series(np.std(own, axis=0, ddof=1), fit.estimates().index)
        for (name, fit), *own in zip(projected.fits.items(), *estimates, strict=True)
    }
    return ParameterUncertainty(np.array(central), np.concatenate(simulated), errors)


def _measure_refits(
    projected: ProjectedMortality, cohort: Cohort, block: Block
) -> list[tuple[Floats, Floats, list[Floats]]]:
    rng, measured = block.rng("trend"), []
    for refit in refit_block(projected, block):
        other = reprojected(projected, refit, rng)
        estimates = [fit.flat_estimates() for fit in refit.values()]
        process = other.process_to(cohort.year + cohort.term).advanced(cohort.year)
        states = process.draw_states(rng, _PATHS_A_REFIT, cohort.term)
        values = cohort.values(MortalityPaths(process, np.concatenate([0 * states[:1], states])))
        measured.append((values[0], values[1:], estimates))
    return measured
