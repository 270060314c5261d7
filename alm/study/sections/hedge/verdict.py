"""Whether each hedge is worth its fee, in figures and in words."""

from typing import Any

import numpy as np
import pandas as pd

from alm.hedging.effectiveness import Risk
from alm.study.outcome import Outcome
from alm.study.sections.hedge.trial import Trial
from alm.study.sections.hedge.worth import CLOSE, UNDECIDED, break_even_table

_FROM_BREAK_EVEN = (
    *("mix", "break_even_fee", "break_even_error"),
    *("break_even_low", "break_even_high", "verdict"),
)
_USELESS = "It removes no risk, so no fee would be worth paying."


def give(trial: Trial) -> Outcome:
    if not trial.held:
        return Outcome()
    fund = trial.run.fund
    rows = {name: _figures(trial, notionals) for name, notionals in trial.held.items()}
    tables, against_mix = {}, {}
    if fund.mixes:
        tables["hedge_break_even"] = table = break_even_table(trial)
        against_mix = table[table["mix"] == fund.current].set_index("strategy").to_dict("index")
    for name, row in rows.items():
        if found := against_mix.get(name):
            row |= {column: found[column] for column in _FROM_BREAK_EVEN}
            reasons = _against_mix(row, found)
        else:
            row |= dict.fromkeys(_FROM_BREAK_EVEN, np.nan) | {"verdict": UNDECIDED}
            reasons = _without_mix(row, fund.assets is not None)
        row["explanation"] = f"{_offer(name, row)} {reasons}"
    # The report leads with the first.
    order = sorted(
        rows, key=lambda name: (trial.breaks_limits(name), -rows[name]["variance_reduction"])
    )
    verdicts = pd.DataFrame([{"strategy": name, **rows[name]} for name in order])
    return Outcome({"hedge_verdict": verdicts, **tables})


def _figures(trial: Trial, notionals: "pd.Series[float]") -> dict[str, Any]:
    problem, level = trial.problem, trial.keys.level
    before, after = (
        Risk.of(losses, level)
        for losses in (trial.value.liabilities, trial.value.losses(notionals))
    )
    cost, removed = problem.cost(notionals), before.volatility - after.volatility
    yearly = cost * problem.used_share(notionals) / np.sqrt(problem.horizon)
    return {
        "horizon": problem.horizon,
        "cost": cost,
        "fee": cost / problem.covered(notionals),
        "variance_reduction": 1 - (after.volatility / before.volatility) ** 2,
        "volatility_removed": removed,
        "cvar_removed": before.cvar - after.cvar,
        "sharpe_ratio": yearly / removed if removed > 0 else np.nan,
        "payback_probability": float(np.mean(trial.value.gain(notionals) > 0)),
    }


def _offer(name: str, row: dict[str, Any]) -> str:
    chance = row["payback_probability"]
    return (
        f'The "{name}" hedge costs {row["fee"]:.2%} of the liabilities that it covers, and removes '
        f"{row['variance_reduction']:.0%} of the variance that longevity causes over "
        f"{row['horizon']} years. By then it has paid its way on "
        f"{'under 1%' if chance < 0.01 else f'{chance:.0%}'} of paths."
    )


def _against_mix(row: dict[str, Any], found: dict[Any, Any]) -> str:
    mix, fee, verdict = f'the "{row["mix"]}" mix', row["break_even_fee"], row["verdict"]
    if found["shift"] <= 0:
        return _USELESS
    if found["shift"] < 1 and fee == 0:
        return (
            f"A safer mix than {mix} sheds as much risk and earns no less, so the break-even fee "
            "is 0. Change the mix first, and then weigh the hedge again."
        )
    if found["shift"] >= 1:
        reason = f"No change to {mix} sheds as much risk, so it is worth at least {fee:.2%}"
    else:
        cut = 1 - found["hedged_volatility"] / found["surplus_volatility"]
        reason = (
            f"Beside the market risks of {mix}, it cuts the volatility of the surplus by "
            f"{cut:.2%}. Moving {found['shift']:.2%} of the assets to the safest mix does as much, "
            f"for a break-even fee of {fee:.2%}"
        )
    conclusion = {
        UNDECIDED: "Whether it is worth its fee depends on how much the fund minds that risk.",
        CLOSE: "It is too close to call.",
    }.get(verdict, f"On this model it is {verdict}.")
    return (
        f"{reason}. That takes longevity to be unrelated to markets; the ties that cannot be ruled "
        f"out give {row['break_even_low']:.2%} to {row['break_even_high']:.2%}. {conclusion} "
        "No credit is given for cover against a wrong life table or a wrong long-run trend, or "
        "for a step towards a buy-out, which is why many funds pay more."
    )


def _without_mix(row: dict[str, Any], has_assets: bool) -> str:
    missing = "a mix" if has_assets else "the fund's assets and a mix"
    remedy = f"Whether it is worth that cannot be said without {missing}: add them under [fund]."
    if np.isnan(row["sharpe_ratio"]):
        return _USELESS
    return (
        f"{remedy} The fee gives up {row['sharpe_ratio']:.2f} a year for each unit of volatility "
        "removed. The assets must earn more than that Sharpe ratio for the hedge to be the cheaper "
        "way to shed risk, and much more where market risk outweighs longevity risk."
    )
