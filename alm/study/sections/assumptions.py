"""The assumptions as they were read, so that a report can show them and two runs be compared."""

import numpy as np
import pandas as pd

from alm.study.outcome import Outcome
from alm.study.run import Run
from alm.study.sections.economy.sample import SHOWN_MATURITIES
from scenarios.economy.assumptions import Assumptions


def compute(run: Run) -> Outcome:
    assumptions, curve, tables = run.inputs.assumptions, run.inputs.curve, {}
    if assumptions:
        tables["assumptions"] = _by_asset(assumptions)
    # Where there are paths, the economy's section sets this curve beside theirs.
    if curve and not run.has_paths:
        asked = curve.spot(SHOWN_MATURITIES)
        tables["yield_curve"] = pd.DataFrame(
            {"maturity": SHOWN_MATURITIES, "asked": asked, "delivered": np.nan}
        )
    return Outcome(tables)


def _by_asset(given: Assumptions) -> pd.DataFrame:
    columns = {
        "measure": given.measure,
        "return": given.returns,
        "volatility": given.volatilities,
        "duration": pd.Series(given.durations, dtype=float),
    }
    correlations = given.correlations[given.assets].add_prefix("correlation:")
    return pd.DataFrame(columns, given.assets).join(correlations).reset_index(names="asset")
