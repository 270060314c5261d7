"""The one form that every mortality model takes to drive scenarios.

    log m(population, age, year) = central forecast + loadings · state + cohort deviation

The state holds zero-mean deviations that start at zero. Year 0 is the valuation year; a life aged
x at its end meets the rate of age x in year 1, of age x + 1 in year 2, and so on.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats, covariance_root
from scenarios.errors import InputError, suggest

LAST_AGE = 120
"""Nobody who reaches this age lives through the year."""

FORECAST_YEARS = 300
"""Length of a central forecast: a gap to the valuation date, a projection, then a whole life."""

MOST_PERSISTENT = 0.98
"""The largest share of itself that a term which is meant to die away keeps from year to year."""


@dataclass(frozen=True)
class CohortShocks:
    """Cohort effects not yet estimated. Each year reveals one more, starting with `first_born`.

    A cohort is calendar year minus age. `response[j]` is how far a unit shock moves the log death
    rates of those born j years after the cohort that it reveals; shape (FORECAST_YEARS,).
    """

    populations: tuple[str, ...]
    first_born: int
    response: Floats

    def responses(self, born: NDArray[np.int_], years: NDArray[np.int_], count: int) -> Floats:
        """Return how the shocks of years 1…count move each cell's log rate, (cells, count).

        A cell is a cohort in one of `years`, and no shock of a later year reaches back to it.
        """
        lag = (born - self.first_born)[:, None] - np.arange(count)
        known = (lag >= 0) & (np.arange(count) < years[:, None])
        return np.where(known, self.response[lag.clip(0, len(self.response) - 1)], 0.0)


@dataclass(frozen=True)
class Jumps:
    """Pandemics: with `probability` a year, a normal jump of this mean and deviation.

    `direction`, shape (factors,), is what a jump of 1 adds to the state. Jumps are independent of
    qk, and are not in the central forecast.
    """

    probability: float
    mean: float
    deviation: float
    direction: Floats


@dataclass(frozen=True)
class MortalityProcess:
    """Death rates of some populations from the end of calendar year `year` on.

    central: log central death rates, (populations, LAST_AGE, years + 1); column 0 is `year`.
    loadings: change in log rate for a unit of each factor, (populations, LAST_AGE, factors).
    persistence: the share of each factor left a year later (1 is a random walk), (factors,).
    covariance: of the factors' yearly shocks, (factors, factors).
    qk_loadings: each population's mean loading over its fitted ages, (populations, factors).
    fitted: the populations that qk averages over; any others are only simulated beside them.
    gap_covariance: the doubt about today's state that years without data leave. It comes to light
        in year 1, on top of that year's shock. It covers the leading factors; None ignores gaps.
    risk_horizon: the years of forecast whose revision carries a price of risk; 1 is qk itself.
    """

    year: int
    populations: tuple[str, ...]
    factors: tuple[str, ...]
    central: Floats
    loadings: Floats
    persistence: Floats
    covariance: Floats
    qk_loadings: Floats
    fitted: tuple[str, ...]
    cohorts: tuple[CohortShocks, ...] = ()
    jumps: Jumps | None = None
    gap_covariance: Floats | None = None
    risk_horizon: int = 1

    @property
    def labels(self) -> tuple[str, ...]:
        """Names of the state's columns: the factors, then this year's shock of each cohort term."""
        return self.factors + tuple(f"{term.populations[0]}:cohort" for term in self.cohorts)

    def position(self, population: str) -> int:
        """Return the index of a population on the first axis of `central` and `loadings`."""
        if population not in self.populations:
            raise InputError(
                f'No mortality was fitted for "{population}". '
                f"{suggest(population, self.populations)}"
            )
        return self.populations.index(population)

    def qk_weights(self, population: str | None = None) -> Floats:
        """Return w, shape (factors,), with qk = w · shock, for one population or all fitted."""
        names = self.fitted if population is None else (population,)
        weights: Floats = -self.qk_loadings[[self.position(name) for name in names]].mean(axis=0)
        return weights

    def qk_volatility(self, population: str | None = None) -> float:
        """Return the standard deviation of a year's qk."""
        weights = self.qk_weights(population)
        return float(np.sqrt(max(float(weights @ self.covariance @ weights), 0.0)))

    def revision_weights(self, population: str | None = None) -> Floats:
        """Return w, (factors,), such that w · shock is the year's news of longer lives.

        That is the fall in forecast log rates, averaged over the fitted ages and `risk_horizon`.
        """
        left = self.persistence ** np.arange(self.risk_horizon)[:, None]
        weights: Floats = self.qk_weights(population) * left.mean(axis=0)
        return weights

    def longevity_direction(self, population: str | None = None, first: bool = False) -> Floats:
        """Return the expected shock, (factors,), when a year's news is one deviation above zero.

        The news is that of `revision_weights`. That of the `first` year includes any gap's.
        """
        covariance = self.covariance + first * self._gap
        return _direction(covariance, self.revision_weights(population))

    def state_covariance(self, years: int) -> Floats:
        """Return the covariance of the factors after `years`, without jumps, (factors, factors)."""
        left = np.outer(self.persistence, self.persistence)
        gap = self._gap * left ** (years - 1) if years else 0.0
        return accumulated(self.covariance, self.persistence, years) + gap

    def draw_states(
        self,
        rng: np.random.Generator,
        paths: int,
        years: int,
        unit_qk: Floats | None = None,
        weights: Floats | None = None,
    ) -> Floats:
        """Return states, shape (paths, years + 1, labels), that start at zero.

        `unit_qk`, shape (paths, years), is qk over its volatility, or that of `weights` · shock.
        Shocks are drawn given it, so that they keep their fitted covariance.
        """
        count = len(self.factors)
        # Drawn first, so that the paths of a longer term begin with those of a shorter.
        late = rng.standard_normal((paths, count)) if self._gap.any() else None
        draws = rng.standard_normal((years, paths, len(self.labels)))
        states = np.zeros((years + 1, paths, len(self.labels)))
        states[1:, :, count:] = draws[..., count:]
        shocks = np.matmul(draws[..., :count], self._root.T, out=states[1:, :, :count])
        weights = self.qk_weights() if weights is None else weights
        if unit_qk is not None and (variance := weights @ self.covariance @ weights) > 0:
            own = shocks @ weights / np.sqrt(variance)
            shocks += (unit_qk.T - own)[..., None] * _direction(self.covariance, weights)
        if late is not None:
            shocks[:1] += late @ covariance_root(self._gap).T
        if jumps := self.jumps:
            strikes = rng.random((years, paths)) < jumps.probability
            sizes = rng.normal(jumps.mean, jumps.deviation, (years, paths))
            shocks += (strikes * sizes)[..., None] * jumps.direction
        carried(shocks, self.persistence)
        return states.transpose(1, 0, 2)

    def advanced(self, year: int) -> "MortalityProcess":
        """Return the process from the end of a later year, reached along the central forecast."""
        refuse_gap(self.year, year)
        gap = year - self.year
        cohorts = tuple(replace(term, first_born=term.first_born + gap) for term in self.cohorts)
        later = replace(self, year=year, central=self.central[:, :, gap:], cohorts=cohorts)
        if self.gap_covariance is None:
            return later
        return replace(later, gap_covariance=self.state_covariance(gap + 1) - self.covariance)

    def with_central(self, name: str, log_rates: Floats, like: str) -> "MortalityProcess":
        """Return the process with a population that has the shocks of `like` about `log_rates`.

        `log_rates` has shape (LAST_AGE, years + 1). A population already called `name` is replaced.
        """
        populations = tuple(dict.fromkeys((*self.populations, name)))
        rows = [self.position(like if each == name else each) for each in populations]
        central = self.central[rows]
        central[populations.index(name)] = log_rates
        cohorts = tuple(
            replace(term, populations=(*term.populations, name))
            if like in term.populations and name not in term.populations
            else term
            for term in self.cohorts
        )
        return replace(
            self,
            populations=populations,
            central=central,
            loadings=self.loadings[rows],
            qk_loadings=self.qk_loadings[rows],
            cohorts=cohorts,
        )

    @cached_property
    def _root(self) -> Floats:
        return covariance_root(self.covariance)

    @property
    def _gap(self) -> Floats:
        """The `gap_covariance`, over all the factors."""
        gap = np.zeros_like(self.covariance)
        if (given := self.gap_covariance) is not None:
            gap[: len(given), : len(given)] = given
        return gap


