"""Each year's benefits, at the increases expected today, on many paths of mortality at once.

    benefits(t) = Σ over lives, own(t) × S(t)  −  Σ over couples, both(t) × S(t) × S′(t)

This is `Benefits.payments`, with the amounts gathered once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import DTypeLike

from alm.liabilities.benefits import Benefits
from alm.liabilities.book import Ints, Life
from alm.liabilities.conditions import Conditions
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE

# The kernel is imported where it is used, so that a study without members does without numba.
if TYPE_CHECKING:
    from alm.liabilities.revaluation import survival
    from alm.liabilities.revaluation.lanes import LaneArray

_SINGLE_PRECISION_PATHS = 500
"""From so many paths on, rounding of 1e-7 on each is lost in their mean, and halves the work."""

_NO_DEATHS = -200.0
"""The log rate at LAST_AGE. Death is certain then, so the amounts stop and survival need not."""


@dataclass(frozen=True)
class YearlyBenefits:
    """The benefits of some parts of a fund, as shares of `unit`.

    populations, ages: of each life. log_ratios: of its death rates to the nation's, (years, lives).
    precise: whether to keep double precision on many paths too.
    """

    amounts: "survival.YearlyAmounts"
    unit: float
    populations: tuple[str, ...]
    ages: Ints
    log_ratios: Floats
    precise: bool = False

    @classmethod
    def of(
        cls, parts: Sequence[Benefits], today: Conditions, discounted: bool = False
    ) -> "YearlyBenefits":
        """Gather `parts` of one fund. If `discounted`, amounts are values on today's curve."""
        from alm.liabilities.revaluation import survival

        benefits, years = parts[0], parts[0].years
        basis, timing = benefits.life_basis, benefits.timing

        def cohort(life: Life) -> Life:
            return life if basis.before_retirement else Life(life.sex, life.age)

        homes = [[(cohort(member), spouse) for member, spouse in part.households] for part in parts]
        everyone = {life for part in homes for home in part for life in home if life}
        lives = sorted(everyone, key=lambda life: (life.age, life))
        place = {life: position for position, life in enumerate(lives)}
        pairs = {(place[one], place[other]) for part in homes for one, other in part if other}
        couples = sorted({(min(pair), max(pair)) for pair in pairs}, key=lambda pair: pair[::-1])
        couple_at = {pair: position for position, pair in enumerate(couples)}

        own, both = (np.zeros((len(parts), len(x), years, timing.parts)) for x in (lives, couples))
        for row, part in enumerate(parts):
            for (member, spouse), (to_member, to_spouse) in zip(
                homes[row], _streams(part, today), strict=True
            ):
                own[row, place[member]] += to_member
                if spouse:
                    pair = place[member], place[spouse]
                    own[row, pair[1]] += to_spouse
                    both[row, couple_at[min(pair), max(pair)]] += to_spouse

        ages = np.minimum([life.age for life in lives], LAST_AGE)
        older, times = np.array([pair[1] for pair in couples], int), benefits.times
        weights = today.curve.discount(times) if discounted else np.ones_like(times)
        # A payment at the end of a year falls at a whole time too, but is the last of that year.
        year_of, within = np.divmod(np.arange(len(times)), timing.parts)
        last = (LAST_AGE - ages)[:, None]
        lives_to = (year_of < last) | (year_of == last) & (np.array(timing.fractions)[within] == 0)
        weights = (weights * lives_to).reshape(len(lives), years, -1)
        fractions, shares = _nodes(np.array(timing.fractions))
        unit = float(own.max())
        own, both = (
            np.ascontiguousarray((each @ shares / unit).transpose(2, 0, 3, 1))
            for each in (own * weights, both * weights[older])
        )
        living = np.searchsorted(ages, LAST_AGE - np.arange(years), side="right")
        living = np.column_stack([living, np.searchsorted(older, living)])
        return cls(
            survival.YearlyAmounts(
                fractions, own, both, np.array(couples, int).reshape(-1, 2), living
            ),
            unit,
            tuple(basis.population(life.sex) for life in lives),
            ages,
            np.log([basis.cohort_ratios(life, years) for life in lives]).T,
        )

    @property
    def years(self) -> int:
        return len(self.log_ratios)

    def on(self, paths: MortalityPaths) -> Floats:
        """Return all the benefits, (paths, years): as paid on `paths`, and as forecast after."""
        flows: Floats = self.follow(paths, [paths.years])[0].sum(axis=0).T
        return flows

    def follow(
        self, paths: MortalityPaths, horizons: Sequence[int], levels: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return each year's benefits, and the forecast at each horizon of all the later ones.

        Their shapes are (parts, years, paths) and (parts, horizons, paths). `horizons` rise, and
        the first answer is as known at the last. `levels`, (paths, years + 1, 2), are added to log
        death rates: the first in years that are past, and the second in forecasts.
        """
        single = paths.paths >= _SINGLE_PRECISION_PATHS and not self.precise
        from alm.liabilities.revaluation import survival
        from alm.liabilities.revaluation.lanes import LaneArray

        dtype = np.float32 if single else np.float64
        stops = np.minimum(horizons, self.years)
        known = paths.states[:, : stops[-1] + 1]
        levels = np.zeros((1, known.shape[1], 2)) if levels is None else levels[:, : stops[-1] + 1]
        states, level_tiles = (LaneArray.of(each, paths.paths, dtype) for each in (known, levels))
        fractions, own, both = (cast(Floats, each.astype(dtype)) for each in self.amounts[:3])
        parts, lives, factors = own.shape[1], len(self.ages), len(paths.process.factors)
        flows, later = (
            LaneArray.zeros((len(states), count, parts), dtype)
            for count in (self.years, len(stops))
        )
        shapes = [(factors,), (lives,), (2, lives), (len(fractions), lives)]
        survival.follow(
            flows,
            later,
            survival.Space(*(LaneArray.zeros(shape, dtype) for shape in shapes)),
            self.amounts._replace(fractions=fractions, own=own, both=both),
            self._rates(paths, dtype),
            states,
            level_tiles,
            stops,
        )
        return self._by_path(flows, paths.paths), self._by_path(later, paths.paths)

    def _by_path(self, tiles: "LaneArray", paths: int) -> Floats:
        numbers = np.multiply(
            tiles.numbers.transpose(2, 1, 0, 3), self.unit, dtype=float, order="C"
        )
        return numbers.reshape(*numbers.shape[:2], -1)[..., :paths]

    def _rates(self, paths: MortalityPaths, dtype: DTypeLike) -> "survival.Rates":
        from alm.liabilities.revaluation import survival

        process, steps = paths.process, np.arange(self.years)[:, None]
        rows = np.array([process.position(name) for name in self.populations])
        mortal = self.ages + steps < LAST_AGE
        ages = np.minimum(self.ages + steps, LAST_AGE - 1)
        loadings = process.loadings[rows, ages] * mortal[..., None]
        central = process.central[rows, ages, (steps + 1) * mortal] + self.log_ratios
        decays = process.persistence ** np.arange(self.years + 1)[:, None]
        if paths.drift is not None:
            ahead = np.maximum(steps[:, 0] + 1 - paths.years, 0)
            central += np.einsum("ylf,yf->yl", loadings, paths.accumulation(ahead) * paths.drift)
        responses = np.zeros((*central.shape, len(process.cohorts)))
        for column, term in enumerate(process.cohorts):
            born, always = process.year + 1 - self.ages, np.full(len(rows), self.years)
            moved = np.isin(self.populations, term.populations)
            responses[..., column] = moved * term.responses(born, always, self.years).T
        # Tiny decays would be denormal numbers, which are slow.
        tables = (np.where(mortal, central, _NO_DEATHS), loadings, decays.round(20), responses)
        return survival.Rates(*(np.ascontiguousarray(each, dtype) for each in tables))


def _streams(benefits: Benefits, today: Conditions) -> Floats:
    """Return what is due to a living member and to a widow, (streams, 2, years, payments)."""
    indices, lumps = benefits.indices(today.take([0]), 0), int(benefits.has_lump_sums)
    uplift = benefits.uplift(indices).reshape(len(benefits.profile), benefits.years, -1)
    pension, to_spouse, lump_sum = (
        np.tensordot(each[..., 0], uplift, (0, 0)) for each in benefits.amounts(indices)
    )
    waits = np.array([member.years_to_retirement for member in benefits.book.members])
    retired = (np.arange(benefits.years) - waits[:, None])[..., None]
    is_lump = np.arange(uplift.shape[2]) < lumps
    paid = (retired >= 0) & ~is_lump
    return np.stack([pension * paid + lump_sum * ((retired == 0) & is_lump), to_spouse * paid], 1)


def _nodes(fractions: Floats) -> tuple[Floats, Floats]:
    """Return at most three times of the year, and each payment's share in each, (payments, times).

    Survival is a parabola through them. They are Gauss's nodes for these payments, or Radau's if
    one falls at the year's start, so its errors cancel in the year's sum to about 1e-7.
    """
    if len(fractions) <= 3:
        return fractions, np.eye(len(fractions))
    fixed = fractions[:1][fractions[:1] == 0]
    free, weights = 3 - len(fixed), np.sqrt(fractions ** len(fixed))
    lower = np.polyfit(fractions, fractions**free, free - 1, w=weights)
    nodes = np.append(fixed, np.sort(np.roots([1.0, *-lower]).real))
    return nodes, np.vander(fractions, 3) @ np.linalg.inv(np.vander(nodes, 3))
