"""Benefits, bases and a mortality process, laid out as the flat tables that the kernel reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits, household_pension
from alm.liabilities.book import Ints, Life
from alm.liabilities.indexation import Indexation
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.revaluation.tables import (
    CHANGE,
    EARNED,
    SLOPE,
    VARIANTS,
    Bases,
    Grid,
    Lives,
    Revaluations,
    Rules,
    Streams,
)
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess

_Couple = tuple[Life | None, Life | None]
"""The woman and the man."""

_NEGLIGIBLE, _LIGHTER = 2e-7, 0.7
"""A life is dropped once it is owed less than the first, as a share of all that is left, even
with its death rates times the second."""

_RUN_OFF = 1e-6
"""Below this share of all the payments, nothing worth a funding ratio is left."""


class _Gain(NamedTuple):
    """R(n) / I(n), for a `rule` R and an indexation I `over` which it is taken."""

    rule: int = 0
    over: int = 0
    retirement: int = 0
    accrues: bool = False


class _Entry(NamedTuple):
    """Pensions that start together, of the member on one `side` of a couple."""

    retirement: int
    side: int
    gain: _Gain
    member: float
    spouse: float
    commuted: float


@dataclass(frozen=True)
class Layout:
    """The kernel's tables for some `parts` of a fund, which share no member, on some bases.

    Amounts are shares of `unit`, so that no figure depends on the fund's size or currency.
    """

    benefits: Benefits
    grid: Grid
    lives: Lives
    streams: Streams
    gains: Revaluations
    bases: Bases
    unit: float
    last_open_year: int

    @classmethod
    def of(
        cls,
        parts: Sequence[Benefits],
        bases: Sequence[ValuationBasis],
        explained: int,
        process: MortalityProcess,
        dtype: DTypeLike,
        shortcuts: bool,
    ) -> "Layout":
        """Lay out `parts`. The first `explained` bases get surprises, and the best estimate leads.

        With `shortcuts`, many payments a year become two, and negligible lives are dropped.
        """
        benefits, (views, tables) = parts[0], _views(parts[0], bases, explained)
        runs = _runs(parts, split_at_retirement=any(table.before_retirement for table in tables))
        entries = [entry for couple in runs.values() for run in couple.values() for entry in run]
        total, largest = sum(e.member + e.spouse for e in entries), benefits.profile.max()
        retirements = max(entry.retirement for entry in entries) + 1
        gains = list(dict.fromkeys(entry.gain for entry in entries))
        lives, last_open_year = _lives(benefits, runs, tables, process, dtype, shortcuts)
        return cls(
            benefits,
            _grid(benefits, retirements, dtype, shortcuts),
            lives,
            _streams(benefits, len(parts), runs, gains, total, dtype),
            Revaluations(*np.array(gains, dtype=int).T.copy()),
            views,
            float(total * largest),
            last_open_year,
        )

    def rules(self, deviations: Floats) -> Rules:
        """Return the rules of increase, for these `deviations` of each future year's inflation."""
        benefits, scheme = self.benefits, self.benefits.scheme
        rules, last = scheme.rules, scheme.all_tranches[-1]
        accrual = (scheme.wages, scheme.while_active(last)) if scheme.accrual else ()
        return Rules(
            bounds=np.array([rule.log_bounds for rule in rules]),
            wedges=np.array([rule.wedge for rule in rules], dtype=float),
            margins=np.array([log1p(rule.margin) for rule in rules]),
            cumulative=np.array([rule.cumulative for rule in rules]),
            terms=np.array([benefits.term_of(rule) for rule in rules]),
            deviations=np.array([rule.uncertainty(deviations) for rule in rules], dtype=float),
            of_tranche=np.array([rules.index(each.indexation) for each in scheme.all_tranches]),
            of_accrual=np.array([rules.index(rule) for rule in accrual], dtype=int),
        )


_Runs = dict[_Couple, dict[int, list[_Entry]]]
"""Each couple's entries by channel, in order of retirement. A channel is a part's tranche."""


