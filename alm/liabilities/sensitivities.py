"""How the value of the liabilities moves with rates and with death rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from alm.liabilities.benefits import household_pension
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from scenarios.arrays import Floats
from scenarios.economy.curves import MATURITIES
from scenarios.mortality.paths import CERTAIN_DEATH, DeathRates
from scenarios.mortality.process import LAST_AGE

BASIS_POINT = 1e-4


def tents(points: Floats, keys: Sequence[float]) -> Floats:
    """Return each key's share of each point, (keys, …): linear between keys, and level beyond."""
    order = np.argsort(keys)
    return np.array(
        [np.interp(points, np.asarray(keys)[order], unit[order]) for unit in np.eye(len(keys))]
    )


def key_rate_pv01s(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions, keys: Sequence[float]
) -> Floats:
    """Return the rise in value when spot rates around each key maturity fall by a basis point."""
    payments = liabilities.payments(mortality, conditions)[0]

    def value(shift: Floats) -> float:
        return float(payments @ liabilities.discount(conditions.shifted(rates=shift))[:, 0])

    shifts = BASIS_POINT * tents(MATURITIES, keys)
    return np.array([(value(-shift) - value(shift)) / 2 for shift in shifts])


def inflation_pv01(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions
) -> float:
    """Return the rise in value when expected inflation rises by a basis point."""
    up, down = (
        liabilities.present_value(mortality, conditions.shifted(inflation=shift))[0]
        for shift in (BASIS_POINT, -BASIS_POINT)
    )
    return float(up - down) / 2


def key_inflation_pv01s(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions, keys: Sequence[float]
) -> Floats:
    """Return the rise in value when breakevens around each key maturity rise by a basis point.

    The breakeven b to year t is such that prices are expected to grow by (1 + b)^t.
    """
    if not liabilities.follows_inflation:
        return np.zeros(len(keys))
    years = np.arange(1.0, len(conditions.outlook.central) + 1)
    breakevens = np.expm1(conditions.outlook.central.cumsum() / years)

    def value(shift: Floats) -> float:
        central = np.diff(years * np.log1p(breakevens + shift), prepend=0.0)
        moved = replace(conditions, outlook=replace(conditions.outlook, central=central))
        return float(liabilities.present_value(mortality, moved)[0])

    return np.array([(value(up) - value(-up)) / 2 for up in BASIS_POINT * tents(years, keys)])


def death_rate_exposures(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions
) -> dict[str, Floats]:
    """Return d value / d log m for each population, shape (LAST_AGE, years), on one path."""
    streams, years = (
        StreamValues.of(liabilities, mortality, conditions),
        np.arange(liabilities.years),
    )
    whole, lived = streams.expected(), liabilities.timing.lived(liabilities.years)
    # The value is linear in each life's survival S, so d value / d log S is all that S adds.
    at_stake = (
        whole - household_pension(streams.member, streams.spouse, 0.0, streams.survival[1]),
        whole - household_pension(streams.member, streams.spouse, streams.survival[0], 0.0),
    )
    slopes = -streams.rates * (np.array(at_stake) @ lived.T)
    exposures: dict[str, Floats] = {}
    for stream, household in enumerate(liabilities.benefits.households):
        for life, slope in zip(household, slopes[:, stream], strict=True):
            if life:
                population = liabilities.basis.population(life.sex)
                grid = exposures.setdefault(population, np.zeros((LAST_AGE, len(years))))
                held = years[life.age + years < LAST_AGE]
                grid[life.age + held, held] += slope[held]
    return exposures


@dataclass(frozen=True)
class StreamValues:
    """Today's value of each payment on one path, stream by stream, each (streams, times).

    member: if the member is alive. spouse: times the share married, if only the spouse is.
    rates: of the member and of the spouse, (2, streams, years). survival: (2, streams, times).
    """

    member: Floats
    spouse: Floats
    rates: Floats
    survival: Floats

    @classmethod
    def of(
        cls, liabilities: Liabilities, mortality: DeathRates, conditions: Conditions
    ) -> "StreamValues":
        benefits, timing, years = liabilities.benefits, liabilities.timing, liabilities.years
        indices = benefits.indices(conditions, 0)
        values = (benefits.uplift(indices) * liabilities.discount(conditions))[:, :, 0]
        amounts = benefits.amounts(indices, commutation=liabilities.valuation.commutation)
        member, spouse, lump_sum = (each[:, :, 0].T @ values for each in amounts)
        year, part = np.divmod(np.arange(values.shape[1]), timing.parts)
        retirement, pension = (
            benefits.book.years_to_retirement[:, None],
            part >= benefits.has_lump_sums,
        )
        due = pension & (year >= retirement)
        member = member * due + lump_sum * (~pension & (year == retirement))

        rates = np.full((2, len(member), years), CERTAIN_DEATH)
        assumed = liabilities.assumed
        known = {life: benefits.death_rates(mortality, life, 0, assumed) for life in benefits.lives}
        for stream, household in enumerate(benefits.households):
            for side, life in enumerate(household):
                if life:
                    rates[side, stream, : len(known[life])] = known[life][:, 0]
        return cls(member, spouse * due, rates, np.exp(-rates @ timing.lived(years)))

    def expected(self) -> Floats:
        return household_pension(self.member, self.spouse, *self.survival)
