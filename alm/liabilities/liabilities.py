"""Benefits on one valuation basis, worked out life by life: the plain formula for their value."""

from dataclasses import dataclass, field, replace

import pandas as pd

from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.scheme import Scheme, Timing
from scenarios.arrays import Floats
from scenarios.mortality.paths import DeathRates, MortalityPaths


@dataclass(frozen=True)
class Liabilities:
    """A fund's `benefits` on a `valuation` basis, for any paths of mortality and `Conditions`.

    value = (1 + loading) × Σ payment(t) × D(t)
    """

    benefits: Benefits
    valuation: ValuationBasis = field(default_factory=ValuationBasis)

    @classmethod
    def from_members(
        cls,
        members: pd.DataFrame,
        scheme: Scheme | None = None,
        *,
        mortality_scale: float = 1.0,
        discount_spread: float = 0.0,
    ) -> "Liabilities":
        """Return the liabilities of `members`, whose death rates are a multiple of the nation's.

        The columns are those that `Benefits.from_members` takes.
        """
        benefits = Benefits.from_members(members, scheme, LifeBasis().scaled(mortality_scale))
        return cls(benefits, ValuationBasis(discount_spread))

    @property
    def best_estimate(self) -> "Liabilities":
        """The same benefits, as they are really expected, on the bare curve."""
        return Liabilities(self.benefits)

    @property
    def scheme(self) -> Scheme:
        return self.benefits.scheme

    @property
    def basis(self) -> LifeBasis:
        """The fund's own death rates."""
        return self.benefits.life_basis

    @property
    def assumed(self) -> LifeBasis:
        """The death rates that the valuation assumes."""
        return self.valuation.assumed(self.basis)

    @property
    def discount_spread(self) -> float:
        return self.valuation.discount_spread

    @property
    def timing(self) -> Timing:
        return self.benefits.timing

    @property
    def years(self) -> int:
        """The number of years in which anything may be paid."""
        return self.benefits.years

    @property
    def times(self) -> Floats:
        """The time of each payment, in years from today."""
        return self.benefits.times

    @property
    def sexes(self) -> list[str]:
        return self.benefits.sexes

    @property
    def responds_to_longevity(self) -> bool:
        return self.benefits.responds_to_longevity

    @property
    def follows_inflation(self) -> bool:
        return self.benefits.follows_inflation

    def scaled(self, factor: float) -> "Liabilities":
        """Return the liabilities with every benefit multiplied by `factor`."""
        return replace(self, benefits=self.benefits.scaled(factor))

    def on(self, basis: LifeBasis) -> "Liabilities":
        """Return the liabilities of a fund whose own death rates are those of `basis`."""
        return replace(self, benefits=replace(self.benefits, life_basis=basis))

    def with_death_rates(self, factor: float) -> "Liabilities":
        """Return the liabilities with every death rate, real or assumed, times `factor`."""
        own = self.valuation.life_basis
        valuation = replace(self.valuation, life_basis=own and own.scaled(factor))
        return replace(self.on(self.basis.scaled(factor)), valuation=valuation)

    def present_value(self, mortality: DeathRates, conditions: Conditions) -> Floats:
        """Return today's value of all benefits if people die as `mortality` says, (paths,)."""
        return self._value(0, mortality, conditions)

    def value_at(self, year: int, mortality: MortalityPaths, conditions: Conditions) -> Floats:
        """Return the value at the end of `year` of later benefits, on what is known then."""
        return self._value(year, mortality.known_at(year, mortality.drift), conditions)

    def payments(self, mortality: DeathRates, conditions: Conditions, year: int = 0) -> Floats:
        """Return each nominal payment, (paths, times), as the basis sees them at `year`."""
        assumed = None if self.assumed is self.basis else self.assumed
        commutation = self.valuation.commutation
        return self.benefits.payments(mortality, conditions, year, assumed, commutation).T

    def cash_flows(self, mortality: DeathRates, conditions: Conditions, year: int = 0) -> Floats:
        """Return each year's nominal benefits, (paths, years), with inflation known to `year`."""
        payments = self.payments(mortality, conditions, year)
        by_year: Floats = payments.reshape(len(payments), self.years, -1).sum(axis=2)
        return by_year

    def payment_values(self, mortality: DeathRates, conditions: Conditions) -> Floats:
        """Return today's value of each payment on the first path, shape (times,)."""
        values: Floats = self.payments(mortality, conditions)[0] * self.discount(conditions)[:, 0]
        return values

    def discount(self, conditions: Conditions, year: int = 0) -> Floats:
        """Return (1 + loading) × D at `year` for the payments after it, (payments, paths)."""
        logs = self.valuation.log_discounts(conditions, year, self.years - year)
        return (1 + self.valuation.loading) * self.timing.growth(logs)

    def _value(self, year: int, mortality: DeathRates, conditions: Conditions) -> Floats:
        year = min(year, self.years)
        later = self.payments(mortality, conditions, year).T[year * self.timing.parts :]
        value: Floats = (later * self.discount(conditions, year)).sum(axis=0)
        return value
