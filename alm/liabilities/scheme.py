"""The rules of a pension scheme."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from alm.liabilities.book import Life
from alm.liabilities.indexation import LEVEL, Indexation
from scenarios.arrays import Floats
from scenarios.errors import InputError

SEXES = ("female", "male")

_WITHIN_PERIOD = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Timing:
    """When in the year pensions are paid: in equal parts, at these `fractions` of it."""

    fractions: tuple[float, ...] = (0.5,)

    @classmethod
    def of(cls, when: Literal["start", "middle", "end"], parts: int = 1) -> "Timing":
        """Return payments at one point of each of `parts` equal periods: 12 for months."""
        if when not in _WITHIN_PERIOD or parts < 1:
            raise InputError('Pensions are paid at the "start", "middle" or "end" of a period.')
        return cls(tuple((part + _WITHIN_PERIOD[when]) / parts for part in range(parts)))

    @property
    def parts(self) -> int:
        return len(self.fractions)

    @property
    def mean(self) -> float:
        return float(np.mean(self.fractions))

    def times(self, years: int) -> Floats:
        """Return the time of each payment in `years` years, shape (years × parts,)."""
        return np.ravel(np.add.outer(np.arange(years, dtype=float), self.fractions))

    def lived(self, years: int) -> Floats:
        """Return the share of each year that is over at each payment, (years, years × parts)."""
        return np.clip(self.times(years) - np.arange(years)[:, None], 0.0, 1.0)

    def growth(self, logs: Floats) -> Floats:
        """Return exp(`logs`) at each payment, from logs at the ends of years 0, 1, 2, ….

        Growth is steady within a year. Shape (years + 1, paths) gives (years × parts, paths).
        """
        fractions = np.array(self.fractions, logs.dtype)[:, None]
        between = (logs[1:] - logs[:-1])[:, None]
        between = np.multiply(between, fractions, out=between if self.parts == 1 else None)
        between += logs[:-1, None]
        return np.exp(between, out=between).reshape(-1, logs.shape[1]).astype(float, copy=False)


@dataclass(frozen=True)
class Spouse:
    """A `share` of the pension, for the spouse that `married` of the members have.

    The spouse is of the other sex, and the man is `age_gap` years older than the woman.
    """

    share: float = 0.0
    married: float = 1.0
    age_gap: int = 3

    def __post_init__(self) -> None:
        if not (0 <= self.share <= 1 and 0 <= self.married <= 1) or self.age_gap % 1:
            raise InputError("A spouse's share and married are from 0 to 1, and age_gap is whole.")

    def of(self, sex: str, age: int) -> Life:
        """Return the sex and age of a member's spouse."""
        if sex == "male":
            return "female", max(age - self.age_gap, 0)
        return "male", max(age + self.age_gap, 0)

    def lives_with(self, members: Sequence[Life]) -> list[Life]:
        """Return the cohorts of `members` and of any spouses, in order of sex and age."""
        spouses = [self.of(*life) for life in members] if self.share else []
        return sorted({*members, *spouses})


@dataclass(frozen=True)
class Scheme:
    """A pension scheme's rules. By default, level pensions are paid in the middle of each year.

    indexation: of pensions in payment. revaluation: of deferred ones; by default, the same.
    salary_growth: above inflation, of active members' pensions; by default, they are revalued.
    accrual: new pension that each active member earns a year, in today's money.
    """

    timing: Timing = field(default_factory=Timing)
    retirement_age: float = 65
    indexation: Indexation = LEVEL
    revaluation: Indexation | None = None
    salary_growth: float | None = None
    accrual: float = 0.0
    spouse: Spouse = field(default_factory=Spouse)

    @property
    def while_deferred(self) -> Indexation:
        return self.revaluation or self.indexation

    @property
    def while_active(self) -> Indexation:
        return self.while_deferred if self.salary_growth is None else self.wages

    @property
    def wages(self) -> Indexation:
        """How the amount of each year's new accrual grows."""
        return Indexation(margin=self.salary_growth or 0.0)

    @property
    def rules(self) -> set[Indexation]:
        """Every rule of increase in use."""
        accruing = {self.wages} if self.accrual else set()
        return {self.indexation, self.while_deferred, self.while_active} | accruing
