"""What frontiers solved on re-estimated models say about the weights of the real one.

`draws` is those frontiers' weights one above the other, each row labelled by its point.
"""

import pandas as pd


def weight_bands(estimate: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """Return percentiles of each holding at each point, beside `estimate`, (points, holdings)."""
    by_point = draws.groupby(level=0)
    frames = {"estimate": estimate} | {f"p{n}": by_point.quantile(n / 100) for n in (5, 50, 95)}
    bands = pd.DataFrame({name: frame[estimate.columns].stack() for name, frame in frames.items()})
    labelled = bands.rename_axis(["point", "holding"]).reset_index()
    return labelled.assign(draws=len(draws) // len(estimate))


def resampled_weights(draws: pd.DataFrame) -> pd.DataFrame:
    """Return the mean weights at each point (Michaud). Convex limits hold for the mean too."""
    return draws.groupby(level=0).mean()
