"""The rules of a pension scheme."""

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
        fractions = np.array(self.fractions)[:, None]
        between = (logs[1:] - logs[:-1])[:, None]
        between = np.multiply(between, fractions, out=between if self.parts == 1 else None)
        between += logs[:-1, None]
        grown: Floats = np.exp(between, out=between).reshape(-1, logs.shape[1])
        return grown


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

    def of(self, member: Life) -> Life:
        """Return a member's spouse."""
        if member.sex == "male":
            return Life("female", max(member.age - self.age_gap, 0))
        return Life("male", max(member.age + self.age_gap, 0))


@dataclass(frozen=True)
class Commutation:
    """At retirement, a `share` of the pension is given up for `factor` times its yearly amount."""

    share: float = 0.0
    factor: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.share <= 1 or not 0 <= self.factor < np.inf:
            raise InputError("The share commuted is from 0 to 1, and its factor is 0 or more.")


@dataclass(frozen=True)
class Tranche:
    """A part of the pension, whose amounts are in the column `pension:<name>`.

    indexation: its increases in payment. revaluation: until retirement; by default, the same.
    """

    name: str
    indexation: Indexation = LEVEL
    revaluation: Indexation | None = None

    @property
    def column(self) -> str:
        return f"pension:{self.name}" if self.name else "pension"

    @property
    def while_deferred(self) -> Indexation:
        return self.revaluation or self.indexation


@dataclass(frozen=True)
class Scheme:
    """A pension scheme's rules. By default, level pensions are paid in the middle of each year.

    indexation: of pensions in payment. revaluation: of deferred ones; by default, the same.
    tranches: in place of those two, parts of the pension that each have their own.
    salary_growth: above inflation, of active members' pensions; by default, they are revalued.
    accrual: new pension that each active member earns a year, in today's money. It joins the
        last tranche.
    indexation_volatility: of a year's inflation, for caps and floors; by default, the scenarios'.

    >>> capped = Tranche("post-97", Indexation(0.0, 0.05))
    >>> scheme = Scheme(tranches=(Tranche("pre-97"), capped), commutation=Commutation(0.25, 15))
    >>> [tranche.column for tranche in scheme.all_tranches]
    ['pension:pre-97', 'pension:post-97']
    """

    timing: Timing = field(default_factory=Timing)
    retirement_age: float = 65
    indexation: Indexation = LEVEL
    revaluation: Indexation | None = None
    salary_growth: float | None = None
    accrual: float = 0.0
    spouse: Spouse = field(default_factory=Spouse)
    tranches: tuple[Tranche, ...] = ()
    commutation: Commutation = field(default_factory=Commutation)
    indexation_volatility: float | None = None

    def __post_init__(self) -> None:
        if self.tranches and (self.indexation != LEVEL or self.revaluation):
            raise InputError("With tranches, give each its own indexation and revaluation.")
        if len({tranche.name for tranche in self.tranches}) < len(self.tranches):
            raise InputError("Two tranches have one name. Give each its own.")
        if not 0 <= (self.indexation_volatility or 0.0) < 0.5:
            raise InputError("indexation_volatility is 0 or more. Write 1.5% as 0.015.")

    @property
    def all_tranches(self) -> tuple[Tranche, ...]:
        """The tranches, or else the whole pension as one."""
        return tuple(self.tranches) or (Tranche("", self.indexation, self.revaluation),)

    def while_active(self, tranche: Tranche) -> Indexation:
        return tranche.while_deferred if self.salary_growth is None else self.wages

    @property
    def wages(self) -> Indexation:
        """How the amount of each year's new accrual grows."""
        return Indexation(margin=self.salary_growth or 0.0)

    @property
    def rules(self) -> tuple[Indexation, ...]:
        """Every rule of increase in use, once."""
        rules = [
            rule
            for tranche in self.all_tranches
            for rule in (tranche.indexation, tranche.while_deferred, self.while_active(tranche))
        ]
        return tuple(dict.fromkeys([*rules, self.wages] if self.accrual else rules))
