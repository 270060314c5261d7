"""A premium as a yearly yield over the curve."""

from dataclasses import dataclass
from math import nan

import numpy as np

from alm.pricing.claim import Claim, Option
from alm.pricing.market import Market
from alm.pricing.roots import solve
from scenarios.arrays import Floats


@dataclass(frozen=True)
class SpreadBasis:
    """Discounted expected cash flows at `times`, each (term,), on which a spread is quoted.

    A spread is continuously compounded, in basis points, and negative when the holder pays more
    than best estimate.
    """

    values: Floats
    times: Floats

    @classmethod
    def of(cls, claim: Claim, market: Market) -> "SpreadBasis":
        """Return a claim's own flows or, for an option, those of the bond beneath it."""
        bond = claim.underlying if isinstance(claim, Option) else claim
        return cls(market.expected_flows(bond) * market.discount(bond), bond.times)

    def premium(self, spread_bp: float) -> float:
        """Return what a spread adds to the best estimate, in money."""
        # Flows that the holder pays, as on a q-forward, are dearer when they are smaller.
        rate = np.sign(self.values.sum()) * spread_bp / 1e4
        return float(self.values @ np.expm1(-rate * self.times))

    def spread_bp(self, premium: float) -> float:
        """Return the spread that adds `premium` to the best estimate, or NaN if none does."""
        if abs(premium) <= 1e-13 * abs(self.values.sum()):
            return 0.0
        found = solve(self.premium, premium, step=10.0, limit=1e5)
        return nan if found is None else found
