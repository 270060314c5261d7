"""What a policy is judged by."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from alm.allocation.policy.induction import Move
from alm.fund.open_plan import OpenPlan
from alm.fund.paths import FundPaths
from alm.fund.policy import Decision, Mix, Policy
from alm.fund.projection import Projection, project, step
from alm.fund.sponsor import Target
from scenarios.arrays import Floats

Objective = Literal["shortfall", "squared-shortfall", "probability", "cost"]

_BLUR = 0.01
"""A hit or a miss has no slope, so a search by slopes blurs the target by this funding ratio."""


class Ending(NamedTuple):
    """Each path in the target's year, on its basis, (paths,).

    cost: contributions and unpaid benefits, less surplus released, plus the shortfall in money,
    all discounted at bills.
    """

    ratio: Floats
    shortfall: Floats
    reached: Floats
    cost: Floats


@dataclass(frozen=True)
class Goal:
    """The least mean loss against a `target` on `basis`. With s = max(target − F, 0) in its year,
    the loss is s, s², 1 where the target was never reached, or the sponsor's cost."""

    objective: Objective
    target: Target
    basis: str

    @property
    def stop(self) -> float | None:
        """The funding ratio at which a path can lose no more."""
        return self.target.ratio if self.target.settle or self.objective == "probability" else None

    def project(self, paths: FundPaths, policy: Policy) -> Projection:
        return project(paths, policy, self.target.years)

    def ending(self, projection: Projection) -> Ending:
        ratio, reached = projection.ratios[self.basis][-1], projection.reached[-1]
        shortfall, paid = np.maximum(self.target.ratio - ratio, 0.0), projection.discounted
        left = shortfall * projection.values[self.basis][-1] * projection.yearly["discount"][-1]
        cost = paid("contributions") + paid("unpaid") - paid("released") + left
        return Ending(ratio, shortfall, reached.astype(float), cost)

    def losses(self, projection: Projection, blurred: bool = False) -> Floats:
        """Return each path's loss, shape (paths,)."""
        ratios = projection.ratios[self.basis]
        if self.objective == "cost":
            return self.ending(projection).cost
        if self.objective != "probability":
            return self.final_loss(ratios[-1])
        if blurred:
            nearly: Floats = expit((self.target.ratio - ratios.max(axis=0)) / _BLUR)
            return nearly
        missed: Floats = 1.0 - projection.reached[-1]
        return missed

    def final_loss(self, ratio: Floats) -> Floats:
        """Return the loss from ending at `ratio`. A cost is a share of the liabilities then."""
        shortfall = np.maximum(self.target.ratio - ratio, 0.0)
        if self.objective == "probability":
            return np.sign(shortfall)
        return shortfall**2 if self.objective == "squared-shortfall" else shortfall

    def move(self, paths: FundPaths, mix: Mix, year: int, grid: Floats) -> Move:
        """Run the projection's own year from each funding ratio of a grid."""
        position, owed, plan = paths.position(), paths.values[self.basis], paths.fund.plan
        insured = position.insured[self.basis]
        invested = np.maximum(grid[:, np.newaxis] * owed[year] - insured[year], 0.0)
        weights, decision = paths.weights(mix.weights), Decision(mix.weights, *mix.hedges)
        outcome = step(
            paths, position, year, invested, weights, decision, _Unsmoothed(plan) if plan else None
        )
        ratio = (outcome.closing + insured[year + 1]) / owed[year + 1]
        if self.objective != "cost":
            return Move(ratio)
        bills, paid_at = position.uninsured.bills[year], np.mean(position.uninsured.fractions)
        paid = outcome.contributions / bills**paid_at + outcome.unpaid / bills
        return Move(
            ratio, (paid - outcome.released) / owed[year], owed[year + 1] / owed[year] / bills
        )


@dataclass(frozen=True)
class _Unsmoothed:
    """An open plan's rule with no memory, which a grid lacks: the whole deficit is a new layer."""

    plan: OpenPlan

    def due(self, year: int, assets: Floats, liabilities: Floats) -> Floats:
        plan, rule, row = self.plan, self.plan.amortisation, year - 1
        if "employer_contributions" in plan.flows:
            return np.full_like(assets, plan.flow("employer_contributions")[row])
        layer = (liabilities - assets) * rule.payments(rule.years, plan.discount_rate)[0]
        cost = plan.flow("normal_cost")[row] - plan.other_income[row] + layer
        due: Floats = np.maximum(cost, rule.floor * plan.flow("payroll")[row])
        return due
