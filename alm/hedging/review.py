"""What a chosen hedge leaves, and what more or less of it would."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from alm.hedging.effectiveness import LossSpread
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import SOURCES, HedgeProblem


def residual_risk(layers: Sequence[HedgeOutcomes], notionals: "pd.Series[float]") -> pd.DataFrame:
    """Split the variance that a hedge leaves by source, given `HedgeProblem.layers`.

    The sources are uncorrelated. What chance correlation the sample has is shared among them, so
    that the parts add up to the whole.
    """
    losses = np.array([layer.losses(notionals) for layer in layers])
    parts = np.diff(losses, axis=0, prepend=0.0).var(axis=1, ddof=1)
    parts *= losses[-1].var(ddof=1) / (parts.sum() or 1.0)
    return pd.DataFrame(
        {
            "variance": parts,
            "volatility": np.sqrt(parts),
            "share": parts / layers[-1].liabilities.var(ddof=1),
        },
        pd.Index(SOURCES, name="source"),
    )


def risk_against_cost(
    problem: HedgeProblem,
    outcomes: HedgeOutcomes,
    notionals: "pd.Series[float]",
    level: float = 0.95,
) -> pd.DataFrame:
    """Return cost and risk as a hedge, its proportions kept, runs from a ratio of 0 to 1."""
    whole = notionals / problem.hedge_ratios(notionals).sum()
    ratios = pd.Index(np.arange(11) / 10, name="hedge_ratio")
    risks = [asdict(LossSpread.of(outcomes.losses(ratio * whole), level)) for ratio in ratios]
    curve = pd.DataFrame(risks, ratios)
    curve.insert(0, "cost", ratios * problem.cost(whole))
    volatility = curve["volatility"].to_numpy()
    return curve.assign(variance_reduction=1 - (volatility / volatility[0]) ** 2)
