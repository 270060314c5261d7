"""How the value of the liabilities moves with rates and with death rates."""

from collections.abc import Sequence

import numpy as np

from alm.liabilities.book import Life
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from scenarios.arrays import Floats
from scenarios.economy.curves import MATURITIES
from scenarios.mortality.paths import DeathRates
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


def death_rate_exposures(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions
) -> dict[str, Floats]:
    """Return d value / d log m for each population, shape (LAST_AGE, years), on one path."""
    years, lived = np.arange(liabilities.years), liabilities.scheme.timing.lived(liabilities.years)
    exposures: dict[str, Floats] = {}
    for (sex, age), at_stake in _values_at_stake(liabilities, mortality, conditions).items():
        rates = liabilities.basis.cohort_rates(mortality, sex, age, len(years))[0]
        grid = exposures.setdefault(
            liabilities.basis.population(sex), np.zeros((LAST_AGE, len(years)))
        )
        held = years[age + years < LAST_AGE]
        grid[age + held, held] -= (rates * (lived @ at_stake))[held]
    return exposures


def _values_at_stake(
    liabilities: Liabilities, mortality: DeathRates, conditions: Conditions
) -> dict[Life, Floats]:
    """Return d value / d log survival of each cohort at each payment, shape (times,)."""
    book, scheme = liabilities.book, liabilities.scheme
    indices = liabilities.indices(conditions, 0)
    values = (liabilities.uplift(indices) * liabilities.discount(conditions))[:, 0]
    years = np.arange(len(values)) // scheme.timing.parts
    alive = {life: liabilities.survival(mortality, *life)[0] for life in liabilities.lives}
    at_stake = {life: np.zeros(len(values)) for life in alive}
    amounts = liabilities.amounts(indices, 0)[:, 0]
    for life, wait, amount in zip(book.members, book.years_to_retirement, amounts, strict=True):
        due = amount * values * (years >= wait)
        at_stake[life] += due * alive[life]
        if scheme.spouse.share:
            spouse = scheme.spouse.of(*life)
            reversion = scheme.spouse.share * scheme.spouse.married * due * alive[spouse]
            at_stake[life] -= reversion * alive[life]
            at_stake[spouse] += reversion * (1 - alive[life])
    return at_stake
