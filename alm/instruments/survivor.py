"""Instruments that pay in proportion to a cohort's survivors."""

from dataclasses import dataclass
from typing import ClassVar

from alm.instruments.cohort import CohortClaim
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates
from scenarios.mortality.process import LAST_AGE


@dataclass(frozen=True)
class SurvivorBond(CohortClaim):
    """Pays the notional times the share still alive, each year after the first `deferral`."""

    deferral: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.deferral < min(self.term, LAST_AGE - self.age):
            raise InputError(
                f"A deferral of {self.deferral} years leaves no payment. It must be below the "
                f"term, and end before age {LAST_AGE}."
            )

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.alive(rates) * (self.notional * (self.times > self.deferral))


@dataclass(frozen=True)
class SurvivorSwap(SurvivorBond):
    """A survivor bond that is paid for by a fixed leg."""

    swapped: ClassVar[bool] = True


@dataclass(frozen=True)
class ZeroCouponSurvivorBond(CohortClaim):
    """Pays the notional times the share still alive, in the last year only."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.age + self.term > LAST_AGE:
            raise InputError(f"Nobody lives beyond {LAST_AGE}, so it pays nothing. Shorten term.")

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.at_maturity(self.notional * self.alive(rates)[:, -1])


@dataclass(frozen=True)
class SForward(ZeroCouponSurvivorBond):
    """Swaps the realised survival rate for a fixed one, in the last year."""

    swapped: ClassVar[bool] = True


def life_annuity(
    population: str, age: int, term: int | None = None, notional: float = 1.0, deferral: int = 0
) -> SurvivorBond:
    """Return an annuity of `notional` at each year's end, for life or for at most `term` years."""
    return SurvivorBond(population, age, term or LAST_AGE - age, notional, deferral)
