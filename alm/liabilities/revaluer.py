"""The liabilities of one basis on every path and year."""

from dataclasses import dataclass

from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.valuer import Valuer
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

BASIS = "own"


@dataclass(frozen=True)
class Revaluer:
    """Values liabilities fast, at each year's end, on paths of one mortality process.

    It is a `Valuer` with one basis, which gives only the values.
    """

    valuer: Valuer

    @classmethod
    def fit(cls, liabilities: Liabilities, process: MortalityProcess, years: int) -> "Revaluer":
        """Prepare for paths of `process` of about `years`."""
        bases = {BASIS: liabilities.valuation}
        return cls(Valuer.fit(liabilities.benefits, bases, process, years, explained=()))

    def values(self, mortality: MortalityPaths, conditions: Conditions) -> Floats:
        """Return the value at the end of each year, shape (paths, years + 1)."""
        return self.valuer.follow_on(mortality, conditions).of(BASIS).values.T
