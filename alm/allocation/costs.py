"""Costs that an optimiser takes off a portfolio's mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alm.risk.polyhedron import Polyhedron
from scenarios.arrays import Floats


@dataclass(frozen=True)
class Cost:
    """rate × maxₖ (aₖ·w − bₖ) for the holdings w. Each of `pieces` is (aₖ by holding, bₖ)."""

    rate: float
    pieces: Sequence[tuple[Mapping[str, float], float]]

    def arrays(self, labels: Sequence[str]) -> tuple[Floats, Floats]:
        rows = [[row.get(label, 0.0) for label in labels] for row, _ in self.pieces]
        return np.array(rows), np.array([offset for _, offset in self.pieces])


def trading_costs(current: Mapping[str, float], rates: Mapping[str, float]) -> list[Cost]:
    """Return Σ rateᵢ |wᵢ − currentᵢ|."""
    return [
        Cost(rate, [({asset: sign}, sign * current.get(asset, 0.0)) for sign in (1.0, -1.0)])
        for asset, rate in rates.items()
        if rate
    ]


def total_cost(costs: Sequence[Cost], holdings: Floats, labels: Sequence[str]) -> Floats:
    """Return the cost of each of `holdings`, shape (..., labels)."""
    total = np.zeros(holdings.shape[:-1])
    for cost in costs:
        rows, offsets = cost.arrays(labels)
        total += cost.rate * (holdings @ rows.T - offsets).max(axis=-1)
    return total


def with_costs(
    region: Polyhedron, costs: Sequence[Cost], labels: Sequence[str]
) -> tuple[Polyhedron, Floats]:
    """Add a variable for each cost, no less than its pieces. Return each variable's rate."""
    rates = np.r_[np.zeros(region.size), [cost.rate for cost in costs]]
    for cost in costs:
        rows, offsets = cost.arrays(labels)
        rows = np.column_stack([region.padded(rows), np.full(len(rows), -1.0)])
        region &= Polyhedron(rows, np.full(len(rows), -np.inf), offsets)
    return region, rates
