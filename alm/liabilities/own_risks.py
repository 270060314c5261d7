"""The longevity risks that are the fund's own: the level of its death rates, and sampling.

The level ε is added to all its log death rates. Each year's deaths, of which E are expected,
reveal it:

    estimate′ = (precision × estimate + E × ε + √E × noise) / (precision + E),  precision′ += E

The noise is the luck in those same deaths, so the best estimate is a martingale.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from alm.liabilities.benefits import Benefits, household_pension
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.members import book_of
from alm.liabilities.paths import SamplingError
from alm.liabilities.sensitivities import StreamValues
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths

REVEALED_WITHOUT_MEMBERS = 0.15
"""The share of the level's remaining variance that a year reveals, where deaths are not counted."""

_LARGE = 0.009
"""A member with more than this share of the fund's squared pensions is followed one by one."""


@dataclass(frozen=True)
class OwnRisks:
    """The fund's own longevity risks, on top of the nation's trend.

    mortality_error: the standard error of its level of log death rates.
    sampling: whether its deaths are random, given its death rates.
    dispersion: the standard deviation of the pensions within a row of members, over their mean.
    """

    mortality_error: float = 0.0
    sampling: bool = False
    dispersion: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.mortality_error <= 1 and self.dispersion >= 0):
            raise InputError("mortality_error and dispersion are 0 or more. Write 5% as 0.05.")


def error_from_deaths(benefits: Benefits, deaths: float) -> float:
    """Return the standard error of a level of death rates that was fitted to so many `deaths`.

    It is √(n Σ P² / (Σ P)² / deaths): weighted by their pensions P, n members count for fewer.
    """
    book = benefits.book
    pensions = book.pensions.sum() if benefits.members is not None else 0.0
    concentration = book.counts.sum() * book.squares.sum() / pensions**2 if pensions else 1.0
    return float(np.sqrt(concentration / deaths))


@dataclass(frozen=True)
class Membership:
    """A part of the fund, as its largest pensions, one to a stream, and a pool of the rest."""

    pool: Benefits
    largest: Benefits

    @classmethod
    def split(cls, parts: Sequence[Benefits], dispersion: float) -> Iterator["Membership"]:
        large = _LARGE * sum(part.book.squares.sum() for part in parts)
        for part in parts:
            if (rows := part.members) is not None:
                counts = rows["count"].to_numpy(float)
                alike = (counts <= 1) | (dispersion == 0)
                apart = np.floor(counts * (alike & (rows["pension"] ** 2 > large))).astype(int)
                pool = book_of(rows.assign(count=counts - apart), part.scheme, dispersion)
                singles = rows.iloc[np.repeat(np.arange(len(rows)), apart)].assign(count=1.0)
                largest = book_of(singles, part.scheme, merged=False)
                yield cls(*(replace(part, book=book, members=None) for book in (pool, largest)))


