"""Each mix projected on the same paths: fans, shortfall, contributions and surplus risk."""

from collections.abc import Iterator

import pandas as pd

from alm.fund.funding.outlook import CHECKED_PATHS, simulate_funding
from alm.fund.funding.tables import funding_table, risk_decomposition, summary_table
from alm.fund.funding.tally import BIN_WIDTH, EXACT_PATHS
from alm.liabilities.valuer import TOLERANCE
from alm.study.outcome import Caution, Check, Outcome
from alm.study.parts.fund import Fund
from alm.study.run import Run

_NOTABLE_RUIN = 0.01

_HEADLINES = {
    "shortfall_probability": "Chance of a shortfall",
    "surplus_var": "Surplus value at risk",
    "surplus_cvar": "Surplus conditional value at risk",
    "contributions_at_risk": "Contributions at risk",
}


def compute(run: Run) -> Outcome:
    fund, study = run.fund, run.study
    blocks, mapper = run.source.plan(study.paths, study.seed), run.mapper("Projecting the fund")
    outlook = simulate_funding(fund.model, fund.mixes, run.source, blocks, study.years, mapper)
    funding, summary = funding_table(outlook), summary_table(outlook)
    funding.insert(2, "calendar_year", run.year + funding["year"])
    tables = {
        "funding": funding,
        "funding_summary": summary,
        "risk_decomposition": risk_decomposition(outlook),
        "mixes": _mixes(fund, run.source.assets),
        "monte_carlo_error": _errors(summary[summary["mix"] == fund.current], outlook.paths),
    }
    check = Check(
        "Liabilities on paths match brute force",
        outlook.revaluation_error,
        TOLERANCE,
        f"The largest relative gap, in any year, on the first {CHECKED_PATHS} paths and on the "
        "first block's most extreme ones.",
        "Set exact_revaluation = true under [fund]. It is far slower.",
    )
    cautions = [*_ruin(summary), *_hedges(fund)]
    return Outcome(tables, cautions, [check], _notes(fund, outlook.paths))


def _mixes(fund: Fund, assets: tuple[str, ...]) -> pd.DataFrame:
    rows = []
    for name, mix in fund.mixes.items():
        weights, overlays = fund.model.held(mix).weights, fund.model.overlay_ratios(mix)
        glide = fund.keys.mixes[name].glide
        rows.append(
            {
                "mix": name,
                "current": name == fund.current,
                **{f"weight:{asset}": weights.get(asset, 0.0) for asset in assets},
                "rate_hedge": fund.model.bond_cover(mix) + overlays["rate"],
                "rate_overlay": overlays["rate"],
                "inflation_hedge": overlays["inflation"],
                "longevity_hedge": overlays["longevity"],
                "glides_to": glide.to if glide else "",
            }
        )
    return pd.DataFrame(rows)


def _errors(summary: pd.DataFrame, paths: int) -> pd.DataFrame:
    """Return the current mix's headline figures, at the first horizon of each."""
    rows = summary[summary["measure"].isin(_HEADLINES)].drop_duplicates("measure")
    figures = [
        f'{_HEADLINES[measure]} of the mix "{mix}", year {year}'
        for mix, measure, year in zip(rows["mix"], rows["measure"], rows["horizon"], strict=True)
    ]
    return rows.assign(figure=figures, paths=paths)[
        ["figure", "value", "std_error", "unit", "paths"]
    ]


def _ruin(summary: pd.DataFrame) -> Iterator[Caution]:
    ruin = summary[(summary["measure"] == "ruin_probability") & (summary["value"] >= _NOTABLE_RUIN)]
    if len(ruin):
        chances = zip(ruin["mix"], ruin["value"], strict=True)
        yield Caution(
            f"The fund runs out of money within {ruin['horizon'].iloc[0]} years on "
            + ", ".join(f'{chance:.1%} of paths with "{mix}"' for mix, chance in chances)
            + ". Those paths stay in every figure.",
            decisive=True,
        )


def _hedges(fund: Fund) -> Iterator[Caution]:
    model = fund.model
    for name, mix in fund.mixes.items():
        if 0 < mix.rate_hedge < (cover := model.bond_cover(mix)):
            yield Caution(
                f'The bonds of the mix "{name}" already hedge {cover:.0%} of the rate risk, more '
                f"than its rate_hedge of {mix.rate_hedge:.0%}. No overlay takes the excess off."
            )
        if mix.inflation_hedge and "inflation" not in model.hedges:
            yield Caution(
                f'The benefits do not follow inflation, so the inflation_hedge of "{name}" is idle.'
            )
    hedged = any(mix.longevity_hedge for mix in fund.mixes.values())
    if hedged and model.swap_premium == 0:
        yield Caution(
            f'The swap "{fund.swap_name}" has no premium, so hedging longevity looks free. '
            "Give it a quote or a pricing principle."
        )


def _notes(fund: Fund, paths: int) -> dict[str, str]:
    bonds = ", ".join(f"{name} {years:.1f}" for name, years in fund.model.durations.items())
    notes = {
        "Projection": "Mixes are rebalanced at each year's end. A shortfall is a funding ratio "
        "below 1. A fund that runs out of money stays in the figures, with assets of zero.",
        "Rate hedge": f"The hedge ratio counts these assets, by duration in years: {bonds}."
        if bonds
        else "No asset has a duration, so none counts towards the rate hedge, and the risk of "
        "any bonds shows under growth assets.",
        "Overlays": "Hedges are settled in cash each year against bills. Rate and inflation "
        "overlays match the liabilities' own sensitivity. They carry no fee, and gain on average "
        "from convexity, as long bonds do.",
    }
    if fund.model.swap and any(mix.longevity_hedge for mix in fund.mixes.values()):
        notes["Longevity hedge"] = (
            f'Longevity is hedged through "{fund.swap_name}". It is worth nothing on the day it is '
            "struck. The premium in its price is charged over the years."
        )
    if paths > EXACT_PATHS:
        notes["Percentiles"] = (
            f"Above {EXACT_PATHS:,} paths, percentiles come from fixed bins. A funding ratio of 1 "
            f"is within {BIN_WIDTH / 2**0.5:.4f}, and an amount within about "
            f"{BIN_WIDTH / 2:.2%} of itself. Probabilities and yearly means are exact."
        )
    return notes
