"""The views that were asked for, beside what the paths deliver."""

from itertools import combinations

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.markets.sample import MOST_ERRORS, PathSample, errors_apart, mean_and_error
from alm.risk.measures import deviation_and_error
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.views import var_assets
from scenarios.model import ScenarioModel

_MOST_VOLATILITY_GAP = 0.005
_MOST_CORRELATION_GAP = 0.05
_NOTABLE_BILL_GAP = 0.01
_CERTAIN = 1e-12


def delivered_views(model: ScenarioModel, sample: PathSample) -> Findings:
    asked, economy, cautions = model.views.assumptions, model.economy, []
    notes = [Note("durations", {"durations": dict(model.durations)})] if model.durations else []
    if asked is None or economy is None:
        return Findings(notes=notes)
    views, pairs = _views(asked, sample, model), _correlations(asked, sample)
    if unmatched := [asset for asset in var_assets(economy.dynamics) if asset not in model.assets]:
        cautions.append(Caution("unused-history", {"assets": unmatched}))
    if "bills" in asked.assets:
        bills = views.set_index("asset").loc["bills"]
        figures = {"asked": bills["return_asked"], "delivered": bills["return_delivered"]}
        notes.append(Note("bills", figures))
        if np.abs(figures["delivered"] - figures["asked"]) > _NOTABLE_BILL_GAP:
            cautions.append(Caution("bills-view", figures, decisive=True))
    checks = _checks(views[views["asset"] != "bills"], pairs, len(sample.first_year))
    return Findings({"views": views, "view_correlations": pairs}, cautions, checks, notes)


def _views(asked: Assumptions, sample: PathSample, model: ScenarioModel) -> pd.DataFrame:
    rows = []
    for asset in asked.assets:
        if asked.measure == "geometric":
            log_mean, error = mean_and_error(sample.mean_log[asset])
            mean, error = np.expm1(log_mean), np.exp(log_mean) * error
        else:
            mean, error = mean_and_error(sample.mean_simple[asset])
        volatility, volatility_error = deviation_and_error(sample.first_year[asset])
        rows.append(
            {
                "asset": asset,
                "measure": asked.measure,
                "return_asked": asked.returns[asset],
                "return_delivered": mean,
                "return_std_error": error,
                "volatility_asked": asked.volatilities[asset],
                "volatility_delivered": volatility,
                "volatility_std_error": volatility_error,
                "duration": model.durations.get(asset, np.nan),
            }
        )
    return pd.DataFrame(rows)


def _correlations(asked: Assumptions, sample: PathSample) -> pd.DataFrame:
    """Bills, whose first year's return is known today, have no correlations to deliver."""
    risky = [asset for asset in asked.assets if sample.first_year[asset].std() > _CERTAIN]
    delivered = sample.first_year[risky].corr()
    rows = [
        (one, other, asked.correlations[one][other], delivered[one][other])
        for one, other in combinations(risky, 2)
    ]
    return pd.DataFrame(rows, columns=["asset", "other", "asked", "delivered"])


def _checks(views: pd.DataFrame, pairs: pd.DataFrame, paths: int) -> list[Check]:
    def beyond_chance(gaps: "pd.Series[float]", errors: "pd.Series[float]") -> float:
        return float(np.max((gaps.abs() - MOST_ERRORS * errors).to_numpy(), initial=0.0))

    returns = errors_apart(
        views["return_delivered"] - views["return_asked"], views["return_std_error"]
    )
    volatilities = beyond_chance(
        views["volatility_delivered"] - views["volatility_asked"], views["volatility_std_error"]
    )
    correlations = beyond_chance(
        pairs["delivered"] - pairs["asked"], (1 - pairs["asked"] ** 2) / np.sqrt(paths)
    )
    return [
        Check("return-views", returns, MOST_ERRORS),
        Check("volatility-views", volatilities, _MOST_VOLATILITY_GAP),
        Check("correlation-views", correlations, _MOST_CORRELATION_GAP),
    ]
