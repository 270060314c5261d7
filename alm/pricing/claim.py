"""All that pricing knows of an instrument."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates

PLUGIN_GROUP = "longevity_alm.instruments"


class Claim(Protocol):
    """Cash flows that depend on death rates. The holder receives them, and pays a price."""

    @property
    def population(self) -> str | None:
        """Whose longevity shock carries the price of risk. None means all fitted populations."""

    @property
    def times(self) -> Floats:
        """When the flows are paid, in years, shape (term,). Column j falls in year j + 1."""

    @property
    def swapped(self) -> bool:
        """Whether the price is paid as a fixed leg, and not up front."""

    def cash_flows(self, rates: DeathRates) -> Floats:
        """Return the floating cash flows, shape (paths, term)."""


@runtime_checkable
class Option(Claim, Protocol):
    """A claim with a kink, whose value is not its cash flows at forecast death rates."""

    @property
    def underlying(self) -> Claim:
        """The bond on which its premium is quoted as a spread."""


@dataclass(frozen=True)
class OwnLives:
    """The risks that a claim on particular lives has besides the nation's trend.

    ratios: samples of what is paid over what the nation's death rates imply, (samples, term).
    trend, whole: the deviation of each year's surprise in the claim's value today, from the trend
    alone and from every risk; each (term,).
    """

    ratios: Floats
    trend: Floats
    whole: Floats

    def drawn(self, rng: np.random.Generator, paths: int) -> Floats:
        """Return ratios for some paths, scaled to a mean of 1 so as not to blur a best estimate."""
        ratios = self.ratios[rng.integers(len(self.ratios), size=paths)]
        means = ratios.mean(axis=0)
        scaled: Floats = np.divide(ratios, means, np.ones_like(ratios), where=means > 0)
        return scaled


def own_lives(claim: Claim) -> OwnLives | None:
    """Return a claim's `own_lives`. One on a national index has none."""
    return getattr(claim, "own_lives", None)


def padded(flows: Floats, term: int) -> Floats:
    """Return `flows`, shape (…, years), with zeros for the years up to `term`."""
    return np.pad(flows, [(0, 0)] * (flows.ndim - 1) + [(0, term - flows.shape[-1])])


@dataclass(frozen=True)
class ClaimBook:
    """Several claims priced as one, such as annuities with the term insurance that offsets them."""

    claims: Sequence[Claim]
    swapped = False

    def __post_init__(self) -> None:
        if any(not np.array_equal(c.times, self.times[: len(c.times)]) for c in self.claims):
            raise InputError("These claims pay at different times of the year. Price them apart.")

    @property
    def population(self) -> str | None:
        populations = {claim.population for claim in self.claims}
        return populations.pop() if len(populations) == 1 else None

    @property
    def times(self) -> Floats:
        return max((claim.times for claim in self.claims), key=len)

    def cash_flows(self, rates: DeathRates) -> Floats:
        flows = [padded(claim.cash_flows(rates), len(self.times)) for claim in self.claims]
        total: Floats = np.sum(flows, axis=0)
        return total
