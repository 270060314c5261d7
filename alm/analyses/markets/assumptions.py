"""The views as they were read, so that a report can show them and two runs be compared."""

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.markets.sample import SHOWN_MATURITIES
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.views import Views


def stated_assumptions(views: Views, with_curve: bool = True) -> Findings:
    """Tabulate the views. Where there are paths, `delivered_paths` sets the curve beside theirs."""
    tables = {}
    if views.assumptions:
        tables["assumptions"] = _by_asset(views.assumptions)
    if views.curve and with_curve:
        asked = views.curve.spot(SHOWN_MATURITIES)
        tables["yield_curve"] = pd.DataFrame(
            {"maturity": SHOWN_MATURITIES, "asked": asked, "delivered": np.nan}
        )
    return Findings(tables)


def _by_asset(given: Assumptions) -> pd.DataFrame:
    columns = {
        "measure": given.measure,
        "return": given.returns,
        "volatility": given.volatilities,
        "duration": pd.Series(given.durations, dtype=float),
    }
    correlations = given.correlations[given.assets].add_prefix("correlation:")
    return pd.DataFrame(columns, given.assets).join(correlations).reset_index(names="asset")
