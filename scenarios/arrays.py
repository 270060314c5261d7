"""The array type used throughout, and linear algebra that tolerates singular covariances."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]


def sample_covariance(draws: "pd.DataFrame") -> "pd.DataFrame":
    """Return the columns' covariance. A constant has exactly none, not a rounding error's worth."""
    return (draws - draws.iloc[0]).cov()


def covariance_root(covariance: Floats) -> Floats:
    """Return R, shape (n, n), with R R' = `covariance`, which may be singular.

    R is the symmetric root of the correlations, rescaled. It is unique, so a seed gives the same
    draws with any BLAS, and it stays accurate when the variances differ by many orders.
    """
    deviation = np.sqrt(np.clip(np.diag(covariance), 0.0, None))
    unit = np.where(deviation > 0, deviation, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    values = np.where(values > 1e-13, values, 0.0)
    root: Floats = deviation[:, None] * ((vectors * np.sqrt(values)) @ vectors.T)
    return root
