"""Overlays, longevity swaps and buy-ins: what each costs, and which named risks it pays for.

Overlays and swaps are marked to market and settled in cash each year.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.paths import LONGEVITY_RISKS, LiabilityPaths, central_path
from alm.liabilities.yearly_benefits import YearlyBenefits
from alm.pricing.claim import OwnLives
from alm.pricing.contract import Contract
from alm.pricing.roots import solve
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates, MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.scenario_set import ScenarioSet


class Holding(Protocol):
    """A contract of the size that covers all of `covered`. Arrays are (years, paths).

    `IndemnitySwap` and `BuyIn` are holdings, and so are the overlays behind a mix's hedge ratios.

    ```python
    swap, covered = fund.insurance["swap"], paths.liabilities("funding", None)
    net = sum(swap.gains(covered, paths.scenarios).values()) - swap.charges(covered)
    ```
    """

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        """Return each year's gain over bills at the year's end, by the risk that it pays for."""

    def charges(self, covered: LiabilityPaths) -> Floats:
        """Return each year's running cost, at the year's end."""


@dataclass(frozen=True)
class Overlay:
    """Swaps or repos that match the liabilities' own exposure to "rates" or "inflation".

    cost: a year, as a share of the liabilities covered.
    """

    risk: str
    cost: float = 0.0

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        return {self.risk: covered.surprises[self.risk]}

    def charges(self, covered: LiabilityPaths) -> Floats:
        return self.cost * covered.values[:-1] * covered.bills


@dataclass(frozen=True, eq=False)
class BuyIn:
    """An insurer's policy that pays the benefits of `members`, a mask that is None for everyone.

    One that is `held` is paid for. Otherwise a mix that names it pays today: `price`, or else the
    best-estimate benefits discounted at the curve plus `spread`, times 1 + `premium`.
    """

    members: np.ndarray | None = None
    held: bool = False
    spread: float = 0.0
    premium: float = 0.0
    price: float | None = None

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        return dict(covered.surprises)

    def charges(self, covered: LiabilityPaths) -> Floats:
        return np.zeros_like(covered.bills)


@dataclass(frozen=True, eq=False)
class IndemnitySwap:
    """It pays the longevity surprises of `members`, for a `premium` over their best estimate.

    members: a mask; None is everyone whom no held contract covers. One that is `held` is in every
    mix, in full. rates: the yearly charge as a share of the covered value, set by `struck`.
    """

    premium: float = 0.0
    members: np.ndarray | None = None
    held: bool = False
    rates: Floats = field(default_factory=lambda: np.zeros(0), repr=False)

    @property
    def is_struck(self) -> bool:
        return len(self.rates) > 0

    def struck(
        self, liabilities: Liabilities, process: MortalityProcess, today: Conditions, years: int
    ) -> "IndemnitySwap":
        """Spread the premium over `years`, as a shifted trend that never comes about would.

        Let V(t) be today's best estimate if death rates are central for t years and shifted after,
        with the shift such that V(0) = (1 + premium) × best estimate. Year t + 1 is charged
        V(t) − V(t + 1) in today's money, so on the curve the charges add up to the premium.
        """
        if self.premium == 0:
            return replace(self, rates=np.zeros(years))
        central = central_path(process, years)
        values = YearlyBenefits.of([liabilities.benefits], today, discounted=True)

        def priced(shift: float, year: int = 0) -> float:
            seen = central.known_at(year, shift * process.longevity_direction())
            return float(values.on(seen).sum())

        shift = solve(priced, (1 + self.premium) * priced(0.0), step=0.5, limit=100.0)
        if shift is None:
            raise InputError(
                f"No trend in mortality is worth a premium of {self.premium:.2%}. Check it."
            )
        used = -np.diff([priced(shift, year) for year in range(years + 1)])
        left = _forward_values(liabilities, central, today, years)
        rates = np.divide(used, left, np.zeros(years), where=left > 1e-9 * left[0])
        return replace(self, rates=rates)

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        return {risk: covered.surprises[risk] for risk in LONGEVITY_RISKS}

    def charges(self, covered: LiabilityPaths) -> Floats:
        return self.rates[: len(covered.bills), None] * covered.values[:-1] * covered.bills


@dataclass(frozen=True, eq=False)
class IndexSwap:
    """A swap on a national cohort, held until it ends. Its cost is in its fixed leg.

    `struck` sets the `units` that hedge `members`, who are as for an `IndemnitySwap`.
    """

    contract: Contract
    members: np.ndarray | None = None
    held: bool = False
    units: float = 0.0

    @property
    def is_struck(self) -> bool:
        return self.units != 0

    def struck(
        self, liabilities: Liabilities, process: MortalityProcess, today: Conditions, years: int
    ) -> "IndexSwap":
        """Hold as much as gains what the liabilities lose from next year's longevity shock."""
        states = np.zeros((2, 2, len(process.labels)))
        states[1, 1, : len(process.factors)] = 0.1 * process.longevity_direction()
        shocked = MortalityPaths(process, states)
        loss = np.diff(liabilities.present_value(shocked, today))[0]
        gain = np.diff(self.contract.gain(shocked, 1))[0]
        if not gain > 0:
            raise InputError("It does not gain when people live longer, so it is no hedge.")
        return replace(self, units=float(loss / gain))

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        contract, gains = self.contract, np.zeros_like(covered.bills)
        if (mortality := scenarios.mortality) is None:
            raise InputError("An index swap needs scenarios with mortality.")
        held = contract.value(mortality, 0, scenarios.curves)
        for year in range(min(len(gains), len(contract.claim.times))):
            before, held = held, contract.value(mortality, year + 1, scenarios.curves)
            paid = contract.net_flows(mortality, year + 1)[:, year]
            gains[year] = held + paid - before * covered.bills[year]
        return {"mortality": self.units * gains}

    def charges(self, covered: LiabilityPaths) -> Floats:
        return np.zeros_like(covered.bills)