def _runs(parts: Sequence[Benefits], split_at_retirement: bool) -> _Runs:
    scheme, runs = parts[0].scheme, defaultdict[_Couple, dict[int, list[_Entry]]](dict)
    tranches, commuted, spouse = scheme.all_tranches, scheme.commutation.share, scheme.spouse
    if not parts[0].responds_to_longevity:
        return {(None, None): {k: [_Entry(0, 0, _Gain(), 1, 0, 0)] for k in range(len(tranches))}}
    place = {rule: position for position, rule in enumerate(scheme.rules)}

    def gain(rule: Indexation, over: Indexation, years: int) -> _Gain:
        return _Gain(place[rule], place[over], years) if years and rule != over else _Gain()

    for part, benefits in enumerate(parts):
        book = benefits.book
        for stream, (life, partner) in enumerate(benefits.households):
            years, side = life.years_to_retirement, int(life.sex == "male")
            member = life if split_at_retirement else Life(life.sex, life.age)
            couple = runs[(partner, member) if side else (member, partner)]
            for k, tranche in enumerate(tranches):
                working, over = scheme.while_active(tranche), tranche.indexation
                own, theirs = book.pensions[:, k, stream], book.spouse_pensions[:, k, stream]
                new = scheme.accrual * book.earners[stream] * (k == len(tranches) - 1 and years > 0)
                for grows, pension, to_spouse, share in [
                    (_Gain(), own[0], theirs[0], 0.0),
                    (gain(tranche.while_deferred, over, years), own[1], theirs[1], commuted),
                    (gain(working, over, years), own[2], theirs[2], commuted),
                    (
                        _Gain(place[working], place[over], years, True),
                        new,
                        new * spouse.share,
                        commuted,
                    ),
                ]:
                    if pension or to_spouse:
                        entry = _Entry(
                            years, side, grows, pension, spouse.married * to_spouse, share
                        )
                        couple.setdefault(part * len(tranches) + k, []).append(entry)
    return {
        couple: {channel: sorted(run) for channel, run in channels.items()}
        for couple, channels in runs.items()
        if channels
    }


def _streams(
    benefits: Benefits, parts: int, runs: _Runs, gains: list[_Gain], total: float, dtype: DTypeLike
) -> Streams:
    channels = [channel for couple in runs.values() for channel in couple]
    each_run = [run for couple in runs.values() for run in couple.values()]
    entries, row = list(chain(*each_run)), {gain: place for place, gain in enumerate(gains)}
    starts, sides, _, member, spouse, commuted = zip(*entries, strict=True)
    own, theirs, man = np.array(member) / total, np.array(spouse) / total, np.array(sides) == 1

    def weights(pension: Floats) -> Floats:
        """Return a, b and c, where a household is paid a × S(woman) + b × S(man) + c × both."""
        alone, widowed, both = (
            household_pension(pension, theirs, *alive) for alive in ((1, 0), (0, 1), (1, 1))
        )
        woman, husband = np.where(man, widowed, alone), np.where(man, alone, widowed)
        return np.column_stack([woman, husband, both - alone - widowed])

    last_years = np.full((len(each_run), VARIANTS), benefits.years)
    for place, run in enumerate(each_run):
        grows = [entry.gain for entry in run]
        last_years[place, EARNED] = max((g.retirement for g in grows if g.accrues), default=-1)
        moving = max((g.retirement for g in grows if g.rule != g.over), default=0)
        last_years[place, [CHANGE, SLOPE]] = moving - 1
    by_channel = np.full((parts * len(benefits.profile), VARIANTS), -1)
    np.maximum.at(by_channel, channels, last_years)
    lump_years = np.zeros((len(runs), 2), int)
    for place, couple in enumerate(runs.values()):
        for entry in chain(*couple.values()):
            if entry.commuted:
                years = lump_years[place]
                years[entry.side] = max(years[entry.side], entry.retirement + 1)
    return Streams(
        lump_years=lump_years.ravel(),
        first_runs=_offsets([len(couple) for couple in runs.values()]),
        first_years=np.array([min(run[0].retirement for run in c.values()) for c in runs.values()]),
        first_entries=_offsets([len(run) for run in each_run]),
        channels=np.array(channels),
        run_years=last_years,
        channel_years=by_channel.T.copy(),
        retirements=np.array(starts),
        sides=np.array(sides),
        gains=np.array([row[entry.gain] for entry in entries]),
        weights=np.array([weights(own), weights(own * (1 - np.array(commuted)))], dtype),
        lump_sums=(benefits.scheme.commutation.factor * own * commuted).astype(dtype),
    )


def _offsets(sizes: list[int]) -> Ints:
    return np.cumsum([0, *sizes])


def _grid(benefits: Benefits, retirements: int, dtype: DTypeLike, shortcuts: bool) -> Grid:
    timing, years, lumps = benefits.scheme.timing, benefits.years, int(benefits.has_lump_sums)
    profile = (benefits.profile / benefits.profile.max()).reshape(len(benefits.profile), years, -1)
    fractions, pensions = np.array(timing.fractions), profile[:, :, lumps:]
    if shortcuts and timing.parts > 2:
        # Gauss's rule: two payments with the same mean and variance in time differ by about 1e-7.
        deviation = fractions.std()
        later = (fractions - timing.mean + deviation) / (2 * deviation)
        pensions = pensions @ np.column_stack([1 - later, later])
        fractions = timing.mean + deviation * np.array([-1, 1])
    lump_years = np.arange(min(retirements, years) * lumps)
    return Grid(
        fractions=fractions.astype(dtype),
        years=np.append(np.repeat(np.arange(years), len(fractions)), lump_years),
        within=np.append(np.tile(fractions, years), 0.0 * lump_years),
        profile=np.hstack([pensions.reshape(len(profile), -1), profile[:, lump_years, 0]]).copy(),
    )


