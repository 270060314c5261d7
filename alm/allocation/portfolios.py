"""What the optimiser returns."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Portfolio:
    """`weights` by asset, with their arithmetic `mean` and their `risk`: a volatility or a CVaR."""

    weights: "pd.Series[float]"
    mean: float
    risk: float

    def summary(self) -> "pd.Series[float]":
        figures = pd.Series({"arithmetic_mean": self.mean, "risk": self.risk})
        return pd.concat([figures, self.weights.add_prefix("weight:")])


@dataclass(frozen=True)
class Frontier:
    """Efficient portfolios, one a row, from the least risk up. `weights` is (points, assets)."""

    weights: pd.DataFrame
    mean: "pd.Series[float]"
    risk: "pd.Series[float]"

    def summary(self) -> pd.DataFrame:
        figures = pd.DataFrame({"arithmetic_mean": self.mean, "risk": self.risk})
        return figures.join(self.weights.add_prefix("weight:")).rename_axis("point")