def accumulated(covariance: Floats, persistence: Floats, years: int) -> Floats:
    """Return the covariance of factors after `years` of shocks: Σⱼ Pʲ × covariance × Pʲ."""
    left = np.outer(persistence, persistence) ** np.arange(years)[:, None, None]
    total: Floats = covariance * left.sum(axis=0)
    return total


def carried(shocks: Floats, persistence: Floats) -> Floats:
    """Return x(t) = persistence × x(t − 1) + shock(t), in place. Years are on the first axis."""
    kept = np.broadcast_to(persistence, shocks.shape[1:]).copy()  # so that a year is one long loop
    for before, now in pairwise(shocks):
        now += kept * before
    return shocks


def _direction(covariance: Floats, weights: Floats) -> Floats:
    """Return E[shock | weights · shock is one deviation above zero]."""
    variance = float(weights @ covariance @ weights)
    return covariance @ weights / np.sqrt(variance) if variance > 0 else 0 * weights


def refuse_gap(last_fitted: int, year: int) -> None:
    """Refuse a valuation that lies before the last fitted year, or too long after it."""
    if not 0 <= year - last_fitted <= 30:
        raise InputError(
            f"Mortality is fitted to {last_fitted}, which cannot serve a valuation in {year}. "
            "End the mortality `years` at most 30 years before the valuation, and not after it."
        )
