"""Improvements in mortality as a regulator or an actuary prescribes them, in place of a forecast.

    q(x, y) = q(x, y − 1) × (1 − r(x, y))

q is the death probability at age x in calendar year y. A model's shocks move about the result.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.closing import AGE_OF_NO_IMPROVEMENT
from scenarios.mortality.paths import CERTAIN_DEATH
from scenarios.mortality.process import LAST_AGE, MortalityProcess
from scenarios.mortality.sample import Ints

CONVERGENCE_YEARS = 20
FULL_RATE_AGE = 85

_AGES = np.arange(LAST_AGE)
_LARGEST_RATE = 0.5


@dataclass(frozen=True)
class ImprovementScale:
    """r(x, y) as decimals, with ages down and calendar years across, such as Scale MP-2020.

    The last year holds for ever, and the nearest age serves those that are not in the table.
    """

    rates: pd.DataFrame

    def __post_init__(self) -> None:
        _require_whole(self.rates, "improvement scale")
        if (worst := float(self.rates.abs().to_numpy().max())) >= _LARGEST_RATE:
            raise InputError(
                f"The improvement scale holds a rate of {worst:g}, which reads as {worst:.0%} a "
                "year. For one and a half percent, write 1.5% or 0.015."
            )

    def at(self, years: Ints) -> Floats:
        """Return r, (LAST_AGE, years)."""
        return _at(self.rates, years)


@dataclass(frozen=True)
class ProjectionTable:
    """q(x, y), with ages down and calendar years across, such as the Dutch AG table.

    Its last year's improvements hold for ever. On a base table, it acts as the scale it implies.
    """

    q: pd.DataFrame

    def __post_init__(self) -> None:
        _require_whole(self.q, "projection table")
        if len(self.q.columns) < 2 or not ((self.q > 0) & (self.q <= 1)).to_numpy().all():
            raise InputError(
                "A projection table needs two years or more of death probabilities, each above 0 "
                "and at most 1. Check its units."
            )

    @property
    def rates(self) -> pd.DataFrame:
        """The scale that it implies, from its second year on."""
        q = self.q.sort_index(axis=1)
        return (1 - q / q.shift(axis=1)).iloc[:, 1:]

    def at(self, years: Ints) -> Floats:
        """Return r, (LAST_AGE, years)."""
        return _at(self.rates, years)

    def starting(self, year: int, elsewhere: Floats) -> Floats:
        """Return q in `year`, (LAST_AGE,), and `elsewhere` at the ages that the table lacks.

        A table may start in the year after, which is the first in which anyone dies.
        """
        first, last = _span(self.q.columns)
        if not first - 1 <= year <= last:
            raise InputError(
                f"The projection table runs from {first} to {last}, so it cannot serve a valuation "
                f"at the end of {year}. Give a table that covers {year + 1}."
            )
        q = self.q[max(year, first)].reindex(_AGES).to_numpy(float)
        if year < first:
            q = q / (1 - self.at(np.array([first]))[:, 0])
        return np.where(np.isnan(q), elsewhere, q)


@dataclass(frozen=True)
class LongTermRate:
    """Today's improvements go in a straight line, over 20 years, to `rate`.

    That rate holds to age 85, and fades to none at 110.
    """

    rate: float

    def __post_init__(self) -> None:
        if not abs(self.rate) < 0.1:
            raise InputError(
                f"A long-term rate of {self.rate:g} reads as {self.rate:.0%} a year. "
                "For one and a half percent, write 1.5% or 0.015."
            )

    def scale(self, process: MortalityProcess, population: str) -> ImprovementScale:
        """Return the scale that starts from the improvements which `process` forecasts next."""
        q = -np.expm1(-np.exp(process.central[process.position(population), :, :2]))
        today = 1 - q[:, 1] / q[:, 0]
        final = self.rate * np.interp(_AGES, [FULL_RATE_AGE, AGE_OF_NO_IMPROVEMENT], [1.0, 0.0])
        steps = np.arange(CONVERGENCE_YEARS + 1)
        rates = today[:, None] + np.outer(final - today, steps / CONVERGENCE_YEARS)
        return ImprovementScale(pd.DataFrame(rates, _AGES, process.year + steps))


Improvements = ImprovementScale | ProjectionTable | LongTermRate


def improved_rates(
    process: MortalityProcess,
    population: str,
    improvements: Improvements,
    base: Floats | None = None,
    base_year: int | None = None,
) -> Floats:
    """Return log central death rates to stand for a population's in `process.central`.

    `base`, (LAST_AGE,), holds the central death rates of `base_year`. By default that is the
    process's year, and the rates are the process's own or, for a projection table, that table's.
    """
    base_year = process.year if base_year is None else base_year
    if isinstance(improvements, LongTermRate):
        improvements = improvements.scale(process, population)
    own = np.exp(process.central[process.position(population), :, 0])
    start = -np.expm1(-(own if base is None else base))
    if base is None and isinstance(improvements, ProjectionTable):
        start = improvements.starting(base_year, start)
    else:
        refuse_short_scale(improvements, base_year, process.year)
    first, last = min(base_year, process.year), process.year + process.central.shape[2] - 1
    kept = np.cumprod(1 - improvements.at(np.arange(first + 1, last + 1)), axis=1)
    kept = np.hstack([np.ones((LAST_AGE, 1)), kept])
    q = start[:, None] * kept[:, process.year - first :] / kept[:, [base_year - first]]
    # A probability of 1 ends the table, and no scale moves it.
    certain = (q >= 1) | (start[:, None] >= 1)
    return np.log(np.where(certain, CERTAIN_DEATH, -np.log1p(-np.where(certain, 0.5, q))))


def refuse_short_scale(
    improvements: ImprovementScale | ProjectionTable, base_year: int, valuation_year: int
) -> None:
    """Refuse improvements that cannot carry the rates of `base_year` to the valuation."""
    first, last = _span(improvements.rates.columns)
    if last < base_year:
        raise InputError(
            f"The improvements end in {last}, before {base_year}, the year of the death rates that "
            "they are to improve. Give a later scale, or check the base table's year."
        )
    if first > (needed := min(base_year, valuation_year) + 1):
        raise InputError(
            f"The improvements start in {first}, but they are needed from {needed}. "
            "Give a scale that covers those years, or a base table of a later year."
        )


def _span(labels: pd.Index) -> tuple[int, int]:
    return int(labels.min()), int(labels.max())


def _at(rates: pd.DataFrame, years: Ints) -> Floats:
    ages = _AGES.clip(*_span(rates.index))
    return rates.loc[ages, years.clip(*_span(rates.columns))].to_numpy(float)


def _require_whole(table: pd.DataFrame, kind: str) -> None:
    for labels, word in ((table.index, "age"), (table.columns, "year")):
        if not len(labels) or not pd.api.types.is_integer_dtype(labels) or labels.has_duplicates:
            raise InputError(f"The {kind} must name each {word} once, as a whole number.")
        if missing := sorted(set(range(*_span(labels))) - set(labels)):
            raise InputError(f"The {kind} skips the {word} {missing[0]}. Add it.")
    if len(holes := np.argwhere(~np.isfinite(table.to_numpy(float)))):
        age, year = table.index[holes[0, 0]], table.columns[holes[0, 1]]
        raise InputError(f"The {kind} has no figure for age {age} in {year}. Fill it in.")
