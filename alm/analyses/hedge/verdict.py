"""Whether each hedge is worth its fee. Every sentence on that follows from these two tables.

Each fee is paid once, for the hedge's whole life, and is a share of `covered`: the best estimate,
on the bare curve, of the benefits that the hedge covers.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings, Note
from alm.hedging.break_even import MarketRisk, SaferMix, variance_shed
from alm.hedging.effectiveness import LossSpread, jackknife
from alm.hedging.outcomes import weighted
from alm.hedging.trial import Trial
from scenarios.arrays import Floats

WORTH, NOT_WORTH = "worth its fee", "not worth its fee"
CLOSE, UNDECIDED = "too close to call", "undecided"

_REACH = 2
"""The standard errors that a range spans, each way."""

_OF_THE_MIX = (
    *("mix", "surplus_volatility", "shift", "break_even_fee", "break_even_error"),
    *("break_even_low", "break_even_high", "derisk_share", "derisk_volatility", "last_resort"),
    *("verdict", "reason"),
)


@dataclass(frozen=True)
class Protection:
    """What a `cost` buys on `covered` benefits. A share `used` of it is spent by the horizon.

    worlds: the fund's longevity losses and the protection's gains, each (paths,), under the
    study's model and then under each rival.
    """

    cost: float
    covered: float
    used: float
    worlds: Sequence[tuple[Floats, Floats]]


def verdict(
    trial: Trial, markets: MarketRisk | None, level: float = 0.95, last: Collection[str] = ()
) -> Findings:
    """Return a row for each hedge, the most effective first, but with those of `last` last."""
    if not trial.held:
        return Findings()
    problem, worlds = trial.problem, [trial.value, *trial.under_rivals.values()]
    rows: list[dict[str, Any]] = []
    by_mix: list[dict[str, Any]] = []
    for name, notionals in trial.held.items():
        bought = Protection(
            problem.cost(notionals),
            problem.covered(notionals),
            problem.used_share(notionals),
            [(world.liabilities, world.gain(notionals)) for world in worlds],
        )
        offer = {"strategy": name} | _offer(bought, problem.horizon, level)
        offer |= {"cost_of_capital_fee": trial.cost_of_capital(notionals), "models": len(worlds)}
        offer["covered_share"] = bought.covered / problem.present_value
        weighed = _without_mix(offer)
        if markets:
            national = weighted(markets.gains, notionals)
            each = {
                mix: {"mix": mix} | weigh(bought, held, safest, national, markets.tie_error)
                for mix, (held, safest) in markets.surpluses.items()
            }
            by_mix += [{"strategy": name} | row for row in each.values()]
            weighed = each[markets.current]
        rows.append(offer | {column: weighed.get(column, np.nan) for column in _OF_THE_MIX})
    rows.sort(key=lambda row: (row["strategy"] in last, -row["variance_reduction"]))
    tables = {"hedge_verdict": pd.DataFrame(rows)}
    notes = [Note("cost-of-capital-fee")]
    if markets:
        tables["hedge_break_even"] = pd.DataFrame(by_mix)
        notes.append(
            Note("break-even-fee", {"rivals": list(trial.rivals), "rebalanced": markets.rebalanced})
        )
    return Findings(tables, notes=notes)


def losses_at_95(losses: Floats, gain: Floats) -> dict[str, float]:
    """Return the 1-in-20 loss above the mean, and how much of it a `gain` removes."""
    before, after = (LossSpread.of(each, 0.95).var for each in (losses, losses - gain))
    return {"loss_95": before, "loss_95_removed": before - after}


def _offer(bought: Protection, horizon: int, level: float) -> dict[str, Any]:
    losses, gain = bought.worlds[0]
    before, after = LossSpread.of(losses, level), LossSpread.of(losses - gain, level)
    removed, yearly = before.volatility - after.volatility, bought.cost * bought.used / horizon**0.5
    return {
        "horizon": horizon,
        "covered": bought.covered,
        "cost": bought.cost,
        "fee": bought.cost / bought.covered,
        "variance_reduction": 1 - (after.volatility / before.volatility) ** 2,
        "volatility_removed": removed,
        "cvar_removed": before.cvar - after.cvar,
        **losses_at_95(losses, gain),
        "sharpe_ratio": yearly / removed if removed > 0 else np.nan,
        "payback_probability": float(np.mean(gain > 0)),
    }


def _without_mix(offer: dict[str, Any]) -> dict[str, Any]:
    if offer["variance_reduction"] <= 0 <= offer["fee"]:
        return {"verdict": NOT_WORTH, "reason": "adds-risk"}
    return {"verdict": UNDECIDED, "reason": "no-mix"}


def weigh(
    bought: Protection,
    held: Floats,
    safest: Floats,
    national: Floats,
    tie_error: float,
    after: Floats | None = None,
) -> dict[str, Any]:
    """Weigh protection against a move from the mix that is `held` towards the `safest`.

        break-even fee = (premium × share(variance shed) + surplus gained) / (used × covered)

    The arrays are surpluses as in `MarketRisk`. `national` is the gain from the nation's trend on
    their paths: only that can be tied to markets. `after` is the held mix's surplus with the
    protection and before its fee, if the protection changes its market risk, as a buy-in does.
    """
    changed = held if after is None else after
    (losses, gain), base = bought.worlds[0], bought.used * bought.covered
    move, gained = SaferMix.of(held, safest), float(np.mean(changed - held))
    of_markets = held.var(ddof=1) - changed.var(ddof=1)
    shed = variance_shed(losses, gain) + of_markets

    def fee_for(shed: float) -> float:
        return (move.worth(shed) + gained) / base

    tie, doubt = np.cov(held, national)[0, 1], _REACH * tie_error * held.std() * national.std()
    ties = np.array([max(tie + doubt, 0.0), min(tie - doubt, 0.0)])
    count, even = min(len(held), len(gain)), fee_for(shed)
    samples = (each[:count] for each in (held, safest, changed, losses, gain))
    error = float(jackknife(_worth, *samples)[1]) / base
    fees, matched = [even - _REACH * error, even + _REACH * error], True
    for their_losses, their_gain in bought.worlds:
        # If a rival model is right, the protection also pays what that model adds to the benefits.
        refund = (their_gain.mean() - gain.mean()) / bought.covered
        scale = their_gain.std() / (gain.std() or 1.0)
        for each in variance_shed(their_losses, their_gain) + of_markets - 2 * scale * ties:
            fees.append(fee_for(each) + refund)
            matched &= move.share(each) < 1
    fee, low, high = bought.cost / bought.covered, float(np.nanmin(fees)), float(np.nanmax(fees))

    share, last_resort, reason = np.nan, False, "safer-mix" if move.premium else "free-derisking"
    if after is None and shed <= 0:
        # Whatever such a hedge gains by a tie to markets is a bet, and no insurance.
        low, high, reason = min(low, 0.0), 0.0, "adds-risk"
    elif after is None:
        share, last_resort = move.derisking(shed, bought.used * bought.cost)
    ruling = NOT_WORTH if fee >= high else WORTH if fee < low else CLOSE
    # Where no move sheds as much, a break-even fee is only a lower bound.
    unbounded = not matched if ruling == NOT_WORTH else ruling == CLOSE and move.share(shed) == 1
    if unbounded and reason != "adds-risk":
        ruling, reason = UNDECIDED, "no-safer-mix"
    return {
        "surplus_volatility": np.sqrt(move.variance + losses.var(ddof=1)),
        "hedged_volatility": np.sqrt(changed.var(ddof=1) + (losses - gain).var(ddof=1)),
        "shift": move.share(shed),
        "break_even_cost": even * bought.covered,
        "fee": fee,
        "break_even_fee": even,
        "break_even_error": error,
        "break_even_as_fitted": fee_for(shed - 2 * tie),
        "break_even_low": low,
        "break_even_high": high,
        "derisk_share": share,
        "derisk_volatility": np.sqrt(move.variance_at(share) + losses.var(ddof=1)),
        "last_resort": last_resort,
        "verdict": ruling,
        "reason": reason,
        "paths": len(held),
    }


def _worth(held: Floats, safest: Floats, after: Floats, losses: Floats, gain: Floats) -> float:
    shed = variance_shed(losses, gain) + held.var(ddof=1) - after.var(ddof=1)
    return SaferMix.of(held, safest).worth(shed) + float(np.mean(after - held))
