"""The chance of reaching the target, and of running short of collateral on the way."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.funding.outlook import FundingOutlook
from alm.analyses.funding.tables import CONFIDENCE, median_wait
from alm.fund.fund import Fund
from alm.fund.opening import MOST_HEADROOM, Opening
from alm.risk.tally import proportion

OUT_OF_REACH = 0.05
"""A target that no mix has this chance of reaching."""

_BASIS_POINTS = 1e4


def target_findings(outlook: FundingOutlook, fund: Fund) -> Findings:
    """Return `target`, by mix and calendar year, and `target_summary`, in the target's year.

    A shortfall is max(target − funding ratio, 0). `tail_funding` is the mean ratio in the worst
    twentieth of paths.
    """
    goal, years = outlook.goal, np.arange(outlook.goal.years + 1)
    terms = {"basis": goal.basis, "ratio": goal.ratio, "year": fund.central.year + goal.years}
    frames, rows = [], []
    for name, mix in outlook.mixes.items():
        reached, error = proportion(mix.means["reached"][years], outlook.paths)
        gap, squared, missed = (mix.means[each][years] for each in ("gap", "gap²", "missed"))
        by_year = {
            "reached_probability": reached,
            "reached_std_error": error,
            "mean_shortfall": gap,
            "shortfall_std_error": np.sqrt(np.maximum(squared - gap**2, 0.0) / outlook.paths),
            "shortfall_if_missed": np.divide(
                gap, missed, np.full(len(years), np.nan), where=missed > 0
            ),
        }
        frames.append(pd.DataFrame({"mix": name, "year": fund.central.year + years} | by_year))
        ratios = mix.tallies[f"ratio:{goal.basis}"][goal.years]
        rows.append(
            {"mix": name, "valuation_basis": goal.basis, "ratio": goal.ratio, "year": terms["year"]}
            | {"settle": goal.settle}
            | {column: values[-1] for column, values in by_year.items()}
            | {
                "median_years": median_wait(mix.tallies["years_to_target"], outlook.years).value,
                "median_funding": ratios.percentile(0.5).value,
                "tail_funding": ratios.mean_below(1 - CONFIDENCE),
            }
        )
    summary, cautions = pd.DataFrame(rows), []
    best = summary.sort_values(["reached_probability", "median_funding"], ascending=False).iloc[0]
    if best["reached_probability"] < OUT_OF_REACH:
        figures = {"chance": best["reached_probability"], "median": best["median_funding"]}
        cautions.append(
            Caution("target-out-of-reach", terms | figures | {"mix": best["mix"]}, True)
        )
    if met := [name for name, mix in outlook.mixes.items() if mix.means["reached"][0] > 0.5]:
        cautions.append(Caution("target-met", terms | {"mixes": met, "settle": goal.settle}, True))
    tables = {"target": pd.concat(frames, ignore_index=True), "target_summary": summary}
    return Findings(tables, cautions, notes=[Note("target", terms | {"settle": goal.settle})])


def collateral_findings(
    outlook: FundingOutlook, fund: Fund, openings: Mapping[str, Opening]
) -> Findings:
    """Return `collateral`: each mix's headroom today, and its calls on the paths.

    Calls count up to the target's year, or with no target to the projection's end.
    """
    rows, years = [], fund.target.years if fund.target else outlook.years
    for name, mix in outlook.mixes.items():
        opening, least = openings[name], openings[name].least_headroom
        breached, error = proportion(mix.means["breached"], outlook.paths)
        illiquid = mix.means["illiquid_after_breach"][0] / breached[-1] if breached[-1] else np.nan
        rows.append(
            {
                "mix": name,
                "headroom_bp": _BASIS_POINTS * opening.headroom,
                "breach_probability": breached[-1],
                "breach_std_error": error[-1],
                "first_year_breach_probability": breached[1],
                "least_headroom_bp": _BASIS_POINTS * least,
                "unlimited": least >= MOST_HEADROOM,
                "buffer_bp": _BASIS_POINTS * fund.collateral_buffer,
                "meets_buffer": least >= fund.collateral_buffer - 1e-6,
                "collateral": opening.paths.after_release(opening.position, 0, opening.invested)
                * (opening.weights @ opening.paths.traits.collateral),
                "largest_call_p95": mix.tallies["largest_call"][0].percentile(CONFIDENCE).value,
                "illiquid_share": opening.weights @ opening.paths.traits.illiquid,
                "illiquid_share_after_breach": illiquid,
                "year": fund.central.year + years,
            }
        )
    cautions = [
        Caution(
            "short-of-buffer",
            {"mix": row["mix"], "headroom": row["least_headroom_bp"], "buffer": row["buffer_bp"]},
            decisive=True,
        )
        for row in rows
        if not row["meets_buffer"]
    ]
    likely = {
        row["mix"]: row["breach_probability"]
        for row in rows
        if row["meets_buffer"] and row["breach_probability"] > 0.5
    }
    if likely:
        figures = {"chances": likely, "year": fund.central.year + years}
        cautions.append(Caution("collateral-runs-out", figures, decisive=True))
    return Findings({"collateral": pd.DataFrame(rows)}, cautions, notes=[Note("collateral")])
