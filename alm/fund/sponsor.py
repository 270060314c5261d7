"""What the sponsor pays in and takes out, and the funding level that the fund aims for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError

_LAST_YEAR = 1_000  # anything later is a calendar year


class Account(Protocol):
    """A sponsor's rule as it runs through one projection, which asks for each year in turn."""

    def due(self, year: int, assets: Floats, liabilities: Floats) -> Floats:
        """Return what is paid in `year` = 1, 2, …, given the position at its start."""


@dataclass(frozen=True)
class Contributions:
    """Each year: `regular` + that year's entry in `schedule` + deficit / `deficit_years`.

    regular_years: for how long `regular` is paid; None is always.
    schedule: amounts by year, counted from 1.
    basis: on which the deficit is measured; by default, the leading one.
    """

    regular: float = 0.0
    regular_years: int | None = None
    deficit_years: int | None = None
    schedule: Mapping[int, float] = field(default_factory=dict)
    basis: str | None = None

    def __post_init__(self) -> None:
        if strays := [year for year in self.schedule if not 1 <= year <= _LAST_YEAR]:
            raise InputError(
                f"The schedule has a year {strays[0]}. Count years from the valuation: the "
                "coming one is 1."
            )

    def account(self, paths: int) -> Account:
        return self

    def due(self, year: int, assets: Floats, liabilities: Floats) -> Floats:
        regular = self.regular if self.regular_years is None or year <= self.regular_years else 0.0
        share = 1 / self.deficit_years if self.deficit_years else 0.0
        agreed = regular + self.schedule.get(year, 0.0)
        return agreed + share * np.maximum(liabilities - assets, 0.0)


@dataclass(frozen=True)
class SurplusRelease:
    """At each year's start, `share` of the assets over `above` × the liabilities is paid out."""

    above: float
    share: float = 1.0
    basis: str | None = None

    def due(self, assets: Floats, liabilities: Floats) -> Floats:
        return self.share * np.maximum(assets - self.above * liabilities, 0.0)


@dataclass(frozen=True)
class Target:
    """A funding `ratio` on `basis` within `years`. With `settle`, a path that gets there buys out.

    From then on nothing is paid in or out, and its funding ratios stay as they were.
    """

    ratio: float
    years: int
    basis: str | None = None
    settle: bool = False
