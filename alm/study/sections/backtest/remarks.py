"""What a reader must know of a backtest."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import pandas as pd

from alm.backtest.evidence import FEWEST_INDEPENDENT, Evidence
from alm.study.outcome import Caution, Outcome
from alm.study.parts.backtest import Plan, walked_instruments
from alm.study.run import Run
from alm.study.sections.backtest.year import WalkedYear
from alm.study.sections.hedge import hedge_keys

_FEW_WINDOWS = 10
_NOTICEABLE = 0.01


def on_fits(run: Run, plan: Plan, years: Sequence[WalkedYear]) -> Outcome:
    cautions = []
    if stale := [year for year in years if year.fits["var_to"] < year.year]:
        message = (
            f"In the backtest, the VAR fitted up to {_listed(year.year for year in stale)} is "
            "explosive, so each such decision keeps the last stable fit, that of "
            f"{_listed(int(year.fits['var_to']) for year in stale)}."
        )
        cautions.append(Caution(message))
    if weak := [year for year in years if year.var_warnings]:
        message = (
            f"In the backtest, the VAR is poorly known in {_listed(year.year for year in weak)}. "
            f"In {weak[0].year}: {weak[0].var_warnings[0]}"
        )
        cautions.append(Caution(message))
    if failed := [year.year for year in years if not year.plausible]:
        message = (
            f"In the backtest, the mortality fit for {_listed(failed)} did not converge, or "
            "forecasts a trend or a risk unlike the past's, so those decisions are not to be "
            "trusted. Use a simpler model or a longer window."
        )
        cautions.append(Caution(message, decisive=True))
    warned = defaultdict(list)
    for year in years:
        for warning in year.warnings:
            warned[warning].append(year.year)
    cautions += [Caution(f"Backtest, {_listed(when)}: {text}") for text, when in warned.items()]
    keys = plan.keys
    window = "all the history" if keys.window == "expanding" else f"the last {keys.window} years"
    note = (
        f"At the end of each year of {_listed(plan.years)}, everything is refitted to {window} "
        f"published by then: markets to that year, and deaths {keys.publication_lag} years late. "
        "The data is today's edition, and the choice of model, instruments and shock years is "
        "made with hindsight."
    )
    return Outcome(cautions=cautions + _left_out(run, plan), notes={"Backtest": note})


def on_hedges(run: Run, plan: Plan, evidence: Evidence, summary: pd.DataFrame) -> Outcome:
    keys, cautions = hedge_keys(run.study), []
    if (count := evidence.independent_windows) < _FEW_WINDOWS:
        worth = "no interval or verdict" if count < FEWEST_INDEPENDENT else "only wide intervals"
        message = (
            f"The hedge backtest covers {_listed(plan.years)}, but history of that length holds "
            f"just {count} independent window{'s' * (count > 1)}, which can give {worth}. "
            "Read it as an illustration, not as proof."
        )
        cautions.append(Caution(message, decisive=True))
    chosen = summary[summary["fixed_ratio"].isna()].set_index("strategy")
    if count >= FEWEST_INDEPENDENT:
        cautions += [*_broken_promises(chosen), *_lasting_gains(chosen)]
    deaths = (
        "The fund's death rates keep their own level and change as the second population's did."
        if plan.record.experience
        else "The fund's death rates change as the nation's did, so there is no basis risk."
    )
    note = (
        f"Each decision's hedge is held for {keys.horizon} years, for a fund with today's members. "
        "Payments follow observed death rates, and what remains is revalued by the model of the "
        f"decision, on its curve. {deaths} History has no luck in the fund's own deaths, so "
        "promises leave that out too, and a real fund would keep more risk. Variance is measured "
        "before costs. Promises are those that a study of the day would have printed: they leave "
        "out the news of the years that were not yet published."
    )
    return Outcome(cautions=cautions, notes={"Backtest of hedges": note})


def on_mixes(run: Run, plan: Plan) -> Outcome:
    fund = run.study.fund
    cautions = [
        Caution(f'The backtest walks the weights of "{name}", without its hedges or glide path.')
        for name, mix in (fund.mixes if fund else {}).items()
        if name in plan.keys.mixes and set(mix.model_dump(exclude_defaults=True)) != {"weights"}
    ]
    note = (
        f"Mixes are rebalanced each year, at {plan.keys.trading_cost:.2%} of all that is bought or "
        f"sold but bills. Fitted ones are chosen for a {plan.keys.mix_horizon}-year horizon. "
        "Equal weights include bills."
    )
    if plan.longevity_assets:
        note += (
            f" The returns of {', '.join(plan.longevity_assets)} are hypothetical: the model "
            "prices them on real yields and deaths."
        )
    return Outcome(cautions=cautions, notes={"Backtest of mixes": note})


def _broken_promises(summary: pd.DataFrame) -> list[Caution]:
    gap = summary["promised_variance_reduction"] - summary["variance_reduction_high"]
    return [
        Caution(
            f'In history the "{name}" hedge removed {row["variance_reduction"]:.0%} of the '
            f"variance, where the model promised {row['promised_variance_reduction']:.0%}. "
            "Chance does not explain the gap: expect less than the model says.",
            decisive=True,
        )
        for name, row in summary[gap > _NOTICEABLE].iterrows()
    ]


def _lasting_gains(summary: pd.DataFrame) -> list[Caution]:
    """A hedge that came out ahead of the forecast, after its fee, was bought too cheaply."""
    luck = summary[["volatility", "mean_unhedged_surplus"]].max(axis=1)
    ahead = summary[(summary["mean_surplus"] > luck) & (summary["cost"] > 0)]
    if ahead.empty:
        return []
    name = ahead["mean_surplus"].idxmax()
    message = (
        f'In the backtest, the "{name}" hedge left a mean surplus of '
        f"{ahead['mean_surplus'].max():.2%} of the liabilities, even after its costs, because the "
        "model's forecasts at the instruments' ages erred the same way year after year. A dealer "
        "might not have traded on them: do not count on that gain."
    )
    return [Caution(message, decisive=True)]


def _left_out(run: Run, plan: Plan) -> list[Caution]:
    """Say which of today's inputs the past does without, and which it has to assume."""
    study, inputs, hedged = run.study, run.inputs, run.study.hedge is not None
    walked = walked_instruments(study, plan.longevity_assets)
    quoted = ", ".join(f'"{each.name}"' for each in walked if each.quote)
    remarks = [
        (
            study.assumptions and inputs.markets,
            "[assumptions] speak of today, so the backtest leaves them out, and uses each year's "
            "own yields and history.",
        ),
        (
            inputs.markets is None,
            "With no market history, the backtest discounts on today's curve in every year. "
            "Add [markets] for the yields of the time.",
        ),
        (
            hedged and inputs.base_tables,
            "The fund's base table was not known in the past, so the backtest uses national "
            "death rates, times mortality_scale.",
        ),
        (quoted, f"The backtest assumes that today's quote for {quoted} held in every year."),
        (
            any(each.prices for each in walked),
            "The backtest prices annuity-linked securities by the model, not at their quotes.",
        ),
    ]
    return [Caution(message) for applies, message in remarks if applies]


def _listed(years: Iterable[int]) -> str:
    """Return years as in "1985-1987, 1990"."""
    ordered = enumerate(sorted(set(years)))
    runs = [[year for _, year in run] for _, run in groupby(ordered, lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
