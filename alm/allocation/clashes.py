"""Finds the fewest limits that cannot hold together, and says so in the user's terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np

from alm.risk.polyhedron import Polyhedron


@dataclass(frozen=True)
class Rule:
    """One end of a limit, with the words for it."""

    words: str
    region: Polyhedron


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def explain_clash(given: Polyhedron, rules: Sequence[Rule], long_only: bool) -> str:
    """Name rules that leave nothing of `given`, none of which could be left out.

    The first row of `given` is the budget.
    """
    clash = list(rules)
    for rule in rules:
        rest = [other for other in clash if other is not rule]
        if reduce(and_, (other.region for other in rest), given).is_empty:
            clash = rest
    names = "; ".join(rule.words for rule in clash)
    together = reduce(and_, (rule.region for rule in clash))
    if together.size == given.size and np.isin(together.matrix, (0, 1)).all():
        covered, budget = together.matrix.sum(axis=0), given.matrix[0]
        if np.array_equal(covered, budget) and (caps := together.upper.sum()) < 1:
            return f"The caps total {percent(caps)}, but weights total 100%: {names}. Raise a cap."
        if np.all(covered <= budget) and (floors := together.lower.sum()) > 1:
            return (
                f"The floors total {percent(floors)}, but weights total 100%: {names}. "
                "Lower a floor."
            )
    if len(clash) == 1:
        portfolio = "long-only portfolio" if long_only else "portfolio"
        return f"No fully invested {portfolio} has {names}. Relax that limit."
    return f"These limits clash: {names}. Relax one of them."
