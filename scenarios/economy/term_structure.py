"""Return and risk at every horizon, with the bands that parameter uncertainty gives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.model import Economy


def term_structure(economy: Economy, years: int, refits: Sequence[Economy] = ()) -> pd.DataFrame:
    """Return each asset's annualised real log mean and volatility at horizons 1…`years`.

    `volatility_p5` and `volatility_p95` are percentiles over `refits`, and blank without any.
    """
    horizons = np.arange(1, years + 1)
    rows = pd.MultiIndex.from_product([list(horizons), economy.assets], names=["horizon", "asset"])
    real = economy.mean_log_returns[:years] - economy.mean_log_inflation[:years, np.newaxis]
    draws = [_volatilities(refit, years) for refit in refits] or [np.full(len(rows), np.nan)]
    low, high = np.percentile(draws, [5, 95], axis=0)
    columns = {
        "mean": (np.cumsum(real, axis=0) / horizons[:, np.newaxis]).ravel(),
        "volatility": _volatilities(economy, years),
        "volatility_p5": low,
        "volatility_p95": high,
    }
    return pd.DataFrame(columns, rows).reset_index()


def _volatilities(economy: Economy, years: int) -> Floats:
    """Return every horizon's in one pass, shape (years × assets,)."""
    summed = np.cumsum(economy.real_exposure.responses(economy.dynamics, years), axis=0)
    variance = np.cumsum(np.sum(summed**2, axis=2), axis=0)
    volatilities: Floats = np.sqrt(variance / np.arange(1, years + 1)[:, np.newaxis]).ravel()
    return volatilities