Insurance = BuyIn | IndemnitySwap | IndexSwap


def uncovered(
    masks: Mapping[str, np.ndarray | None], held: Collection[str]
) -> dict[str, np.ndarray | None]:
    """Give each contract that names no members those whom no `held` contract covers."""
    taken = [mask for name in held if (mask := masks[name]) is not None]
    if not taken or not (rest := ~np.logical_or.reduce(taken)).any():
        return dict(masks)
    return {
        name: rest if mask is None and name not in held else mask for name, mask in masks.items()
    }


@dataclass(frozen=True)
class IndemnityClaim:
    """The floating leg of a swap on the fund's own benefits, at expected increases, to price.

    `own_lives`, from `LongevityExposure.claim`, adds the fund's level and sampling risk.
    `precise` keeps double precision on many paths too.
    """

    liabilities: Liabilities
    conditions: Conditions
    own_lives: OwnLives | None = field(default=None, repr=False)
    precise: bool = False
    population = None
    swapped = True

    @property
    def times(self) -> Floats:
        return np.arange(self.liabilities.years, dtype=float) + self.liabilities.scheme.timing.mean

    def cash_flows(self, rates: DeathRates) -> Floats:
        own = self.liabilities
        as_paid = (
            own.responds_to_longevity and own.assumed is own.basis and own.valuation.commutation
        )
        if as_paid and isinstance(rates, MortalityPaths):
            return self._yearly.on(rates)
        return self.liabilities.cash_flows(rates, self.conditions)

    @cached_property
    def _yearly(self) -> YearlyBenefits:
        yearly = YearlyBenefits.of([self.liabilities.benefits], self.conditions)
        return replace(yearly, precise=self.precise)


def _forward_values(
    liabilities: Liabilities, mortality: DeathRates, today: Conditions, years: int
) -> Floats:
    """Return the liabilities' value at each year's start, discounted to today on the curve."""
    payments, curve = liabilities.payments(mortality, today)[0], today.curve
    forwards, parts = Conditions.certain(curve, years=years), liabilities.timing.parts
    values = np.zeros(years)
    for year in range(min(years, liabilities.years)):
        values[year] = payments[year * parts :] @ liabilities.discount(forwards, year)[:, 0]
    return values * curve.discount(np.arange(years))
