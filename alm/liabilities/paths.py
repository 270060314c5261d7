"""The liabilities on paths: their value, what is paid, and why the value moves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

Item = TypeVar("Item")

LONGEVITY_RISKS = ("mortality", "sampling")
"""News of death rates, both the nation's trend and the fund's own level; and chance in who dies."""

RISKS = ("rates", "inflation", "spread", *LONGEVITY_RISKS)


@dataclass(frozen=True)
class LiabilityPaths:
    """Some members on one basis. Paths are on the last axis, and row t of a flow is year t + 1.

    values: at each year's end, (years + 1, paths). exposures, inflation_exposures: the same shape;
        value × duration, for a parallel move in the curve and in expected inflation.
    benefits: (years, parts, paths), paid at these `fractions` of each year. A lump sum is due at
        the year's start, and is counted with the pensions, with interest at bills until then.
    bills: each year's growth of 1 at the one-year rate. accrued: the value of its new pensions.
    surprises: the rise in value, benefits included, from each of RISKS, (years, paths).

    On the best estimate,

        last year's value × bills + surprises + accrued = value + benefits rolled up at bills.

    Another basis also unwinds its spread, loading and prudence, which is no surprise.
    A basis that was not to be explained has no surprises, and NaN for its inflation exposures.
    """

    fractions: tuple[float, ...]
    values: Floats
    exposures: Floats
    inflation_exposures: Floats
    benefits: Floats
    bills: Floats
    accrued: Floats
    surprises: Mapping[str, Floats]

    @property
    def longevity(self) -> Floats:
        """The surprises from the trend, the fund's own level and sampling together."""
        return self.surprises["mortality"] + self.surprises["sampling"]

    def rolled_up(self, payments: Floats, growth: Floats) -> Floats:
        """Return a year's `payments`, (parts, paths), at its end, if money grows steadily."""
        remaining = 1 - np.array(self.fractions)[:, None]
        rolled: Floats = np.einsum("jp,jp->p", payments, growth**remaining)
        return rolled

    def __sub__(self, other: "LiabilityPaths") -> "LiabilityPaths":
        """Return the paths of these members without the `other`s, who must be among them."""
        return replace(
            self,
            values=self.values - other.values,
            exposures=self.exposures - other.exposures,
            inflation_exposures=self.inflation_exposures - other.inflation_exposures,
            benefits=self.benefits - other.benefits,
            accrued=self.accrued - other.accrued,
            surprises={risk: own - other.surprises[risk] for risk, own in self.surprises.items()},
        )


@dataclass(frozen=True)
class SamplingError:
    """Real over expected amounts, for each part of the fund, given its death rates.

    values: at each year's end, (parts, years + 1, paths).
    paid: in each year, (parts, years, paths).
    """

    values: Floats
    paid: Floats


@dataclass(frozen=True)
class BookPaths:
    """Every basis and group on one block of paths, held compactly by parts that share no member.

    bases: each name's place. groups: each name's parts. Amounts are shares of `unit`.
    measures, explanations: as the kernel sums them, (kinds, bases, parts, years + 1, paths).
    paid: pensions at each fraction, and then lump sums, (parts, years + 1, fractions + 1, paths).
    """

    bases: Mapping[str, int]
    groups: Mapping[str, tuple[int, ...]]
    fractions: tuple[float, ...]
    unit: float
    bills: Floats
    measures: Floats
    explanations: Floats
    paid: Floats
    sampling: SamplingError | None = None

    @property
    def nbytes(self) -> int:
        sampling = (self.sampling.values, self.sampling.paid) if self.sampling else ()
        held = (self.bills, self.measures, self.explanations, self.paid, *sampling)
        return sum(array.nbytes for array in held)

    @cached_property
    def _rolled_up(self) -> Floats:
        """Each year's benefits at its end, with interest at bills, (parts, years, paths)."""
        growth = self.bills[:, None] ** (1 - np.array([*self.fractions, 0.0])[:, None])
        rolled: Floats = np.einsum("ayjp,yjp->ayp", self.paid[:, 1:].astype(float), growth)
        return rolled

    def of(self, basis: str, group: str | None = None, scale: float = 1.0) -> LiabilityPaths:
        """Return the paths of a `group` of members, or of everyone, on a `basis`, times `scale`."""
        place = look_up(self.bases, basis, "valuation basis")
        luck, fractions = self.sampling, np.array(self.fractions)[:, None]
        total = partial(self._total, group, scale)
        values, exposures, accrued = (
            total(x, luck.values if luck else None) for x in self.measures[:, place]
        )
        paid = total(self.paid[:, 1:], luck.paid[:, :, None] if luck else None)
        benefits = paid[:, :-1]
        if paid[:, -1].any():
            benefits = benefits + paid[:, -1:] * self.bills[:, None] ** fractions / len(fractions)
        slopes, surprises = np.broadcast_to(np.nan, values.shape), {}
        if place < self.explanations.shape[1]:
            slopes = total(self.explanations[0, place], luck.values if luck else None)
            for risk, by_part in zip(RISKS[:-1], self.explanations[1:, place, :, 1:], strict=True):
                surprises[risk] = total(by_part, luck.values[:, :-1] if luck else None)
            surprises["sampling"] = np.zeros_like(self.bills)
            if luck:
                closing = self.measures[0, place, :, 1:] - self.measures[2, place, :, 1:]
                surprises["sampling"] = total(closing, np.diff(luck.values, axis=1))
                surprises["sampling"] += total(self._rolled_up, luck.paid - luck.values[:, :-1])
        return LiabilityPaths(
            self.fractions, values, exposures, slopes, benefits, self.bills, accrued[1:], surprises
        )

    def values(self, basis: str, group: str | None = None, scale: float = 1.0) -> Floats:
        """Return the `values` of `of` alone, for a small part of its work."""
        by_part = self.measures[0, look_up(self.bases, basis, "valuation basis")]
        return self._total(group, scale, by_part, self.sampling.values if self.sampling else None)

    def _total(
        self, group: str | None, scale: float, by_part: Floats, factors: Floats | None
    ) -> Floats:
        """Return Σ by_part × factors over the parts of a group, in money."""
        parts = look_up(self.groups, group, "group") if group is not None else range(len(self.paid))
        each = (by_part[n] if factors is None else by_part[n] * factors[n] for n in parts)
        added: Floats = next(each).astype(float, copy=factors is None)
        for later in each:
            added += later
        added *= self.unit * scale
        return added


def look_up(named: Mapping[str, Item], name: str, kind: str) -> Item:
    if name not in named:
        raise InputError(f'There is no {kind} "{name}". {suggest(name, named)}')
    return named[name]


def central_path(process: MortalityProcess, years: int) -> MortalityPaths:
    """Return the one path on which mortality follows its central forecast for `years`."""
    return MortalityPaths(process, np.zeros((1, years + 1, len(process.labels))))
