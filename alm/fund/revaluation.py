"""The liabilities on every path and year, without nested simulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from alm.fund.conditions import Conditions, take_paths
from alm.fund.households import Households
from alm.fund.indexation import TabulatedIndexation
from alm.fund.liabilities import Indices, Liabilities
from alm.fund.scheme import Timing
from alm.fund.surrogate import Surrogate, state_at
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

TOLERANCE = 5e-4
"""The fast values are to lie within this share of brute force."""

_RUN_OFF = 1e-6
"""Below this share of all the payments, nothing worth a funding ratio is left."""

Forecast = Callable[[Floats], Floats]
"""From the streams' amounts to the pensions in payment at each later payment."""


@dataclass(frozen=True)
class Valuation:
    """The liabilities at the end of `year`. Paths are on the last axis, which may have length 1.

    rates, alive: each life's death rate in the year, and its survival so far.
    payments, discount: for each later payment.
    """

    year: int
    rates: Floats
    alive: Floats
    indices: Indices
    amounts: Floats
    forecast: Forecast
    payments: Floats
    discount: Floats

    @property
    def value(self) -> Floats:
        return worth(self.payments, self.discount)


@dataclass(frozen=True)
class Revaluer:
    """Values liabilities on paths of one mortality process, for up to `years` years.

    A year that has no surrogate is worked out life by life.
    """

    households: Households
    years: int
    surrogates: dict[int, Surrogate]

    @classmethod
    def exact(cls, liabilities: Liabilities, years: int) -> "Revaluer":
        return cls(Households.of(liabilities), years, {})

    @classmethod
    def fit(cls, liabilities: Liabilities, process: MortalityProcess, years: int) -> "Revaluer":
        homes, surrogates = Households.of(_twice_a_year(liabilities)), {}
        if liabilities.responds_to_longevity:
            sample = MortalityPaths.simulate(process, Block(0, "surrogate", 0, 1_000), years)
            central = homes.rates(MortalityPaths.central(process), 0, years)[:, :, 0]
            alive = np.exp(-np.cumsum(central, axis=0))
            for year in range(1, min(years, last_open_year(liabilities, process)) + 1):
                surrogates[year] = Surrogate.fit(homes, sample, year, alive[year - 1])
        return cls(homes, years, surrogates)

    @property
    def liabilities(self) -> Liabilities:
        return self.households.liabilities

    def values(self, mortality: MortalityPaths, conditions: Conditions) -> Floats:
        """Return the value at the end of each year, shape (paths, years + 1)."""
        paths = max(mortality.paths, len(conditions.log_inflation))
        values = np.zeros((mortality.years + 1, paths))
        for valuation in self.valuations(mortality, conditions):
            values[valuation.year] = valuation.value
        return values.T

    def valuations(self, mortality: MortalityPaths, conditions: Conditions) -> Iterator[Valuation]:
        """Yield a valuation for each year of the paths, up to that of the last payment."""
        if mortality.years > self.years or mortality.drift is not None:
            raise InputError(
                f"This revaluer serves paths of up to {self.years} years with no added drift. "
                "Fit another, or use Liabilities.value_at."
            )
        liabilities, homes = self.liabilities, self.households
        deviations = conditions.outlook.deviation[: liabilities.years]
        tables = {
            rule: TabulatedIndexation.of(rule, deviations)
            for rule in liabilities.scheme.rules
            if rule.is_option and deviations.any() and self.surrogates
        }
        rates, alive = np.zeros((len(homes.ages), 1)), np.ones((len(homes.ages), 1))
        for year in range(min(mortality.years, liabilities.years) + 1):
            if year:
                known, seen = mortality.known_at(year), conditions
                rates = homes.rates(known, year - 1, 1)[0]
                alive = alive * np.exp(-rates)
            else:  # every path starts alike
                known, seen = MortalityPaths.central(mortality.process), conditions.take([0])
            indices = liabilities.indices(seen, year, tables if year else None)
            amounts, forecast = liabilities.amounts(indices, year), self._forecast(known, alive)
            payments = forecast(amounts) * liabilities.uplift(indices, year)
            discount = liabilities.discount(seen, year)
            yield Valuation(year, rates, alive, indices, amounts, forecast, payments, discount)

    def _forecast(self, known: MortalityPaths, alive: Floats) -> Forecast:
        year, liabilities = known.years, self.liabilities
        if not (surrogate := self.surrogates.get(year)):
            first = year * liabilities.scheme.timing.parts
            return lambda amounts: liabilities.surviving(known, amounts)[first:]
        streams = self.households.streams_at(year)
        terms = self.households.terms(alive, streams)
        pensions = partial(surrogate.pensions, terms, surrogate.polynomials(state_at(known, year)))
        return lambda amounts: pensions(amounts[streams])


def worth(payments: Floats, discount: Floats) -> Floats:
    """Return the value, (paths,), of payments and discount factors, each (payments, paths)."""
    value: Floats = np.einsum("jp,jp->p", payments, discount)
    return value


def last_open_year(liabilities: Liabilities, process: MortalityProcess) -> int:
    """Return the last year at whose end the liabilities have not run off."""
    book = liabilities.book
    pensions = book.pensions + liabilities.scheme.accrual * book.earners
    surviving = liabilities.surviving(MortalityPaths.central(process), pensions[:, None])[:, 0]
    left = np.cumsum((surviving * np.abs(liabilities.level + liabilities.linked))[::-1])[::-1]
    return int(np.sum(left[:: liabilities.scheme.timing.parts] > _RUN_OFF * left[0])) - 1


def largest_error(
    liabilities: Liabilities,
    values: Floats,
    mortality: MortalityPaths,
    conditions: Conditions,
    paths: Sequence[int],
) -> float:
    """Return the largest relative gap between `values` and brute force, on some of the paths."""
    mortality = replace(mortality, states=take_paths(mortality.states, paths))
    conditions, last = conditions.take(paths), last_open_year(liabilities, mortality.process)
    errors = [
        take_paths(values, paths)[:, year] / liabilities.value_at(year, mortality, conditions) - 1
        for year in range(min(values.shape[1] - 1, last) + 1)
    ]
    return float(np.abs(errors).max())


def _twice_a_year(liabilities: Liabilities) -> Liabilities:
    """Replace many payments a year by the two of Gauss's rule, which differ by about 1e-8."""
    timing = liabilities.scheme.timing
    if timing.parts <= 2:
        return liabilities
    deviation = float(np.std(timing.fractions))
    later = (np.array(timing.fractions) - timing.mean + deviation) / (2 * deviation)
    shares = np.column_stack([1 - later, later])
    twice = Timing((timing.mean - deviation, timing.mean + deviation))
    return replace(
        liabilities,
        level=(liabilities.level.reshape(-1, timing.parts) @ shares).ravel(),
        linked=(liabilities.linked.reshape(-1, timing.parts) @ shares).ravel(),
        scheme=replace(liabilities.scheme, timing=twice),
    )
