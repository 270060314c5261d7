"""What frontiers solved on re-estimated models say about the weights of the real one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def weight_bands(estimate: pd.DataFrame, draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return percentiles of each holding at each point. All frames are (points, holdings)."""
    stack = np.array([draw[estimate.columns].to_numpy() for draw in draws])
    bands = {f"p{rank}": np.percentile(stack, rank, axis=0).ravel() for rank in (5, 50, 95)}
    index = pd.MultiIndex.from_product(
        [estimate.index, estimate.columns], names=["point", "holding"]
    )
    columns = {"estimate": estimate.to_numpy().ravel(), **bands, "draws": len(draws)}
    return pd.DataFrame(columns, index).reset_index()


def resampled_weights(draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the mean weights at each point (Michaud). Convex limits hold for the mean too."""
    return pd.concat(draws).groupby(level=0).mean()
