"""The course of the liabilities on paths: their value, what is paid, and why the value moves."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from alm.liabilities.conditions import Conditions, add_spread
from alm.liabilities.revaluation.revaluer import Revaluer, Valuation, worth
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess


@dataclass(frozen=True)
class LiabilityPaths:
    """Paths are on the last axis. Row t of a yearly array is what happens in year t + 1.

    values, exposures: at each year's end, (years + 1, paths). An exposure is value × duration.
    benefits: (years, parts, paths), paid at these `fractions` of each year.
    bills: each year's growth of 1 at the one-year rate, (years, paths).
    surprises: the rise in value, benefits included, from rates, inflation and longevity,
        (3, years, paths). accrued: the value of the year's new pensions, (years, paths).

    With no discount spread, last year's value × bills + surprises + accrued is this year's value
    plus the benefits rolled up at bills.
    """

    fractions: tuple[float, ...]
    values: Floats
    exposures: Floats
    benefits: Floats
    bills: Floats
    surprises: Floats
    accrued: Floats

    @classmethod
    def follow(
        cls, revaluer: Revaluer, mortality: MortalityPaths, conditions: Conditions
    ) -> "LiabilityPaths":
        liabilities, years = revaluer.liabilities, mortality.years
        timing = liabilities.scheme.timing
        paths = max(mortality.paths, len(conditions.log_inflation))
        course = cls(
            timing.fractions,
            values=np.zeros((years + 1, paths)),
            exposures=np.zeros((years + 1, paths)),
            benefits=np.zeros((years, timing.parts, paths)),
            bills=np.exp(conditions.curves.log_yields(1.0).T[:years]) * np.ones(paths),
            surprises=np.zeros((3, years, paths)),
            accrued=np.zeros((years, paths)),
        )
        for before, after in pairwise(revaluer.valuations(mortality, conditions)):
            for valuation in (after,) if before.year else (before, after):
                values = valuation.payments * valuation.discount
                course.values[valuation.year] = values.sum(axis=0)
                course.exposures[valuation.year] = liabilities.times[: len(values)] @ values
            course.benefits[before.year] = _paid(revaluer, before, after)
            course._explain(revaluer, conditions, before, after)
        return course

    def rolled_up(self, payments: Floats, growth: Floats) -> Floats:
        """Return a year's `payments`, (parts, paths), at its end, if money grows steadily."""
        remaining = 1 - np.array(self.fractions)[:, None]
        return worth(payments, growth**remaining)

    def _explain(
        self, revaluer: Revaluer, conditions: Conditions, before: Valuation, after: Valuation
    ) -> None:
        """Fill in a year's surprises, by moving to the new curve, inflation and deaths in turn."""
        liabilities, year, parts = revaluer.liabilities, before.year, len(self.fractions)

        def held(payments: Floats, discount: Floats = after.discount) -> Floats:
            paid = self.rolled_up(payments[:parts], self.bills[year])
            return paid + worth(payments[parts:], discount)

        expected = self.values[year] * self.bills[year]
        if spread := liabilities.discount_spread:  # its unwinding is no surprise
            logs = conditions.log_discounts(year, liabilities.years - year)
            forward = liabilities.scheme.timing.growth(add_spread(logs[1:] - logs[1], spread))
            expected = held(before.payments, forward)

        amounts = after.amounts
        if liabilities.scheme.accrual:
            amounts = liabilities.amounts(after.indices, service=year)
            earned = after.forecast(after.amounts) - after.forecast(amounts)
            uplift = liabilities.uplift(after.indices, after.year)
            self.accrued[year] = worth(earned * uplift, after.discount)
        reindexed = held(before.forecast(amounts) * liabilities.uplift(after.indices, year))
        paid = self.rolled_up(self.benefits[year], self.bills[year])

        actual = self.values[after.year] - self.accrued[year] + paid
        steps = [expected, held(before.payments), reindexed, actual]
        self.surprises[:, year] = np.diff(steps, axis=0)


def central_path(process: MortalityProcess, years: int) -> MortalityPaths:
    """Return the one path on which mortality follows its central forecast for `years`."""
    return MortalityPaths(process, np.zeros((1, years + 1, len(process.labels))))


def _paid(revaluer: Revaluer, before: Valuation, after: Valuation) -> Floats:
    """Return the benefits of the year between two valuations, shape (parts, paths)."""
    liabilities, homes = revaluer.liabilities, revaluer.households
    uplift = liabilities.uplift(after.indices, before.year, after.year)
    if not liabilities.responds_to_longevity:
        return uplift
    pensions = [
        homes.in_payment(before.alive * np.exp(-part * after.rates), after.amounts, before.year)
        for part in liabilities.scheme.timing.fractions
    ]
    return np.array(pensions) * uplift
