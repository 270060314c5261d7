"""The pensions of a fund, merged into the few streams that can be told apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats

Ints = NDArray[np.int_]

STATUSES = ("pensioner", "deferred", "active")


class Life(NamedTuple):
    """A cohort: a sex, a whole age at year 0, and the years until its pension starts."""

    sex: str
    age: int
    years_to_retirement: int = 0


@dataclass(frozen=True)
class Book:
    """A stream is all the pensions of one of the `members`. Amounts are yearly, in today's money.

    pensions: by status, in the order of STATUSES, (statuses, tranches, streams).
    spouse_pensions: the same for what a surviving spouse is paid, if every member has one.
    counts, earners: the number of members, and of active members, (streams,).
    squares: the sum of the members' squared pensions, which sets the sampling risk, (streams,).
    """

    members: tuple[Life, ...]
    pensions: Floats
    spouse_pensions: Floats
    counts: Floats
    earners: Floats
    squares: Floats

    @classmethod
    def empty(cls, tranches: int) -> "Book":
        pensions, members = np.zeros((len(STATUSES), tranches, 0)), np.zeros(0)
        return cls((), pensions, pensions, members, members, members)

    @property
    def years_to_retirement(self) -> Ints:
        return np.array([life.years_to_retirement for life in self.members], dtype=int)
