"""The collateral that a hedge may call for, when people die sooner than its fixed leg assumes."""

import numpy as np
import pandas as pd

from alm.hedging.outcomes import weighted
from alm.hedging.problem import HedgeProblem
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
    curve = problem.conditions.curve
    curves = CurvePaths.certain(curve, years)
    national = MortalityPaths.simulate(problem.process, block, years)
    draw = problem.draw(national, block) if problem.indemnity else None
    values = {name: np.zeros((block.size, years)) for name in hedges.columns}
    for year in range(1, years + 1):
        worth = pd.DataFrame(0.0, range(block.size), problem.names)
        for name, contract in problem.contracts.items():
            if not (contract.claim.swapped and year < len(contract.claim.times)):
                continue
            if draw and name == problem.indemnity:
                luck = draw.chance.reserve[year] / curve.discount(year)
                worth[name] = contract.value(draw.own, year, curves) + luck
            else:
                worth[name] = contract.value(national, year, curves)
        for name, value in values.items():
            value[:, year - 1] = weighted(worth / problem.sizes, hedges[name])
    return values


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
