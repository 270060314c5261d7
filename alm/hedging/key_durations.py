"""Key q-durations (Li and Luo, 2012), for any instruments. No simulation is needed.

Each instrument has a key: the population, age and year at the centre of its exposure. A key's shift
in log death rates fades linearly to the neighbouring keys, so all shifts add up to a level one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.sensitivities import death_rate_exposures, tents
from alm.pricing.contract import Contract, forecast_flows
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

_BUMP = 1e-3
_RIDGE = 1e-4  # shares a key evenly among instruments that it cannot tell apart


@dataclass(frozen=True)
class KeyRate:
    """A death rate. A `population` of None stands for them all."""

    population: str | None
    age: int
    year: int


def exposures_of(
    liabilities: Liabilities, conditions: Conditions, process: MortalityProcess
) -> Floats:
    """Return the liabilities' d value / d log m, in the shape of `process.central`."""
    grid = np.zeros(process.central.shape)
    by_population = death_rate_exposures(liabilities, MortalityPaths.central(process), conditions)
    for population, exposures in by_population.items():
        grid[process.position(population), :, 1 : exposures.shape[1] + 1] = exposures
    return grid


def level_ratios(
    exposures: Floats, process: MortalityProcess, contracts: Mapping[str, Contract]
) -> "pd.Series[float]":
    """Return each contract's response to a change in all log death rates, over the liabilities'."""
    responses = {name: _response(each, process, np.ones(1)) for name, each in contracts.items()}
    return pd.Series(responses, dtype=float) / float(exposures.sum())


def matching_ratios(
    exposures: Floats, process: MortalityProcess, contracts: Mapping[str, Contract]
) -> "pd.Series[float]":
    """Return the hedge ratios, none negative and 1 in all, that best match every key duration.

    Each contract must gain when death rates fall. With q-forwards the match is exact.
    """
    from scipy.optimize import nnls

    keys = list(dict.fromkeys(key_of(each, process) for each in contracts.values()))
    shifts = key_shifts(keys, process)
    wanted = np.tensordot(shifts, exposures, 3) / exposures.sum()
    offered = np.array([[_response(c, process, s) for c in contracts.values()] for s in shifts])
    offered /= offered.sum(axis=0)
    ridge = _RIDGE * np.eye(len(contracts))
    ratios = nnls(np.vstack([offered, ridge]), np.append(wanted, np.zeros(len(contracts))))[0]
    return pd.Series(ratios / ratios.sum(), list(contracts))


def key_of(contract: Contract, process: MortalityProcess) -> KeyRate:
    """Return the mean age and year of a contract's exposure to death rates."""
    ages, years = np.indices(process.central.shape[1:]) / 100
    whole = _response(contract, process, np.ones(1)) / 100
    age, year = (round(_response(contract, process, axis) / whole) for axis in (ages, years))
    return KeyRate(contract.claim.population, age, year)


def key_shifts(keys: list[KeyRate], process: MortalityProcess) -> Floats:
    """Return each key's share of every death rate, shape (keys, *process.central.shape).

    Shares are linear between a population's key ages and, where keys have one age, between their
    years. A population with no key of its own is shared among all the keys.
    """
    ages, years = np.indices(process.central.shape[1:], dtype=float)
    shifts = np.zeros((len(keys), *process.central.shape))
    for row, population in enumerate(process.populations):
        own = [key for key in keys if key.population in (population, None)] or keys
        key_ages = sorted({key.age for key in own})
        for key in own:
            key_years = sorted({other.year for other in own if other.age == key.age})
            share = tents(ages, key_ages)[key_ages.index(key.age)]
            share *= tents(years, key_years)[key_years.index(key.year)]
            shifts[keys.index(key), row] = share
    shares: Floats = shifts / shifts.sum(axis=0)
    return shares


def _response(contract: Contract, process: MortalityProcess, shift: Floats) -> float:
    """Return the slope of a contract's best estimate as `shift` is added to the log death rates."""
    up, down = (
        forecast_flows(contract.claim, MortalityPaths.central(moved), 0, 0.0)[0]
        for moved in (
            replace(process, central=process.central + s * shift) for s in (_BUMP, -_BUMP)
        )
    )
    return float((up - down) @ contract.discounts) / (2 * _BUMP)
