"""What an investor may want. Each objective states itself in cvxpy, for any risk and limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from alm.allocation.clashes import percent
from alm.allocation.risks import Risk, Variance
from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import Unbounded
from scenarios.arrays import Floats
from scenarios.errors import InputError

if TYPE_CHECKING:
    import cvxpy as cp

Statement = tuple["cp.Expression", "list[cp.Constraint]"]


@dataclass(frozen=True)
class Terms:
    """What objectives are written in, in units near 1. The holdings are variables / `scale`."""

    gain: "cp.Expression"
    risk: "cp.Expression"
    penalty: "cp.Expression"
    level: "cp.Parameter"
    scale: "cp.Variable"


@dataclass(frozen=True)
class Choices:
    """What may be held, and what it earns and risks. The first row of `region` is the budget.

    mean: of each holding. gain: of each variable of `region`, less what trading it costs.
    """

    mean: Floats
    risk: Risk
    region: Polyhedron
    gain: Floats

    @property
    def mean_unit(self) -> float:
        return float(np.abs(self.mean).max()) or 1.0

    @property
    def capital(self) -> Floats:
        """1 for each asset, and 0 for each overlay."""
        capital: Floats = self.region.matrix[0, : len(self.mean)]
        return capital

    def highest_mean(self) -> float:
        """Return the most that the limits allow, which may be infinite."""
        try:
            return float(self.gain @ self.region.lowest(-self.gain))
        except Unbounded:
            return np.inf


class Objective(Protocol):
    def state(self, terms: Terms) -> Statement:
        """Return what to minimise, and constraints. Numbers enter through `parameters` alone."""

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        """Return each variable's coefficient in `Terms.gain`, and the value of `Terms.level`."""


@dataclass(frozen=True)
class MinimumRisk:
    """The least risk, whatever the return."""

    def state(self, terms: Terms) -> Statement:
        return terms.penalty, [terms.scale == 1]

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        return 0 * choices.gain, 0.0


@dataclass(frozen=True)
class TargetReturn:
    """The least risk for an arithmetic mean of `mean` or more."""

    mean: float

    def state(self, terms: Terms) -> Statement:
        return terms.penalty, [terms.scale == 1, terms.gain >= terms.level]

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        highest, unit = choices.highest_mean(), choices.mean_unit
        if not self.mean <= highest + 1e-9 * unit:
            raise InputError(
                f"No mix within the limits is expected to earn {percent(self.mean)}: "
                f"the most is {percent(highest)}. Lower the target, or relax a limit."
            )
        # At the very top there is no interior, which the solver needs.
        return choices.gain / unit, min(self.mean / unit, highest / unit - 1e-10)


@dataclass(frozen=True)
class TargetRisk:
    """The highest mean for a volatility, or a CVaR, of `risk` or less."""

    risk: float

    def state(self, terms: Terms) -> Statement:
        return -terms.gain, [terms.scale == 1, terms.risk <= terms.level]

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        return choices.gain / choices.mean_unit, self.risk / choices.risk.unit


@dataclass(frozen=True)
class RiskAversion:
    """The highest mean − `aversion` × variance / 2, or mean − `aversion` × CVaR."""

    aversion: float

    def __post_init__(self) -> None:
        if not 0 < self.aversion < np.inf:
            raise InputError(f"A risk aversion must be above 0, not {self.aversion:g}.")

    def state(self, terms: Terms) -> Statement:
        return terms.penalty - terms.gain, [terms.scale == 1]

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        return choices.gain / (self.aversion * choices.risk.unit**choices.risk.power), 0.0


@dataclass(frozen=True)
class MaximumSharpe:
    """The highest (mean − `riskless`) / volatility.

    The ratio is made convex by scaling the holdings, and every limit with them, until the
    premium is 1 (Charnes and Cooper).
    """

    riskless: float = 0.0

    def state(self, terms: Terms) -> Statement:
        # Adding a riskless asset leaves the ratio as it is. Of such ties, take the least diluted.
        return terms.penalty + 1e-7 * terms.scale, [terms.gain == 1]

    def parameters(self, choices: Choices) -> tuple[Floats, float]:
        if not isinstance(choices.risk, Variance):
            raise InputError("A Sharpe ratio is a premium over volatility. Use Variance as risk.")
        best = choices.highest_mean() - self.riskless
        if not best > 1e-9 * choices.mean_unit:
            raise InputError(
                f"No mix within the limits earns a premium over the riskless "
                f"{percent(self.riskless)}, so none has a highest Sharpe ratio."
            )
        premiums = choices.gain - self.riskless * choices.region.matrix[0]
        return premiums / min(best, np.abs(premiums).max()), 0.0
