"""The collateral that a hedge may call for, when people die sooner than its fixed leg assumes."""

import numpy as np
import pandas as pd

from alm.hedging.exposure import LongevityExposure
from alm.hedging.problem import HedgeProblem
from alm.liabilities.paths import central_path
from alm.risk.measures import value_at_risk
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.curves import CurvePaths
from scenarios.mortality.paths import MortalityPaths


def market_values(
    problem: HedgeProblem, hedges: pd.DataFrame, years: int, block: Block
) -> dict[str, Floats]:
    """Return each hedge's worth at the end of years 1…`years`, (paths, years), in money of then.

    `hedges` has a column of notionals for each. Rates follow today's forwards. A contract that
    is paid for up front can never be a debt, and is left out.
    """
    curves = CurvePaths.certain(problem.exposure.today.curve, years)
    national = MortalityPaths.simulate(problem.process, block, years)
    values = np.zeros((block.size, years, len(problem.names)))
    for column, (name, contract) in enumerate(problem.contracts.items()):
        term = min(years, len(contract.claim.times) - 1) if contract.claim.swapped else 0
        paths = national
        if name in problem.indemnities:
            # Its worth on the central path, plus the change in what its members are owed.
            change = _change_in_owed(problem.exposure, name, national, block)[:, :term]
            term, paths = change.shape[1], central_path(problem.process, years)
            values[:, :term, column] = change
        for year in range(1, term + 1):
            values[:, year - 1, column] += contract.value(paths, year, curves)
    units = hedges.reindex(problem.names, fill_value=0.0).div(problem.sizes, axis=0)
    return {str(name): values @ held.to_numpy() for name, held in units.items()}


def _change_in_owed(
    exposure: LongevityExposure, name: str, national: MortalityPaths, block: Block
) -> Floats:
    """Return how far the members' value is above today's forecast of it, (paths, years)."""
    years, parts = range(1, national.years + 1), exposure.parts(name)
    owed = exposure.follow(national, block, years).owed(parts)
    owed -= exposure.follow(central_path(exposure.process, national.years), None, years).owed(parts)
    return owed.T / exposure.today.curve.discount(np.arange(1, len(owed) + 1))


def collateral(values: Floats, level: float = 0.95) -> pd.DataFrame:
    """Return, by year from 1, what the fund posts under full collateral with no threshold.

    values: the hedge's worth to the fund at the end of years 1, 2, …, shape (paths, years).
    Columns: `expected`, and the quantiles at `level` of the balance (`posted`), of the year's
    increase in it (`call`) and of its highest so far (`peak`).
    """
    posted = np.maximum(-values, 0.0)
    tails = {
        "posted": posted,
        "call": np.maximum(np.diff(posted, axis=1, prepend=0.0), 0.0),
        "peak": np.maximum.accumulate(posted, axis=1),
    }
    quantiles = {
        name: [value_at_risk(year, level) for year in amounts.T] for name, amounts in tails.items()
    }
    years = pd.RangeIndex(1, values.shape[1] + 1, name="year")
    return pd.DataFrame({"expected": posted.mean(axis=0), **quantiles}, years)
