"""Invented populations whose true mortality is known, for tests of the fits."""

import numpy as np
import pandas as pd

from scenarios.mortality.experience import MortalityData

AGES = np.arange(50, 101)
YEARS = np.arange(1970, 2020)


def true_log_rates(ages=AGES, years=YEARS, seed=0, level=0.0, improvement=0.015):
    """Gompertz rates that follow Lee-Carter exactly, with a random walk for an index."""
    index = np.cumsum(np.random.default_rng(seed).normal(-improvement, 0.015, len(years)))
    loading = np.linspace(1.4, 0.6, len(ages))
    return level - 10.0 + 0.095 * ages[:, None] + np.outer(loading, index)


def population(log_rates=None, ages=AGES, years=YEARS, lives=1e5, noise=None, name="total"):
    """Each cell has `lives` exposed. Deaths are as expected, or Poisson with the seed `noise`."""
    log_rates = true_log_rates(ages, years) if log_rates is None else log_rates
    exposures = pd.DataFrame(float(lives), ages, years)
    deaths = exposures * np.exp(log_rates)
    if noise is not None:
        deaths[:] = np.random.default_rng(noise).poisson(deaths)
    return MortalityData(name, deaths / exposures, pd.Series(1, ages), deaths, exposures)


def rates_only(data):
    return MortalityData(data.population, data.rates, data.widths)


def two_sexes(noise=1):
    """Women improve faster than men, and part of their shocks is shared."""
    common = true_log_rates()
    return {
        name: population(0.7 * common + 0.3 * own, noise=noise + seed, name=name)
        for name, seed, own in [
            ("female", 1, true_log_rates(seed=1, level=-1.0, improvement=0.03)),
            ("male", 2, true_log_rates(seed=2, improvement=0.0)),
        ]
    }
