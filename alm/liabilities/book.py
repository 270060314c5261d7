"""The pensions of a fund, merged into the few streams that can be told apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats

Life = tuple[str, int]
"""A sex, and a whole age at year 0."""


@dataclass(frozen=True)
class Book:
    """A stream is all the pensions of one `Life` with the same `years_to_retirement`.

    Each array has shape (streams,). Amounts are a year's pensions, in today's money.
    inactive_pensions: of pensioners and deferred members.
    active: of active members, who number `earners`.
    """

    members: tuple[Life, ...]
    years_to_retirement: NDArray[np.int_]
    inactive_pensions: Floats
    active: Floats
    earners: Floats

    @classmethod
    def empty(cls) -> "Book":
        return cls((), np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0))

    @cached_property
    def pensions(self) -> Floats:
        return self.inactive_pensions + self.active

    @cached_property
    def waiting(self) -> int:
        """How many streams come up to the last that is not yet in payment. The young come first."""
        return int(np.flatnonzero(self.years_to_retirement).max(initial=-1)) + 1