@dataclass(frozen=True)
class _Households:
    """Streams on the central forecast, in today's money. Each array is (streams, years + 1).

    alive: the chance that the member is. spouse: that there is a living spouse.
    reserves: of later payments, with the member alive and with only the spouse, (2, …).
    early, late: the year's payments in each state that its start, and its end, decide, (2, …).
    A spouse's life is looked at only once the member has died.
    """

    alive: Floats
    spouse: Floats
    reserves: Floats
    early: Floats
    late: Floats

    @classmethod
    def of(cls, benefits: Benefits, central: MortalityPaths, today: Conditions) -> "_Households":
        timing, married = benefits.timing, benefits.scheme.spouse.married
        if not benefits.book.members:
            none = np.zeros((2, 0, benefits.years + 1))
            return cls(none[0], none[0], none, none, none)
        streams = StreamValues.of(Liabilities(benefits), central, today)

        def yearly(values: Floats, weights: Floats | float = 1.0) -> Floats:
            by_part = values.reshape(*values.shape[:-1], benefits.years, timing.parts)
            sums = (by_part * weights).sum(axis=-1)
            return np.concatenate([sums, 0 * sums[..., :1]], axis=-1)

        def later(values: Floats) -> Floats:
            return np.cumsum(yearly(values)[:, ::-1], axis=1)[:, ::-1]

        alive, spouse = np.exp(-np.cumsum(np.pad(streams.rates, ((0, 0), (0, 0), (1, 0))), axis=2))
        living, dead = (
            household_pension(streams.member, streams.spouse, state, streams.survival[1])
            for state in (1.0, 0.0)
        )
        with_member = later(dead) + _ratio(later((living - dead) * streams.survival[0]), alive)
        reserves = np.array([with_member, _ratio(later(dead), married * spouse)])
        due, fractions = (
            np.array([streams.member, streams.spouse / (married or 1)]),
            np.array(timing.fractions),
        )
        return cls(
            alive, married * spouse, reserves, yearly(due, 1 - fractions), yearly(due, fractions)
        )

    @property
    def chances(self) -> Floats:
        """The chance of each state, (2, streams, years + 1)."""
        return np.array([self.alive, self.spouse * (1 - self.alive)])

    def worth(self, states: Floats, year: int) -> Floats:
        """Return the reserve, and the payments decided, at the end of `year`, shape (3, paths).

        `states` are (2, streams, paths). The payments are of the year before, and of the next.
        """
        amounts = [self.reserves[:, :, year], self.late[:, :, year - 1], self.early[:, :, year]]
        worth: Floats = np.tensordot(amounts, states, 2)
        return worth