def _views(
    benefits: Benefits, bases: Sequence[ValuationBasis], explained: int
) -> tuple[Bases, list[LifeBasis]]:
    """Bases that expect the same payments share a view, which is worked out once."""
    keys = [
        (id(each.life_basis), each.mortality_scale, each.commutation or not benefits.has_lump_sums)
        for each in bases
    ]
    views = list(dict.fromkeys(keys))
    table = Bases(
        views=np.array([views.index(key) for key in keys]),
        commuting=np.array([commutes for *_, commutes in views]),
        on_curve=np.array([float(each.follows_curve) for each in bases]),
        has_spread=np.array(
            [bool(b.discount_spread or b.discount_rate or b.spread_follows) for b in bases]
        ),
        spread_moves=np.array([each.spread_follows is not None for each in bases]),
        loadings=np.array([1.0 + each.loading for each in bases]),
        explained=explained,
        explained_views=len(set(keys[:explained])),
    )
    return table, [bases[keys.index(view)].assumed(benefits.life_basis) for view in views]


def _lives(
    benefits: Benefits,
    runs: _Runs,
    tables: list[LifeBasis],
    process: MortalityProcess,
    dtype: DTypeLike,
    shortcuts: bool,
) -> tuple[Lives, int]:
    """Return the lives, two to a couple, and the last year before the benefits have run off."""
    lives, years, central = list(chain(*runs)), benefits.years, MortalityPaths.central(process)
    rates, rows = np.zeros((len(tables), len(lives), years)), np.zeros(len(lives), int)
    responses = np.zeros((len(lives), len(process.cohorts), years))
    terms = np.zeros(len(lives), int) if benefits.responds_to_longevity else np.array([years, 0])
    ages = np.arange(min((life.age for life in lives if life), default=0), LAST_AGE + 1)
    for place, life in enumerate(lives):
        if life is not None:
            own = [benefits.death_rates(central, life, 0, table)[:, 0] for table in tables]
            terms[place] = len(own[0])
            rates[:, place, : terms[place]] = own
            population = benefits.life_basis.population(life.sex)
            rows[place] = (
                process.position(population) * len(ages) + min(life.age, LAST_AGE) - ages[0]
            )
            for column, cohort in enumerate(process.cohorts):
                born, always = np.array([process.year + 1 - life.age]), np.array([years])
                if population in cohort.populations:
                    responses[place, column] = cohort.responses(born, always, years)[0]
    # At LAST_AGE death is certain, whatever the state.
    loadings = np.pad(process.loadings, ((0, 0), (0, 1), (0, 0)))[:, ages]
    loadings = loadings.reshape(len(process.populations) * len(ages), -1).T
    # Factors of one persistence move alike. The lasting come first, and the passing last.
    persistences = sorted({1.0, *process.persistence}, key=lambda each: (each != 1, each == 0))

    owed = np.zeros((len(lives), years))
    for place, channels in enumerate(runs.values()):
        for entry in chain(*channels.values()):
            owed[2 * place + entry.side, entry.retirement :] += entry.member
            owed[2 * place + 1 - entry.side, entry.retirement :] += entry.spouse
    owed *= benefits.profile.reshape(len(benefits.profile), years, -1).sum(axis=(0, 2))
    owed *= np.arange(years) < terms[:, None]
    hazards = np.cumsum(rates, axis=2) - rates
    paid_at = benefits.scheme.timing.fractions[0]
    left = _tails(owed * np.exp(-hazards[0] - paid_at * rates[0])).sum(axis=0)
    at_most = _tails(owed * np.exp(-_LIGHTER * hazards.min(axis=0)))
    ends = np.tile(terms, (years + 2, 1))
    if shortcuts:
        ends[:years] = (at_most > _NEGLIGIBLE * left[:, None, None]).sum(axis=2)
    table = Lives(
        rates=rates.astype(dtype),
        ends=ends,
        rows=rows,
        loadings=loadings.astype(dtype, order="C"),
        groups=np.array([persistences.index(each) for each in process.persistence], dtype=int),
        decays=np.power.outer(persistences, np.arange(years + 1)).round(20).astype(dtype),
        forecast_groups=int(np.count_nonzero(persistences)),
        responses=responses.astype(dtype),
    )
    return table, int(np.sum(left > _RUN_OFF * left[0])) - 1


def _tails(yearly: Floats) -> Floats:
    """Return the sums from each year on, along the last axis."""
    return np.cumsum(yearly[..., ::-1], axis=-1)[..., ::-1]
