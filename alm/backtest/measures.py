"""What one walk of the funding ratio comes to."""

import numpy as np

from alm.backtest.accounts import CAUSES, Ledger
from alm.fund.policy import HEDGES
from scenarios.arrays import Floats

RUN_OFF = 0.2
"""Once a year's benefits pass this share of the liabilities, paying them swamps every risk."""


def judged_years(ledger: Ledger) -> int:
    """Return how many years of a walk count towards its risk: those before the fund runs off."""
    late = ledger["benefits"][1:] > RUN_OFF * ledger["liabilities"][:-1]
    count = int(np.argmax(late)) if late.any() else len(late)
    return count if count > 1 else len(late)


def changes(ledger: Ledger) -> tuple[Floats, Floats]:
    """Return F′/F − 1 in each judged year, and the part that markets, deaths and hedges made.

    The rest comes of the sponsor's payments and of paying benefits, which depend more on the level
    of F than on the year. Both are NaN for a year that starts with no assets.
    """
    ratio = ledger["funding_ratio"][: judged_years(ledger) + 1]
    opening, change = np.where(ratio[:-1] > 0, ratio[:-1], np.nan), np.diff(ratio)
    flows = (ledger["from_sponsor"] + ledger["from_other"])[1 : len(ratio)]
    return change / opening, (change - flows) / opening


def measures(ledger: Ledger, first_year: int) -> dict[str, float]:
    """Return the figures of a walk from the end of `first_year`, over its judged years."""
    change, earned = changes(ledger)
    own = {name: column[: len(change) + 1] for name, column in ledger.items()}
    ratio, calls, reached = own["funding_ratio"], own["collateral_call"], own["target_reached"]
    known, worst = change[np.isfinite(change)], int(np.argmin(np.nan_to_num(change, nan=np.inf)))
    ruined = bool((own["unpaid"] > 1e-9 * own["liabilities"][0]).any())
    call, peaks = int(np.argmax(calls)), np.maximum.accumulate(ratio)
    return {
        "first_year": first_year,
        "last_year": first_year + len(change),
        "opening_ratio": ratio[0],
        "closing_ratio": ratio[-1],
        "lowest_ratio": ratio.min(),
        "volatility": known.std(ddof=1) if len(known) > 1 else np.nan,
        # On the way to ruin, any gain is a huge share of what is left.
        "mean_change": earned[np.isfinite(earned)].mean() if len(known) and not ruined else np.nan,
        "worst_year": first_year + 1 + worst,
        "worst_change": change[worst],
        "deepest_fall": np.max(1 - ratio / peaks) if ratio[0] > 0 else np.nan,
        "target_year": first_year + np.argmax(reached) if reached.any() else np.nan,
        "contributions": own["contributions"].sum(),
        "released": own["released"].sum(),
        "hedge_cost": own["hedge_cost"].sum(),
        "hedge_cost_share": np.mean(own["hedge_cost"][1:] / own["liabilities"][:-1]),
        "largest_call": calls[call],
        "largest_call_share": calls[call] / own["assets"][call - 1] if call else 0.0,
        "largest_call_year": first_year + call if call else np.nan,
        "breaches": int(own["breach"].sum()),
        "ruined": ruined,
        **{f"{hedge}_hedged": own[f"{hedge}_hedged"][:-1].mean() for hedge in HEDGES},
        **{f"from_{cause}": own[f"from_{cause}"].sum() for cause in CAUSES},
    }


def owed_to_yields(ledger: Ledger) -> float:
    """Return the part of `mean_change` that the walk's net move in the long yield explains.

    That is β × mean Δy, where β is the slope of the yearly change on Δy.
    """
    earned = changes(ledger)[1]
    moves = np.diff(ledger["long_yield"])[: len(earned)]
    if len(moves) < 3 or moves.std() < 1e-9:
        return np.nan
    return float(np.cov(earned, moves)[0, 1] / moves.var(ddof=1) * moves.mean())
