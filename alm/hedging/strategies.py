"""Ways to choose a hedge's notionals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import pandas as pd

from alm.hedging.optimisation import Hedge, HedgeLimits, Objective, cvar, least_risk, variance
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem
from scenarios.blocks import Block


class Strategy(Protocol):
    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        """Return a notional for each of `problem.names`. Judge it on other paths than `sample`."""


@dataclass(frozen=True)
class NoHedge:
    """Hold nothing."""

    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        return Hedge(pd.Series(0.0, problem.names))


@dataclass(frozen=True)
class Fixed:
    """Hold a share of each indemnity swap or, where there is none, of the key q-duration hedge."""

    ratio: float = 0.5

    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        whole = full_indemnity(problem) if problem.indemnities else _by_key_durations(problem)
        return replace(whole, notionals=self.ratio * whole.notionals)


@dataclass(frozen=True)
class KeyQDuration:
    """Match the liabilities' key q-durations with the index instruments, if there are any."""

    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        if not problem.index_contracts:
            return full_indemnity(problem)
        return _by_key_durations(problem)


@dataclass(frozen=True)
class MinVariance:
    """Leave the least variance that the limits allow."""

    limits: HedgeLimits = field(default_factory=HedgeLimits)

    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        return _optimised(problem, sample, variance, self.limits)


@dataclass(frozen=True)
class MinCvar:
    """Leave the least CVaR, measured from the mean, that the limits allow."""

    limits: HedgeLimits = field(default_factory=HedgeLimits)
    level: float = 0.95

    def choose(self, problem: HedgeProblem, sample: HedgeOutcomes) -> Hedge:
        return _optimised(problem, sample, partial(cvar, level=self.level), self.limits)


def _usual_strategies() -> dict[str, Strategy]:
    return {"none": NoHedge(), "key-q-duration": KeyQDuration(), "min-variance": MinVariance()}


@dataclass(frozen=True)
class HedgeBrief:
    """The strategies to compare, by name, and the `level` of VaR, CVaR and collateral.

    limits: what the strategies that do not optimise are checked against.
    lifetime: whether the optimisers steady lifetime cash flows, and not value at the horizon.
    """

    strategies: Mapping[str, Strategy] = field(default_factory=_usual_strategies)
    limits: HedgeLimits = field(default_factory=HedgeLimits)
    level: float = 0.95
    lifetime: bool = False

    def sampler(self, problem: HedgeProblem) -> Callable[[Block], HedgeOutcomes]:
        """Return what simulates the paths on which the strategies choose."""
        tail = any(isinstance(each, MinCvar) for each in self.strategies.values())
        # The fund's own risks are unrelated to any index, so would only blur the notionals.
        own_risks = tail or bool(problem.indemnities)
        return partial(problem.simulate, lifetime=self.lifetime, own_risks=own_risks)

    def is_broken_by(self, problem: HedgeProblem, name: str, held: "pd.Series[float]") -> bool:
        """Whether a strategy that does not optimise passes the limits."""
        most_cost, most = self.limits.max_cost, self.limits.max_notional
        too_dear = most_cost is not None and problem.cost(held) > most_cost
        too_large = any(held.get(each, 0.0) > limit for each, limit in most.items())
        return (too_dear or too_large) and not isinstance(
            self.strategies[name], MinVariance | MinCvar
        )


def full_indemnity(problem: HedgeProblem) -> Hedge:
    """Return the hedge that holds the whole of each indemnity swap."""
    return Hedge(problem.sizes.where(problem.sizes.index.isin(problem.indemnities), 0.0))


def _optimised(
    problem: HedgeProblem, sample: HedgeOutcomes, objective: Objective, limits: HedgeLimits
) -> Hedge:
    stated = limits.max_notional
    most = {name: min(each, stated.get(name, each)) for name, each in problem.ceilings.items()}
    limits = replace(limits, max_notional={**stated, **most})
    return least_risk(sample, objective, problem.costs, limits, problem.indemnities)


def _by_key_durations(problem: HedgeProblem) -> Hedge:
    wrong_way = tuple(name for name in problem.index_contracts if name not in problem.key_notionals)
    notionals = problem.key_notionals.reindex(problem.names, fill_value=0.0)
    return Hedge(notionals, {"wrong-way": wrong_way} if wrong_way else {})
