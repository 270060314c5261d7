"""What a chosen hedge leaves, and what more or less of it would."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from alm.hedging.effectiveness import LossSpread
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem


def residual_risk(
    layers: Mapping[str, HedgeOutcomes], notionals: "pd.Series[float]"
) -> pd.DataFrame:
    """Split the variance that a hedge leaves by source, given `HedgeProblem.layers`.

    The fund's own risks share their variance by covariance: the deaths that reveal its level are
    those that bring sampling risk. The trend has the rest, so the parts add up to the whole, and
    no index hedge changes any part but the trend's.
    """
    losses = np.array([layer.losses(notionals) for layer in layers.values()])
    own = np.diff(losses - losses.mean(axis=1, keepdims=True), axis=0)
    parts, whole = (
        np.maximum(own @ own.sum(axis=0) / (own.shape[1] - 1), 0.0),
        losses[-1].var(ddof=1),
    )
    parts = np.append(max(whole - parts.sum(), 0.0), parts)
    parts *= whole / (parts.sum() or 1.0)
    unhedged = layers["sampling"].liabilities.var(ddof=1)
    return pd.DataFrame(
        {"variance": parts, "volatility": np.sqrt(parts), "share": parts / unhedged},
        pd.Index(list(layers), name="source"),
    )


def risk_against_cost(
    problem: HedgeProblem,
    outcomes: HedgeOutcomes,
    notionals: "pd.Series[float]",
    level: float = 0.95,
) -> pd.DataFrame:
    """Return cost and risk as a hedge, its proportions kept, runs from a ratio of 0 to 1.

    It stops sooner where a swap on some of the members would cover more than all of them.
    """
    whole = notionals / problem.hedge_ratios(notionals).sum()
    full = [most / whole[name] for name, most in problem.ceilings.items() if whole[name] > 0]
    ratios = pd.Index(min([1.0, *full]) * np.arange(11) / 10, name="hedge_ratio")
    risks = [asdict(LossSpread.of(outcomes.losses(ratio * whole), level)) for ratio in ratios]
    curve = pd.DataFrame(risks, ratios)
    curve.insert(0, "cost", ratios * problem.cost(whole))
    volatility = curve["volatility"].to_numpy()
    return curve.assign(variance_reduction=1 - (volatility / volatility[0]) ** 2)
