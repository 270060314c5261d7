"""Return and risk at every horizon, with the bands that parameter uncertainty gives."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.blocks import Mapper, in_process
from scenarios.economy.model import Economy

_REFITS_A_JOB = 25


def term_structure(
    economy: Economy, years: int, refits: Sequence[Economy] = (), mapper: Mapper = in_process
) -> pd.DataFrame:
    """Return each asset's annualised real log mean and volatility at horizons 1…`years`.

    `volatility_p5` and `volatility_p95` are percentiles over `refits`, and blank without any.
    """
    horizons = np.arange(1, years + 1)
    rows = pd.MultiIndex.from_product([list(horizons), economy.assets], names=["horizon", "asset"])
    real = economy.mean_log_returns[:years] - economy.mean_log_inflation[:years, np.newaxis]
    jobs = [refits[i : i + _REFITS_A_JOB] for i in range(0, len(refits), _REFITS_A_JOB)]
    draws = list(mapper(partial(_volatilities, years), jobs)) or [np.full(len(rows), np.nan)]
    low, high = np.percentile(np.vstack(draws), [5, 95], axis=0)
    columns = {
        "mean": (np.cumsum(real, axis=0) / horizons[:, np.newaxis]).ravel(),
        "volatility": _volatilities(years, [economy])[0],
        "volatility_p5": low,
        "volatility_p95": high,
    }
    return pd.DataFrame(columns, rows).reset_index()


def _volatilities(years: int, economies: Sequence[Economy]) -> Floats:
    """Return every horizon's in one pass, shape (economies, years × assets)."""
    sums = [
        np.diagonal(each.risk.covariances(each.real_exposure, years), 0, 1, 2) for each in economies
    ]
    volatilities: Floats = np.sqrt(np.maximum(sums, 0.0) / np.arange(1, years + 1)[:, np.newaxis])
    return volatilities.reshape(len(economies), -1)
