"""Life expectancy, annuity values and life tables, with a constant force within each year.

`rates` are the central death rates that a life meets in each coming year, on the last axis. They
must run to the end of life.
"""

from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.mortality.paths import survival

Timing = Literal["start", "middle", "end"]


def _alive_at_start(rates: Floats) -> Floats:
    alive = np.ones_like(rates)
    alive[..., 1:] = survival(rates[..., :-1])
    return alive


def _time_lived(rates: Floats) -> Floats:
    """Return the part of each year that one who starts it can expect to live."""
    positive = np.maximum(rates, np.finfo(float).tiny)
    lived: Floats = -np.expm1(-positive) / positive
    return lived


def life_expectancy(rates: Floats) -> Floats:
    """Return the complete expectation of life, in years."""
    # Paths come with each age's rates side by side in memory, so the years go on the first axis.
    by_year = np.maximum(np.moveaxis(rates, -1, 0), np.finfo(float).tiny)
    dying = -np.expm1(-by_year)
    lived = np.divide(dying, by_year, out=by_year)
    lived[1:] *= np.cumprod(1 - dying[:-1], axis=0)
    years: Floats = lived.sum(axis=0)
    return years


def annuity_value(rates: Floats, discount: Floats, timing: Timing = "end") -> Floats:
    """Return the value of 1 a year for life. `discount` holds the factors for 0, 1, 2… years."""
    term, part = rates.shape[-1], {"start": 0.0, "middle": 0.5, "end": 1.0}[timing]
    factors = discount[:term] ** (1 - part) * discount[1 : term + 1] ** part
    alive = survival(rates) if part == 1 else _alive_at_start(rates) * np.exp(-part * rates)
    value: Floats = alive @ factors
    return value


def life_table(rates: Floats, first_age: int) -> pd.DataFrame:
    """Return age, rate, q, survivors and life_expectancy, from rates of shape (ages,)."""
    expectancy, lived = np.zeros(len(rates) + 1), _time_lived(rates)
    for row in reversed(range(len(rates))):
        expectancy[row] = lived[row] + np.exp(-rates[row]) * expectancy[row + 1]
    return pd.DataFrame(
        {
            "age": first_age + np.arange(len(rates)),
            "rate": rates,
            "q": -np.expm1(-rates),
            "survivors": _alive_at_start(rates),
            "life_expectancy": expectancy[:-1],
        }
    )
