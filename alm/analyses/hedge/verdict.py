"""Whether each hedge is worth its fee. Every sentence on that follows from these two tables.

Each fee is paid once, for the hedge's whole life, and is a share of `covered`: the best estimate,
on the bare curve, of the benefits that the hedge covers.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings, Note
from alm.hedging.break_even import MarketRisk, SaferMix, variance_shed, worth_error
from alm.hedging.effectiveness import LossSpread
from alm.hedging.outcomes import weighted
from alm.hedging.trial import Trial

WORTH, NOT_WORTH = "worth its fee", "not worth its fee"
CLOSE, UNDECIDED = "too close to call", "undecided"

REACH = 2
"""The standard errors that a range spans, each way."""

_OF_THE_MIX = (
    *("mix", "surplus_volatility", "shift", "break_even_fee", "break_even_error"),
    *("break_even_low", "break_even_high", "derisk_share", "derisk_volatility", "last_resort"),
    *("verdict", "reason"),
)


def verdict(
    trial: Trial, markets: MarketRisk | None, level: float = 0.95, last: Collection[str] = ()
) -> Findings:
    """Return a row for each hedge, the most effective first, but with those of `last` last."""
    if not trial.held:
        return Findings()
    rows, by_mix = [], []
    for name, notionals in trial.held.items():
        offer = {"strategy": name} | _offer(trial, notionals, level)
        weighed = _without_mix(offer)
        if markets:
            each = {mix: _weigh(trial, markets, mix, notionals) for mix in markets.surpluses}
            by_mix += [{"strategy": name} | row for row in each.values()]
            weighed = each[markets.current]
        rows.append(offer | {column: weighed.get(column, np.nan) for column in _OF_THE_MIX})
    rows.sort(key=lambda row: (row["strategy"] in last, -row["variance_reduction"]))
    tables = {"hedge_verdict": pd.DataFrame(rows)}
    if markets is None:
        return Findings(tables)
    note = Note("break-even-fee", {"rivals": list(trial.rivals)})
    return Findings(tables | {"hedge_break_even": pd.DataFrame(by_mix)}, notes=[note])


def judged(fee: float, low: float, high: float) -> str:
    """Return the verdict on a fee, given the range of its break-even."""
    return WORTH if fee < low else NOT_WORTH if fee > high else CLOSE


def _offer(trial: Trial, notionals: "pd.Series[float]", level: float) -> dict[str, Any]:
    problem, losses = trial.problem, (trial.value.liabilities, trial.value.losses(notionals))
    before, after = (LossSpread.of(each, level) for each in losses)
    loss_95, left_95 = (LossSpread.of(each, 0.95).var for each in losses)
    cost, covered = problem.cost(notionals), problem.covered(notionals)
    removed = before.volatility - after.volatility
    yearly = cost * problem.used_share(notionals) / np.sqrt(problem.horizon)
    return {
        "horizon": problem.horizon,
        "covered": covered,
        "cost": cost,
        "fee": cost / covered,
        "variance_reduction": 1 - (after.volatility / before.volatility) ** 2,
        "volatility_removed": removed,
        "cvar_removed": before.cvar - after.cvar,
        "loss_95": loss_95,
        "loss_95_removed": loss_95 - left_95,
        "sharpe_ratio": yearly / removed if removed > 0 else np.nan,
        "payback_probability": float(np.mean(trial.value.gain(notionals) > 0)),
        "models": 1 + len(trial.rivals),
    }


def _without_mix(offer: dict[str, Any]) -> dict[str, Any]:
    if offer["variance_reduction"] <= 0 <= offer["fee"]:
        return {"verdict": NOT_WORTH, "reason": "adds-risk"}
    return {"verdict": UNDECIDED, "reason": "no-mix"}


def _weigh(
    trial: Trial, markets: MarketRisk, mix: str, notionals: "pd.Series[float]"
) -> dict[str, Any]:
    """Weigh one hedge against a move from one mix to the safest."""
    problem, (held, safest) = trial.problem, markets.surpluses[mix]
    losses, gain = trial.value.liabilities, trial.value.gain(notionals)
    move, shed = SaferMix.of(held, safest), variance_shed(losses, gain)
    # Only a share of the fee buys cover up to the horizon.
    used, covered = problem.used_share(notionals), problem.covered(notionals)
    cost, base = problem.cost(notionals), used * covered
    # Only the nation's trend can be tied to markets, and not the fund's own luck.
    national = weighted(markets.gains, notionals)
    tie = np.cov(held, national)[0, 1]
    doubt = REACH * markets.tie_error * held.std() * national.std()
    ties = np.array([max(tie + doubt, 0.0), min(tie - doubt, 0.0)])

    even, count = move.worth(shed) / base, min(len(held), len(gain))
    error = worth_error(*(each[:count] for each in (held, safest, losses, gain))) / base
    fees, matched = [even - REACH * error, even + REACH * error], True
    for world in (trial.value, *trial.under_rivals.values()):
        theirs = world.gain(notionals)
        # If a rival model is right, the hedge also pays what that model adds to the benefits.
        refund = (theirs.mean() - gain.mean()) / covered
        scale = theirs.std() / (gain.std() or 1.0)
        for each in variance_shed(world.liabilities, theirs) - 2 * scale * ties:
            fees.append(move.worth(each) / base + refund)
            matched &= move.share(each) < 1
    fee, low, high = cost / covered, float(np.nanmin(fees)), float(np.nanmax(fees))

    share, last_resort = move.derisking(shed, used * cost)
    ruling, reason = judged(fee, low, high), "safer-mix" if move.premium else "free-derisking"
    if shed <= 0:
        # Whatever such a hedge gains by a tie to markets is a bet, and no insurance.
        low, high, share, last_resort = min(low, 0.0), 0.0, np.nan, False
        ruling, reason = NOT_WORTH if fee >= 0 else judged(fee, low, high), "adds-risk"
    elif not matched and ruling != WORTH:
        ruling, reason = UNDECIDED, "no-safer-mix"
    return {
        "mix": mix,
        "surplus_volatility": np.sqrt(move.variance + losses.var(ddof=1)),
        "hedged_volatility": np.sqrt(move.variance + (losses - gain).var(ddof=1)),
        "shift": move.share(shed),
        "break_even_cost": even * covered,
        "fee": fee,
        "break_even_fee": even,
        "break_even_error": error,
        "break_even_as_fitted": move.worth(shed - 2 * tie) / base,
        "break_even_low": low,
        "break_even_high": high,
        "derisk_share": share,
        "derisk_volatility": np.sqrt(move.variance_at(share) + losses.var(ddof=1)),
        "last_resort": last_resort,
        "verdict": ruling,
        "reason": reason,
        "paths": len(held),
    }
