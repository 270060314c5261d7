"""Ways to choose a hedge's notionals."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import pandas as pd

from alm.hedging.optimisation import Hedge, HedgeLimits, Objective, cvar, least_risk, variance
from alm.hedging.outcomes import Outcomes
from alm.hedging.problem import HedgeProblem


class Strategy(Protocol):
    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        """Return a notional for each of `problem.names`. Judge it on other paths than `sample`."""


@dataclass(frozen=True)
class NoHedge:
    """Hold nothing."""

    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        return Hedge(pd.Series(0.0, problem.names))


@dataclass(frozen=True)
class Fixed:
    """Hold a share of the indemnity swap or, where there is none, of the key q-duration hedge."""

    ratio: float = 0.5

    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        whole = full_indemnity(problem) if problem.indemnity else _by_key_durations(problem)
        return replace(whole, notionals=self.ratio * whole.notionals)


@dataclass(frozen=True)
class KeyQDuration:
    """Match the liabilities' key q-durations with the index instruments, if there are any."""

    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        if problem.indemnity and not problem.index_contracts:
            return full_indemnity(problem)
        return _by_key_durations(problem)


@dataclass(frozen=True)
class MinVariance:
    """Leave the least variance that the limits allow."""

    limits: HedgeLimits = field(default_factory=HedgeLimits)

    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        return _optimised(problem, sample, variance, self.limits)


@dataclass(frozen=True)
class MinCvar:
    """Leave the least CVaR, measured from the mean, that the limits allow."""

    limits: HedgeLimits = field(default_factory=HedgeLimits)
    level: float = 0.95

    def choose(self, problem: HedgeProblem, sample: Outcomes) -> Hedge:
        return _optimised(problem, sample, partial(cvar, level=self.level), self.limits)


def full_indemnity(problem: HedgeProblem) -> Hedge:
    """Return the hedge that covers every benefit with the indemnity swap."""
    return Hedge(problem.sizes.where(problem.sizes.index == problem.indemnity, 0.0))


def _optimised(
    problem: HedgeProblem, sample: Outcomes, objective: Objective, limits: HedgeLimits
) -> Hedge:
    exact = [problem.indemnity] if problem.indemnity else []
    return least_risk(sample, objective, problem.costs, limits, exact)


def _by_key_durations(problem: HedgeProblem) -> Hedge:
    warnings = tuple(
        f'"{name}" does not gain when death rates fall, so key q-durations leave it out.'
        for name in problem.index_contracts
        if name not in problem.key_notionals
    )
    return Hedge(problem.key_notionals.reindex(problem.names, fill_value=0.0), warnings)
