"""Equivalent utility: the price at which a party is as well off with the trade as without it."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from alm.pricing.claim import Claim, padded
from alm.pricing.market import Market
from alm.pricing.principle import Price, effective_paths, require, require_choice
from scenarios.arrays import Floats
from scenarios.errors import InputError


def exponential_mean(values: Floats, aversion: float) -> float:
    """Return (1/a) ln E[exp(a·values)], accurately however large or small a·values is."""
    if aversion == 0:
        return float(values.mean())
    peak = values.max() if aversion > 0 else values.min()
    return float(peak + np.log1p(np.expm1(aversion * (values - peak)).mean()) / aversion)


@dataclass(frozen=True)
class EquivalentUtility:
    """The least that a seller would take, or the most that a buyer would pay.

    utility: "cara" (exponential) or "crra" (power, which needs `wealth`).
    risk_aversion: relative, if `wealth` is given; else absolute, for each unit of money.
    wealth: the party's surplus over the best estimate of what it owes.
    wealth_exponent: b in CARA's absolute aversion, risk_aversion / wealth^b. The default is 1.
    applies_to: the "present-value", or each year's cash flow on its own ("yearly").
    owes: what the party must already pay. A seller's may offset the claim: a natural hedge. A
    buyer's is what the claim is to hedge, with basis risk; by default, the claim's own cash flows.
    A buyer who owes "nothing" is an investor, and pays less than best estimate.
    """

    risk_aversion: float
    utility: Literal["cara", "crra"] = "cara"
    wealth: float | None = None
    wealth_exponent: float | None = None
    side: Literal["seller", "buyer"] = "seller"
    applies_to: Literal["present-value", "yearly"] = "present-value"
    owes: Claim | Literal["nothing"] | None = None

    price_of_risk: ClassVar[str] = "risk_aversion"

    def __post_init__(self) -> None:
        require_choice("utility", self.utility, "cara", "crra")
        require_choice("side", self.side, "seller", "buyer")
        require_choice("applies_to", self.applies_to, "present-value", "yearly")
        if isinstance(self.owes, str):
            require_choice("owes", self.owes, "nothing")
        require(self.risk_aversion >= 0, "risk_aversion cannot be negative. Use 0 for none.")
        require(self.wealth is None or self.wealth > 0, "wealth must be positive.")
        require(
            self.utility == "cara" or self.wealth is not None,
            "crra utility needs wealth. Add the party's surplus, in money.",
        )
        require(
            self.wealth_exponent is None or (self.utility == "cara" and self.wealth is not None),
            "wealth_exponent serves only cara utility with a wealth. Remove it, or add those.",
        )

    def price(self, claim: Claim, market: Market) -> Price:
        yearly, buying = self.applies_to == "yearly", self.side == "buyer"
        amounts, discounts = market.amounts(claim, yearly)
        if self.owes is None or isinstance(self.owes, str):
            owed = amounts if buying and self.owes is None else np.zeros_like(amounts)
        else:
            owed = market.amounts(self.owes, yearly)[0][:, : len(discounts)]
            owed = padded(owed, len(discounts))
        sign = 1.0 if buying else -1.0
        solver = self._cara if self.utility == "cara" else self._crra
        answers = [
            solver(debt.mean() - debt, sign * (amount - amount.mean()))
            for debt, amount in zip(owed.T, amounts.T, strict=True)
        ]
        compensations, counts = np.transpose(answers)
        return Price(float((amounts.mean(axis=0) - sign * compensations) @ discounts), counts.min())

    def _cara(self, before: Floats, trade: Floats) -> tuple[float, float]:
        """Return the sure sum that makes up for adding `trade`, and the paths that it rests on.

        Both arguments are unexpected gains, shape (paths,).
        """
        exponent = 1.0 if self.wealth_exponent is None else self.wealth_exponent
        aversion, after = self.risk_aversion / (self.wealth or 1.0) ** exponent, before + trade
        return (
            exponential_mean(-after, aversion) - exponential_mean(-before, aversion),
            min(_weighted_paths(-aversion * gains) for gains in (before, after)),
        )

    def _crra(self, before: Floats, trade: Floats) -> tuple[float, float]:
        """The same for power utility, which has no closed form."""
        from scipy.optimize import brentq

        wealth, after = self.wealth or 1.0, before + trade
        worst = -min(before.min(), after.min())
        ruin = InputError(
            f"A wealth of {wealth:,.6g} can go negative: the worst path loses {worst:,.6g}, and "
            "crra utility has no value there. Raise wealth, lower notional, or use cara utility."
        )
        if worst >= wealth:
            raise ruin

        def log_equivalent(gains: Floats) -> float:
            return exponential_mean(np.log1p(gains / wealth), 1 - self.risk_aversion)

        def gap(compensation: float) -> float:
            return log_equivalent(after + compensation) - untraded

        untraded, reach = log_equivalent(before), 2 * float(np.abs(trade).max())
        if reach <= 1e-13 * max(wealth * 1e-3, worst):
            return 0.0, len(trade)
        lowest = max(-reach, -(wealth + after.min()) * (1 - 1e-12))
        if gap(lowest) > 0:
            raise ruin
        compensation = float(brentq(gap, lowest, reach, xtol=1e-14 * reach))
        marginal = [
            -self.risk_aversion * np.log1p(g / wealth) for g in (before, after + compensation)
        ]
        return compensation, min(map(_weighted_paths, marginal))


def _weighted_paths(log_marginal_utility: Floats) -> float:
    return effective_paths(np.exp(log_marginal_utility - log_marginal_utility.max()))
