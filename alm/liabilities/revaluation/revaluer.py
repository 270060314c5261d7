"""The liabilities on every path and year, without nested simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from alm.liabilities.conditions import Conditions, take_paths
from alm.liabilities.indexation import Indexation, TabulatedIndexation
from alm.liabilities.liabilities import Indices, Liabilities
from alm.liabilities.revaluation.households import Households
from alm.liabilities.revaluation.surrogate import Forecast, Surrogate
from alm.liabilities.scheme import Timing
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

TOLERANCE = 5e-4
"""The fast values are to lie within this share of brute force."""

_ROUNDING = 1e-12
_RUN_OFF = 1e-6
"""Below this share of all the payments, nothing worth a funding ratio is left."""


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
    """Values liabilities fast, at each year's end, on paths of one mortality process.

    central: what 1 in each stream pays on the central forecast, (times, streams).
    A year with no surrogate is worked out life by life, until the liabilities have run off.
    """

    households: Households
    process: MortalityProcess
    years: int
    central: Floats
    surrogates: dict[int, Surrogate | None] = field(default_factory=dict)

    @classmethod
    def exact(cls, liabilities: Liabilities, process: MortalityProcess, years: int) -> "Revaluer":
        """Return the slow revaluer that approximates nothing."""
        each_stream = np.eye(len(liabilities.book.members))
        central = liabilities.surviving(MortalityPaths.central(process), each_stream)
        return cls(Households.of(liabilities), process, years, central)

    @classmethod
    def fit(cls, liabilities: Liabilities, process: MortalityProcess, years: int) -> "Revaluer":
        """Return the fast revaluer. It draws its own sample of the process, always the same."""
        exact, surrogates = cls.exact(_twice_a_year(liabilities), process, years), {}
        if liabilities.responds_to_longevity:
            homes = exact.households
            sample = MortalityPaths.simulate(process, Block(0, "surrogate", 0, 1_000), years)
            rates = homes.rates(MortalityPaths.central(process), 0, years)[:, :, 0]
            alive = np.exp(-np.cumsum(rates.T, axis=0))
            for year in range(1, min(years, exact.last_open_year) + 1):
                surrogates[year] = Surrogate.fit(homes, sample, year, alive[year - 1])
        return replace(exact, surrogates=surrogates)

    @cached_property
    def last_open_year(self) -> int:
        """The last year at whose end the liabilities have not run off."""
        liabilities = self.liabilities
        pensions = self._on_central_forecast(0, self.households.typical[:, None])[:, 0]
        left = np.cumsum((pensions * (liabilities.level + liabilities.linked))[::-1])[::-1]
        return int(np.sum(left[:: liabilities.scheme.timing.parts] > _RUN_OFF * left[0])) - 1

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
        foreign = not np.array_equal(mortality.process.central, self.process.central)
        if foreign or mortality.years > self.years or mortality.drift is not None:
            raise InputError(
                f"This revaluer serves paths of up to {self.years} years, of the process that it "
                "was fitted to, with no added drift. Fit another, or use Liabilities.value_at."
            )
        liabilities, calm = self.liabilities, np.abs(mortality.states).max() < _ROUNDING
        certain = calm or not liabilities.responds_to_longevity
        later = conditions.in_single_precision() if self.surrogates and not certain else conditions
        tables = self._tables(conditions.outlook.deviation[: liabilities.years])
        for year, (rates, alive, forecast) in enumerate(self._deaths(mortality, certain)):
            seen = later if year else conditions.take([0])  # every path starts alike
            indices = liabilities.indices(seen, year, tables if year else None)
            amounts = liabilities.amounts(indices, year)
            payments = forecast(amounts) * liabilities.uplift(indices, year)
            discount = liabilities.discount(seen, year)
            yield Valuation(year, rates, alive, indices, amounts, forecast, payments, discount)

    def _tables(self, deviations: Floats) -> dict[Indexation, TabulatedIndexation]:
        """Return quick stand-ins for the rules with a cap or floor, unless all is to be exact."""
        rules = self.liabilities.scheme.rules if self.surrogates and deviations.any() else set()
        return {rule: TabulatedIndexation.of(rule, deviations) for rule in rules if rule.is_option}

    def _deaths(
        self, mortality: MortalityPaths, certain: bool
    ) -> Iterator[tuple[Floats, Floats, Forecast]]:
        """Yield each year's death rates, the survival so far, and the forecast from there."""
        homes, parts = self.households, self.liabilities.scheme.timing.parts
        if certain:
            mortality = replace(mortality, states=0 * mortality.states[:1])
        alive = np.ones((len(homes.ages) + 1, 1))
        yield 0 * alive, alive, partial(self._on_central_forecast, 0)
        for year in range(1, min(mortality.years, self.liabilities.years) + 1):
            known = mortality.known_at(year)
            if not certain and (surrogate := self.surrogates.get(year)):
                rates, alive, forecast = surrogate.advance(homes, known, alive)
            else:
                rates = homes.rates(known, year - 1, 1)[:, 0]
                alive = alive * np.exp(-rates)
                forecast = partial(self._on_central_forecast, year * parts)
                if not certain and year <= self.last_open_year:
                    forecast = partial(self._life_by_life, known, year * parts)
            yield rates, alive, forecast

    def _on_central_forecast(self, first: int, amounts: Floats) -> Floats:
        central = self.central[first:]
        return central @ amounts if len(amounts) else central

    def _life_by_life(self, known: MortalityPaths, first: int, amounts: Floats) -> Floats:
        return self.liabilities.surviving(known, amounts)[first:]


def worth(payments: Floats, discount: Floats) -> Floats:
    """Return the value, (paths,), of payments and discount factors, each (payments, paths)."""
    value: Floats = np.einsum("jp,jp->p", payments, discount)
    return value


def largest_error(
    liabilities: Liabilities,
    values: Floats,
    mortality: MortalityPaths,
    conditions: Conditions,
    paths: Sequence[int],
) -> float:
    """Return how far, relatively, `values` (paths, years) lie from brute force on some paths."""
    mortality = replace(mortality, states=take_paths(mortality.states, paths))
    conditions = conditions.take(paths)
    errors = [
        take_paths(values, paths)[:, year] / liabilities.value_at(year, mortality, conditions) - 1
        for year in range(values.shape[1])
    ]
    return float(np.abs(errors).max())


def _twice_a_year(liabilities: Liabilities) -> Liabilities:
    """Replace many payments a year by the two of Gauss's rule, which differ by about 1e-7."""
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
