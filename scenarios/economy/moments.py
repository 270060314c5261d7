"""Closed-form moments of returns over a horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class HorizonMoments:
    """Moments of log returns summed over `horizon` years, divided by `horizon`, by asset.

    `mean` and `covariance` are real. `excess_qk_covariance` covers each asset's return over
    bills and, where the VAR has it, "qk".
    """

    horizon: int
    mean: "pd.Series[float]"
    covariance: pd.DataFrame
    nominal_mean: "pd.Series[float]"
    nominal_covariance: pd.DataFrame
    excess_qk_covariance: pd.DataFrame

    @property
    def volatility(self) -> "pd.Series[float]":
        """Annualised volatility of the real log return."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.covariance.index)
