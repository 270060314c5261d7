"""Each year's benefits, at the increases expected today, on many whole paths of mortality at once.

    benefits(t) = Σ over lives, own(t) × S(t)  −  Σ over couples, both(t) × S(t) × S′(t)

This is `Benefits.payments`, with the amounts gathered once, and all lives taken a year at a time.
"""

from dataclasses import dataclass

import numpy as np

from alm.liabilities.benefits import Benefits
from alm.liabilities.book import Ints, Life
from alm.liabilities.conditions import Conditions
from scenarios.arrays import Floats
from scenarios.mortality.paths import CERTAIN_DEATH, MortalityPaths
from scenarios.mortality.process import LAST_AGE

_SINGLE_PRECISION_PATHS = 500
"""From so many paths on, rounding of 1e-7 on each is lost in their mean, and halves the work."""


@dataclass(frozen=True)
class YearlyBenefits:
    """`lives` run from the youngest, and `couples`, (2, couples), pair their positions.

    own, both: amounts, as shares of `unit`, at each of `fractions` of each year; shapes
    (years, fractions, lives) and (years, fractions, couples).
    """

    benefits: Benefits
    lives: list[Life]
    couples: Ints
    fractions: Floats
    own: Floats
    both: Floats
    unit: float

    @classmethod
    def of(cls, benefits: Benefits, today: Conditions) -> "YearlyBenefits":
        def cohort(life: Life) -> Life:
            return life if benefits.life_basis.before_retirement else Life(life.sex, life.age)

        homes = [(cohort(member), spouse) for member, spouse in benefits.households]
        lives = sorted({life for home in homes for life in home if life}, key=lambda x: (x.age, x))
        place = {life: position for position, life in enumerate(lives)}
        pairs = [tuple(sorted((place[one], place[other]))) if other else () for one, other in homes]
        couples = sorted({pair for pair in pairs if pair}, key=max)

        indices, lumps = benefits.indices(today.take([0]), 0), int(benefits.has_lump_sums)
        amounts = benefits.amounts(indices)
        uplift = benefits.uplift(indices).reshape(len(benefits.profile), benefits.years, -1)
        pension, to_spouse, lump_sum = (
            np.einsum("ks,ktp->stp", a[..., 0], uplift) for a in amounts
        )
        own, both = (np.zeros((len(each), *uplift.shape[1:])) for each in (lives, couples))
        for stream, (member, spouse) in enumerate(homes):
            first = benefits.book.members[stream].years_to_retirement
            paid = np.s_[first:, lumps:]
            own[place[member]][paid] += pension[stream][paid]
            own[place[member], first : first + 1, :lumps] += lump_sum[
                stream, first : first + 1, :lumps
            ]
            if spouse:
                own[place[spouse]][paid] += to_spouse[stream][paid]
                both[couples.index(pairs[stream])][paid] += to_spouse[stream][paid]
        fractions, shares = _nodes(np.array(benefits.timing.fractions))
        unit = float(own.max())
        own, both = (np.moveaxis(each @ shares / unit, 0, -1).copy() for each in (own, both))
        return cls(
            benefits, lives, np.array(couples, int).reshape(-1, 2).T, fractions, own, both, unit
        )

    def on(self, paths: MortalityPaths) -> Floats:
        """Return the benefits, (paths, years), on paths that hold every one of those years."""
        process, count = paths.process, len(paths.process.factors)
        basis, years = self.benefits.life_basis, self.benefits.years
        dtype = np.float32 if paths.paths >= _SINGLE_PRECISION_PATHS else np.float64
        populations = [basis.population(life.sex) for life in self.lives]
        rows = np.array([process.position(name) for name in populations])
        ages = np.array([life.age for life in self.lives])
        log_ratios = np.log([basis.cohort_ratios(life, years) for life in self.lives])
        states = np.ascontiguousarray(paths.states.transpose(1, 2, 0), dtype)
        hazard, flows = np.zeros((len(ages), paths.paths), dtype), np.zeros((years, paths.paths))
        for year in range(years):
            mortal, alive = np.searchsorted(ages, [LAST_AGE - year, LAST_AGE + 1 - year])
            cells = rows[:mortal], ages[:mortal] + year
            rates = np.empty((alive if year else len(ages), paths.paths), dtype)
            logs = rates[:mortal]
            np.matmul(process.loadings[cells].astype(dtype), states[year + 1, :count], out=logs)
            logs += (process.central[*cells, year + 1] + log_ratios[:mortal, year])[:, None].astype(
                dtype
            )
            for column, term in enumerate(process.cohorts, start=count):
                born, seen = process.year + 1 - ages[:mortal], np.full(mortal, year + 1)
                moved = np.isin(populations[:mortal], term.populations)[:, None]
                responses = moved * term.responses(born, seen, year + 1)
                logs += responses.astype(dtype) @ states[1 : year + 2, column]
            np.exp(logs, out=logs)
            rates[mortal:] = CERTAIN_DEATH
            flows[year] = self._paid(year, hazard[: len(rates)], rates)
            hazard[: len(rates)] += rates
        return self.unit * flows.T

    def _paid(self, year: int, hazard: Floats, rates: Floats) -> Floats:
        """Return a year's benefits, (paths,), from the `hazard` so far and the year's `rates`."""
        first, second = self.couples[:, self.couples[1] < len(rates)]
        paid = np.zeros(rates.shape[1])
        for fraction, own, both in zip(
            self.fractions, self.own[year], self.both[year], strict=True
        ):
            alive = rates * -float(fraction)
            alive -= hazard
            # The floor keeps products clear of denormal numbers, which are slow.
            np.exp(np.maximum(alive, -40.0, out=alive), out=alive)
            paid += own[: len(alive)].astype(alive.dtype) @ alive
            paid -= both[: len(first)].astype(alive.dtype) @ (alive[first] * alive[second])
        return paid


def _nodes(fractions: Floats) -> tuple[Floats, Floats]:
    """Return at most three times of the year, and each payment's share in each, (payments, times).

    Survival is a parabola through the three to about 1e-6, which saves most of a monthly sum.
    """
    if len(fractions) <= 3:
        return fractions, np.eye(len(fractions))
    nodes = np.array([0.0, 0.35, 0.85]) if fractions[0] == 0 else 0.5 + np.array([-0.39, 0, 0.39])
    return nodes, np.vander(fractions, 3) @ np.linalg.inv(np.vander(nodes, 3))
