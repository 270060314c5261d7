"""The views that were asked for, beside what the paths deliver."""

from itertools import combinations

import numpy as np
import pandas as pd

from alm.risk.measures import deviation_and_error
from alm.study.outcome import Caution, Check, Outcome
from alm.study.run import Run
from alm.study.sections.economy.sample import (
    MOST_ERRORS,
    PathSample,
    errors_apart,
    mean_and_error,
)
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.views import var_assets

_MOST_VOLATILITY_GAP = 0.005
_MOST_CORRELATION_GAP = 0.05
_NOTABLE_BILL_GAP = 0.01
_CERTAIN = 1e-12


def compute(run: Run, sample: PathSample) -> Outcome:
    asked = run.inputs.assumptions
    if asked is None or not run.has_history:
        return Outcome(cautions=_no_bonds(run), notes=_durations(run))
    views, pairs = _views(asked, sample, run), _correlations(asked, sample)
    notes, cautions = _durations(run), _no_bonds(run) + _unused_history(run)
    if "bills" in asked.assets:
        bills = views.set_index("asset").loc["bills"]
        notes["Bills"] = (
            f"Bills earn the curve's one-year rate, {bills['return_delivered']:.2%} a year over "
            f"the run, whatever their view of {bills['return_asked']:.2%}."
        )
        if np.abs(bills["return_delivered"] - bills["return_asked"]) > _NOTABLE_BILL_GAP:
            advice = "That changes every premium over bills. Check that the views suit the curve."
            cautions.append(Caution(f"{notes['Bills']} {advice}", decisive=True))
    checks = _checks(views[views["asset"] != "bills"], pairs, len(sample.first_year))
    return Outcome({"views": views, "view_correlations": pairs}, cautions, checks, notes)


def _views(asked: Assumptions, sample: PathSample, run: Run) -> pd.DataFrame:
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
                "duration": run.economy.durations.get(asset, np.nan),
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

    remedy = (
        "See the `views` table. The curve alone can make a bond riskier than its view: give it a "
        "shorter `duration`, or a higher volatility. Shocks that are not normal meet the risk of "
        "log returns, and so can miss that of simple ones."
    )
    returns = views["return_delivered"] - views["return_asked"]
    volatilities = views["volatility_delivered"] - views["volatility_asked"]
    return [
        Check(
            "Return views are delivered",
            errors_apart(returns, views["return_std_error"]),
            MOST_ERRORS,
            "The largest gap between a view and the paths, in Monte Carlo standard errors.",
            "An arithmetic view is met exactly only under normal shocks. See the `views` table, "
            'and run again with more paths or with shocks = "normal".',
        ),
        Check(
            "Volatility views are delivered",
            beyond_chance(volatilities, views["volatility_std_error"]),
            _MOST_VOLATILITY_GAP,
            "The largest gap in the first year, less what chance can explain.",
            remedy,
        ),
        Check(
            "Correlation views are delivered",
            beyond_chance(
                pairs["delivered"] - pairs["asked"], (1 - pairs["asked"] ** 2) / np.sqrt(paths)
            ),
            _MOST_CORRELATION_GAP,
            "The largest gap in the first year, less what chance can explain.",
            remedy,
        ),
    ]


def _durations(run: Run) -> dict[str, str]:
    durations = run.central.durations
    if not durations:
        return {}
    listed = ", ".join(f"{asset} {years:.1f} years" for asset, years in durations.items())
    return {
        "Durations": f"These assets move with the yield curve as bonds do: {listed}. A duration "
        "that the assumptions do not state is estimated from how returns follow yields, and "
        "shortened where the stated volatility is too low for it."
    }


def _no_bonds(run: Run) -> list[Caution]:
    if not (run.study.fund and run.study.fund.mixes) or run.central.durations:
        return []
    message = (
        "No asset moves with the yield curve, so none hedges the liabilities' rate risk. "
        "If the fund holds bonds, add a `duration` column to the assumptions."
    )
    return [Caution(message, decisive=True)]


def _unused_history(run: Run) -> list[Caution]:
    unmatched = [
        asset for asset in var_assets(run.var_fit.dynamics) if asset not in run.source.assets
    ]
    if not unmatched:
        return []
    message = (
        f"The assumptions have no asset called {' or '.join(unmatched)}, so that history shapes no "
        "asset's risk over the years. To use it, give the asset the same name in both."
    )
    return [Caution(message)]
