"""An invented Gompertz population, for tests that need mortality but not a fit."""

import numpy as np

from scenarios.mortality.process import FORECAST_YEARS, LAST_AGE, MortalityProcess


def toy_process(populations=("female", "male"), volatility=0.015, improvement=0.012, year=2023):
    """Each population has one random-walk factor that moves its log rates alike at all ages."""
    count = len(populations)
    ages, years = np.arange(LAST_AGE)[:, None], np.arange(FORECAST_YEARS + 1)
    central = [-11.2 + 0.4 * i + 0.1 * ages - improvement * years for i in range(count)]
    return MortalityProcess(
        year=year,
        populations=tuple(populations),
        factors=tuple(f"{name}:k" for name in populations),
        central=np.array(central),
        loadings=np.repeat(np.eye(count)[:, None, :], LAST_AGE, axis=1),
        persistence=np.ones(count),
        covariance=volatility**2 * (0.9 + 0.1 * np.eye(count)),
        qk_loadings=np.eye(count),
        fitted=tuple(populations),
    )
