"""Longevity swaps as the fund holds them: marked to market, and settled in cash each year."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.paths import LiabilityPaths, central_path
from alm.pricing.contract import Contract
from alm.pricing.roots import solve
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates, MortalityPaths
from scenarios.mortality.process import MortalityProcess


@dataclass(frozen=True)
class IndemnityClaim:
    """The floating leg of a swap on the fund's own benefits, at expected increases, to price."""

    liabilities: Liabilities
    conditions: Conditions
    population = None
    swapped = True

    @property
    def times(self) -> Floats:
        return np.arange(self.liabilities.years, dtype=float) + self.liabilities.scheme.timing.mean

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.liabilities.cash_flows(rates, self.conditions)


class LongevitySwap(Protocol):
    """A swap of the size that makes a hedge ratio of 1. Yearly arrays are (years, paths)."""

    def gains(
        self, course: LiabilityPaths, mortality: MortalityPaths, conditions: Conditions
    ) -> Floats:
        """Return each year's gain over bills, net of its cost, at the year's end."""

    def instant_gain(self, stressed: MortalityPaths, conditions: Conditions, rise: float) -> float:
        """Return the gain if today's forecast became `stressed`, adding `rise` to liabilities."""


@dataclass(frozen=True)
class IndemnitySwap:
    """It pays the liabilities' longevity surprises. `charges` are yearly shares of their value."""

    premium: float
    charges: Floats

    @classmethod
    def at_premium(
        cls,
        premium: float,
        liabilities: Liabilities,
        process: MortalityProcess,
        conditions: Conditions,
        years: int,
    ) -> "IndemnitySwap":
        """Spread a `premium` over best estimate across the years, as a shifted trend would.

        The price counts on a trend that does not come about, and each year reveals a little more
        of that. Like every price, it is on the curve, whatever spread the liabilities are valued
        at; and on the curve, the charges add up to the premium.
        """
        if premium == 0 or not liabilities.responds_to_longevity:
            return cls(premium, np.zeros(years))
        calm, on_curve = central_path(process, years), liabilities.best_estimate

        def priced(shift: float, year: int = 0) -> float:
            seen = calm.known_at(year, shift * process.longevity_direction())
            return float(on_curve.present_value(seen, conditions)[0])

        shift = solve(priced, (1 + premium) * priced(0.0), step=0.5, limit=100.0)
        if shift is None:
            raise InputError(
                f"No trend in mortality is worth a premium of {premium:.2%}. Check it."
            )
        used = -np.diff([priced(shift, year) for year in range(years + 1)])
        left = _forward_values(liabilities, calm, conditions, years)
        return cls(premium, np.divide(used, left, np.zeros(years), where=left > 1e-9 * left[0]))

    def gains(
        self, course: LiabilityPaths, mortality: MortalityPaths, conditions: Conditions
    ) -> Floats:
        costs = self.charges[: len(course.bills), None] * course.values[:-1] * course.bills
        gains: Floats = course.longevity - costs
        return gains

    def instant_gain(self, stressed: MortalityPaths, conditions: Conditions, rise: float) -> float:
        return rise


@dataclass(frozen=True)
class IndexSwap:
    """So many `units` of a swap on a national cohort, held until it ends."""

    contract: Contract
    units: float
    process: MortalityProcess

    @classmethod
    def matching(
        cls,
        contract: Contract,
        liabilities: Liabilities,
        process: MortalityProcess,
        conditions: Conditions,
    ) -> "IndexSwap":
        """Hold as much as gains what the liabilities lose from next year's longevity shock."""
        states = np.zeros((2, 2, len(process.labels)))
        states[1, 1, : len(process.factors)] = 0.1 * process.longevity_direction()
        shocked = MortalityPaths(process, states)
        loss = np.diff(liabilities.present_value(shocked, conditions))[0]
        gain = np.diff(contract.gain(shocked, 1))[0]
        if not gain > 0:
            raise InputError("It does not gain when people live longer, so it is no hedge.")
        return cls(contract, float(loss / gain), process)

    def gains(
        self, course: LiabilityPaths, mortality: MortalityPaths, conditions: Conditions
    ) -> Floats:
        contract, gains = self.contract, np.zeros_like(course.bills)
        held = contract.value(mortality, 0, conditions.curves)
        for year in range(min(len(gains), len(contract.claim.times))):
            before, held = held, contract.value(mortality, year + 1, conditions.curves)
            paid = contract.net_flows(mortality, year + 1)[:, year]
            gains[year] = held + paid - before * course.bills[year]
        return self.units * gains

    def instant_gain(self, stressed: MortalityPaths, conditions: Conditions, rise: float) -> float:
        moved, unmoved = (
            self.contract.value(paths, 0, conditions.curves)[0]
            for paths in (stressed, replace(stressed, process=self.process))
        )
        return float(self.units * (moved - unmoved))


def _forward_values(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions, years: int
) -> Floats:
    """Return the liabilities' value at each year's start, discounted to today on the curve."""
    payments, curve = liabilities.payments(mortality, conditions)[0], conditions.curve
    forwards, parts = Conditions.certain(curve, years=years), liabilities.timing.parts
    values = np.zeros(years)
    for year in range(min(years, liabilities.years)):
        values[year] = payments[year * parts :] @ liabilities.discount(forwards, year)[:, 0]
    return values * curve.discount(np.arange(years))