@dataclass(frozen=True)
class _Pool:
    """Many lives. Each array is by year, and amounts are in today's money.

    variances: that each year's deaths add, by Hattendorff's theorem. covariances: with the number
    of those deaths. released: the value that those deaths are expected to release.
    """

    households: _Households
    variances: Floats
    covariances: Floats
    released: Floats

    @classmethod
    def of(cls, benefits: Benefits, central: MortalityPaths, today: Conditions) -> "_Pool":
        homes, book = _Households.of(benefits, central, today), benefits.book
        alive, widowed = homes.chances[:, :, :-1]
        dies, spouse_dies = (
            1 - _ratio(each[:, 1:], each[:, :-1]) for each in (homes.alive, homes.spouse)
        )
        member, widow = homes.reserves[:, :, 1:] + homes.late[:, :, :-1]
        wed = homes.spouse[:, 1:]
        at_risk = member - wed * widow
        variances = alive * dies * ((1 - dies) * at_risk**2 + wed * (1 - wed) * widow**2)
        variances += widowed * spouse_dies * (1 - spouse_dies) * widow**2
        # A stream's amounts are those of all its members, who are as (Σ P)² / Σ P² equal ones.
        return cls(
            homes,
            _ratio(book.squares, book.pensions.sum(axis=(0, 1)) ** 2) @ variances,
            -(alive * dies * (1 - dies) * at_risk).sum(axis=0),
            (alive * dies * np.abs(at_risk) + widowed * spouse_dies * widow).sum(axis=0),
        )

    def step(self, ratio: Floats, year: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return real over expected value a year on, and the shock in standard deviations.

        The share that survives has a beta distribution, so it is skewed as deaths are. Its
        variance goes as one over the lives that are left.
        """
        homes = self.households
        value = float(np.vdot(homes.reserves[:, :, year], homes.chances[:, :, year]))
        if not (value > 1e-100 and (variance := self.variances[year] / value**2) > 0):
            return ratio, 0 * ratio
        lost = min(max(self.released[year] / value, 2 * variance), 0.9)
        size = np.maximum(lost / (1 - lost) * ratio / variance - 1, 0.01)
        after = ratio * rng.beta((1 - lost) * size, lost * size) / (1 - lost)
        return after, _ratio(after - ratio, np.sqrt(variance * ratio))


@dataclass(frozen=True)
class OwnDeaths:
    """What is needed to draw the fund's own risks. deaths: the number expected in each year."""

    risks: OwnRisks
    deaths: Floats | None
    pools: tuple[_Pool, ...]
    largest: tuple[_Households, ...]

    @classmethod
    def of(
        cls,
        risks: OwnRisks,
        parts: Sequence[Membership],
        central: MortalityPaths,
        today: Conditions,
    ) -> "OwnDeaths":
        pools = tuple(_Pool.of(part.pool, central, today) for part in parts)
        largest = tuple(_Households.of(part.largest, central, today) for part in parts)
        alive = [
            part.pool.book.counts @ pool.households.alive + singles.alive.sum(axis=0)
            for part, pool, singles in zip(parts, pools, largest, strict=True)
        ]
        return cls(risks, -np.diff(np.sum(alive, axis=0)) if parts else None, pools, largest)

    def draw(
        self, paths: int, years: int, rng: np.random.Generator
    ) -> tuple[Floats, SamplingError | None]:
        """Return the true level and its estimate, (paths, years + 1, 2), and the sampling error.

        Fewer years give the start of the same paths.
        """
        level, sampling = rng.spawn(2)
        deaths = np.pad(self.deaths, (0, years))[:years] if self.deaths is not None else None
        error, noise, explained = None, np.zeros((years, paths)), np.zeros(years)
        if self.risks.sampling and deaths is not None:
            shapes = [(len(self.pools), count, paths) for count in (years + 1, years)]
            error = SamplingError(*(cast(Floats, np.ones(each, np.float32)) for each in shapes))
            for part, own in enumerate(sampling.spawn(len(self.pools))):
                shocks, pool = self._sample(part, error, own), self.pools[part]
                span = slice(len(shocks))
                share = _ratio(pool.covariances[span], np.sqrt(pool.variances[span] * deaths[span]))
                noise[span] += share[:, None] * shocks
                explained[span] += share**2

        levels = np.zeros((paths, years + 1, 2))
        if deviation := self.risks.mortality_error:
            levels[:, :, 0] = deviation * level.standard_normal((paths, 1))
            noise += np.sqrt(np.maximum(1 - explained, 0))[:, None] * level.standard_normal(
                noise.shape
            )
            if deaths is None:
                deaths = (
                    np.diff((1 - REVEALED_WITHOUT_MEMBERS) ** -np.arange(years + 1.0))
                    / deviation**2
                )
            evidence = np.cumsum(deaths * levels[:, :1, 0] + np.sqrt(deaths) * noise.T, axis=1)
            levels[:, 1:, 1] = evidence / (deviation**-2 + np.cumsum(deaths))
        return levels, error

    def _sample(self, part: int, error: SamplingError, rng: np.random.Generator) -> Floats:
        """Fill in one part's sampling error, and return its pool's shocks, (years, paths)."""
        pool, singles, paths = self.pools[part], self.largest[part], error.paid.shape[2]
        years = min(error.paid.shape[1], len(pool.variances))
        fates, ratio = rng.random((2, len(singles.alive), paths)), np.ones(paths)
        shocks, due = np.zeros((years, paths)), np.zeros((2, 1))
        pooled, apart = pool.households.chances[..., None], singles.chances[..., None]
        for year in range(years + 1):
            if year:
                ratio, shocks[year - 1] = pool.step(ratio, year - 1, rng)
            alive = fates[0] < singles.alive[:, year, None]
            states = np.array([alive, ~alive & (fates[1] < singles.spouse[:, year, None])], float)
            many = pool.households.worth(pooled[:, :, year], year)
            real = ratio * many + singles.worth(states, year)
            expected = many + singles.worth(apart[:, :, year], year)
            error.values[part, year] = _ratio(real[0], expected[0], 1.0)
            if year:
                error.paid[part, year - 1] = _ratio(due[0] + real[1], due[1] + expected[1], 1.0)
            due = np.array(np.broadcast_arrays(real[2], expected[2]))
        return shocks


def _ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    ratio: Floats = np.divide(top, bottom, out=out, where=bottom > 1e-200)
    return ratio
