"""A claim bought at a price, and its value on paths in later years.

Whatever set the price, it becomes the one shift in the drift of mortality at which the claim's
forecast cash flows are worth that price today. The same shift then revalues it on every path.
"""

from dataclasses import dataclass, replace

import numpy as np

from alm.pricing.claim import Claim, Option
from alm.pricing.market import Market
from alm.pricing.roots import solve
from alm.pricing.valuation import loading
from scenarios.arrays import Floats
from scenarios.blocks import BLOCK_SIZE, Block
from scenarios.economy.curves import CurvePaths
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

INNER_PAIRS = 128
"""Mirrored pairs of futures that value an option on each path. More than the longest term."""


@dataclass(frozen=True)
class Contract:
    """Amounts are for the claim's whole notional.

    expected, discounts: today's mean cash flows and discount factors, each (term,).
    shift: what is added to each year's longevity shock, in standard deviations.
    drift: the same in units of the mortality factors, (factors,).
    """

    claim: Claim
    price: float
    expected: Floats
    discounts: Floats
    shift: float
    drift: Floats

    @classmethod
    def at_price(cls, claim: Claim, market: Market, price: float) -> "Contract":
        """Strike at a price: paid up front, or the present value of the fixed leg."""
        discounts, today = market.discount(claim), MortalityPaths.central(market.process)
        shift = solve(
            lambda shift: float(forecast_flows(claim, today, 0, shift)[0] @ discounts),
            price,
            step=0.5,
            limit=100.0,
        )
        if shift is None:
            raise InputError(
                f"No trend in mortality makes it worth {price:,.6g}; its best estimate is "
                f"{market.best_estimate(claim):,.6g}. Check its quote or pricing."
            )
        drift = shift * market.process.longevity_direction(claim.population)
        return cls(claim, price, market.expected_flows(claim), discounts, shift, drift)

    @classmethod
    def at_loading(cls, claim: Claim, market: Market, loading: float) -> "Contract":
        """Strike at a share `loading` over the best estimate."""
        best_estimate = market.best_estimate(claim)
        return cls.at_price(claim, market, best_estimate + loading * abs(best_estimate))

    @property
    def best_estimate(self) -> float:
        return float(self.expected @ self.discounts)

    @property
    def premium(self) -> float:
        """What holding it to the end is expected to cost."""
        return self.price - self.best_estimate

    @property
    def loading(self) -> float:
        return loading(self.price, self.best_estimate)

    @property
    def fixed_leg(self) -> Floats:
        """What the holder pays on each date, shape (term,): the expected flows, scaled."""
        return self.expected * (self.price / self.best_estimate if self.claim.swapped else 0.0)

    def floating(self, paths: MortalityPaths, year: int) -> Floats:
        """Return flows, (paths, term): as paid up to `year`, and as then priced after it."""
        return forecast_flows(self.claim, paths, year, self.shift)

    def net_flows(self, paths: MortalityPaths, year: int) -> Floats:
        """Return the floating flows less the fixed leg, shape (paths, term)."""
        return self.floating(paths, year) - self.fixed_leg

    def gain(self, paths: MortalityPaths, year: int) -> Floats:
        """Return today's value, (paths,), of holding to `year` and selling then, less the price."""
        return self.floating(paths, year) @ self.discounts - self.price

    def value(self, paths: MortalityPaths, year: int, curves: CurvePaths) -> Floats:
        """Return the value at `year`, on each path's curve, of the later net flows, (paths,)."""
        discounts = curves.discount(year, self.claim.times[year:] - year)
        values: Floats = np.sum(self.net_flows(paths, year)[:, year:] * discounts, axis=1)
        return values


def forecast_flows(claim: Claim, paths: MortalityPaths, year: int, shift: float) -> Floats:
    """Return a claim's flows, (paths, term), as seen at `year` with a shifted trend after it."""
    term = len(claim.times)
    if min(year, term) > paths.years:
        raise InputError(f"The paths end in year {paths.years}, before year {year}. Extend them.")
    seen = paths.known_at(year, shift * paths.process.longevity_direction(claim.population))
    if year >= term or not isinstance(claim, Option):
        return claim.cash_flows(seen)
    # What a gap in the data hides has come to light by the end of year 1.
    process = replace(paths.process, gap_covariance=None) if year else paths.process
    futures = _futures(process, term - year, shift, claim.population)
    pieces = np.array_split(seen.states, -(-seen.paths * len(futures) // (2 * BLOCK_SIZE)))
    return np.concatenate([_mean_flows(claim, replace(seen, states=s), futures) for s in pieces])


def _futures(process: MortalityProcess, years: int, shift: float, population: str | None) -> Floats:
    """Return the states that follow a state of zero, the same for every path and every call."""
    rng = Block(0, "inner", 0, 2 * INNER_PAIRS).rng("mortality")
    # So few futures serve because their longevity shocks have exactly the right covariance.
    half = np.linalg.qr(rng.standard_normal((INNER_PAIRS, years)))[0] * np.sqrt(INNER_PAIRS)
    news = np.concatenate([half, -half])
    states = process.draw_states(rng, len(news), years, news, process.revision_weights())
    if process.risk_horizon > 1 and not process.jumps:
        # With a trend, the other shocks matter too, so they are mirrored as well.
        states[INNER_PAIRS:] = -states[:INNER_PAIRS]
    drift = shift * process.longevity_direction(population)
    return MortalityPaths(process, states).shifted(drift).states[:, 1:]


def _mean_flows(claim: Claim, seen: MortalityPaths, futures: Floats) -> Floats:
    """Return the mean flows, (paths, term), when each of `futures` follows each path."""
    count, years, _ = futures.shape
    factors = len(seen.process.factors)
    past = np.repeat(seen.states, count, axis=0)
    ahead = np.tile(futures, (seen.paths, 1, 1))
    decay = seen.process.persistence ** np.arange(1, years + 1)[:, None]
    ahead[:, :, :factors] += past[:, -1:, :factors] * decay
    flows = claim.cash_flows(MortalityPaths(seen.process, np.concatenate([past, ahead], axis=1)))
    mean: Floats = flows.reshape(seen.paths, count, -1).mean(axis=1)
    return mean
