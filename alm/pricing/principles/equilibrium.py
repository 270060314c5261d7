"""The equilibrium of Lin and Cox (2007), for a survival index that diffuses and jumps."""

from dataclasses import dataclass
from math import exp, expm1, log, log1p
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from scipy.special import exprel, gammaln, ndtr, xlogy

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Price, require
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError

ONLY_CALLS = (
    "jump-diffusion prices only a survival-call. For this instrument use wang, sharpe-ratio, "
    "equivalent-utility or cost-of-capital."
)


@runtime_checkable
class IndexCall(Claim, Protocol):
    """A call on a period survival index, the one claim with a closed form here."""

    @property
    def notional(self) -> float: ...

    @property
    def strike(self) -> float: ...


@dataclass(frozen=True)
class Premia:
    """The index's risk premia, as decimals a year."""

    diffusion: float
    jump: float
    rare_event: float


@dataclass(frozen=True)
class JumpEquilibrium:
    """An investor with power utility, who also doubts the model of the jumps.

    risk_aversion, uncertainty_aversion, penalty: the paper's γ, φ and β.
    index: the index today. volatility: its σ. jump_rate: jumps a year, λ.
    jump_mean, jump_deviation: of a jump in the log of the index.
    """

    risk_aversion: float
    index: float
    volatility: float
    jump_rate: float
    jump_mean: float
    jump_deviation: float
    uncertainty_aversion: float = 0.0
    penalty: float = 0.05

    price_of_risk: ClassVar[str] = "risk_aversion"

    def __post_init__(self) -> None:
        for key in (
            "risk_aversion",
            "uncertainty_aversion",
            "jump_rate",
            "jump_deviation",
            "penalty",
        ):
            require(getattr(self, key) >= 0, f"{key} cannot be negative. Use 0 for none.")
        require(0 < self.index <= 1, "index is a survival rate: above 0, and at most 1.")
        require(0 < self.volatility < 1, "volatility lies between 0 and 1. For 3.5%, write 0.035.")

    def tilt(self) -> tuple[float, float]:
        """Return the paper's a and b: how far doubt moves the jumps' rate and their size."""
        from scipy.optimize import root

        gamma, phi, variance = self.risk_aversion, self.uncertainty_aversion, self.jump_deviation**2

        def conditions(point: Floats, /) -> list[float]:
            a, b = point
            log_size = self.jump_mean + (b + (1 - gamma) / 2) * variance
            penalty = 2 * self.penalty * np.exp(a + b**2 * variance)
            # exprel keeps (H − 1) / (1 − γ) finite at γ = 1.
            utility = log_size * exprel((1 - gamma) * log_size)
            return [
                a + b**2 * variance / 2 + penalty - 2 * self.penalty + phi * utility,
                b * (1 + penalty) + phi * np.exp((1 - gamma) * log_size),
            ]

        for start in ((0.0, -phi), (0.0, 0.0), (-phi * self.jump_mean, -phi / 4)):
            with np.errstate(over="ignore", invalid="ignore"):
                found = root(conditions, start, tol=1e-13).x
                if np.abs(conditions(found)).max() < 1e-9 * (1 + phi):
                    return float(found[0]), float(found[1])
        raise InputError("No equilibrium was found at these aversions. Lower uncertainty_aversion.")

    def jumps(self, risk_aversion: float, a: float = 0.0, b: float = 0.0) -> tuple[float, float]:
        """Return the jumps' rate and mean relative size, as such an investor prices them."""
        gamma, variance = risk_aversion, self.jump_deviation**2
        scale = a - gamma * self.jump_mean + (gamma / 2 - b) * gamma * variance
        return self.jump_rate * exp(scale), expm1(self.jump_mean + (0.5 + b - gamma) * variance)

    def premia(self, tilt: tuple[float, float] | None = None) -> Premia:
        """Return the three premia, in equilibrium or at a given `tilt`."""
        gamma = self.risk_aversion
        measures = self.jumps(0.0), self.jumps(gamma), self.jumps(gamma, *(tilt or self.tilt()))
        real, averse, doubting = (rate * size for rate, size in measures)
        return Premia(gamma * self.volatility**2, real - averse, averse - doubting)

    def call(
        self, strike: float, term: float, curve: YieldCurve, tilt: tuple[float, float] | None = None
    ) -> float:
        """Return the price of a call on one unit of the index, taken to be a traded asset."""
        discount = float(curve.discount(term))
        jumps = self.jumps(self.risk_aversion, *(tilt or self.tilt()))
        return discount * self._mean_payoff(self.index / discount, strike, term, *jumps)

    def expected_payoff(self, strike: float, term: float, drift: float) -> float:
        """Return a call's real-world mean payoff, if the index grows at `drift` a year."""
        return self._mean_payoff(self.index * exp(drift * term), strike, term, *self.jumps(0.0))

    def price(self, claim: Claim, market: Market) -> Price:
        return self.on_curve(claim, market.curve)

    def on_curve(self, claim: Claim, curve: YieldCurve) -> Price:
        """Return the price and the premia. They need no death rates."""
        if not isinstance(claim, IndexCall):
            raise InputError(ONLY_CALLS)
        term, premia = float(claim.times[-1]), self.premia()
        forward = self.index / float(curve.discount(term))
        require(
            forward < 1,
            f"jump-diffusion grows the index at the rate of interest, from {self.index:.2f} to "
            f"{forward:.2f}, which no survival rate can reach. Raise age or span, or use wang.",
        )
        return Price(
            claim.notional * self.call(claim.strike, term, curve),
            parts={
                "diffusion premium, decimal a year": premia.diffusion,
                "jump premium, decimal a year": premia.jump,
                "rare-event premium, decimal a year": premia.rare_event,
            },
        )

    def _mean_payoff(
        self, forward: float, strike: float, term: float, rate: float, size: float
    ) -> float:
        """Return Merton's series: Black's formula for each number of jumps, by its chance."""
        most = rate * term * max(1 + size, 1.0)
        require(most < 1e4, "These aversions make jumps too frequent to price. Lower them.")
        counts = np.arange(int(most + 12 * most**0.5) + 20)
        log_chances = xlogy(counts, rate * term) - rate * term - gammaln(counts + 1)
        log_forwards = log(forward) + counts * log1p(size) - rate * size * term
        deviations = np.sqrt(self.volatility**2 * term + counts * self.jump_deviation**2)
        upper = (log_forwards - log(strike)) / deviations + deviations / 2
        received = np.exp(log_chances + log_forwards) @ ndtr(upper)
        return float(received - strike * np.exp(log_chances) @ ndtr(upper - deviations))
