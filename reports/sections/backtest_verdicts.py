"""What history can and cannot settle between the strategies of a backtest."""

import pandas as pd

from reports.content import Exhibit, Table, text_column
from reports.results import Results, Row, records
from reports.wording import listing, plural, quoted, words

NO_HINDSIGHT = "Each decision used only what had been published at the time."


def verdict(row: Row, confidence: float) -> str:
    """Return a row of `backtest_comparisons` as a sentence."""
    first, second, better = row["first"], row["second"], row["better"]
    of_risk = row["measure"] == "volatility_ratio"
    afresh = " for today's fund, a year at a time" * (row.get("walk") == "afresh")
    if better not in (first, second):
        return (
            f'History cannot tell "{first}" from "{second}" in {"risk" if of_risk else "return"}'
            f"{afresh}, "
            f"on {plural(row['independent_windows'], 'independent window')}."
        )
    return (
        f'"{better}" {"was steadier" if of_risk else "earned more"} than '
        f'"{second if better == first else first}"{afresh}, with {100 * confidence:g}% confidence.'
    )


def hedged_mixes(results: Results) -> list[str]:
    """Return the mixes that are more than weights, of which a walk of returns says nothing."""
    more = ("rate_hedge", "inflation_hedge", "longevity_hedge", "glide", "buy_in")
    mixes = results.setting("fund", "mixes") or {}
    return [name for name, mix in mixes.items() if any(map(mix.get, more))]


def _pairs(results: Results, walk: str, **equal_to: object) -> pd.DataFrame:
    """An older folder may hold verdicts on mixes whose hedges were not walked."""
    rows = results.rows("backtest_comparisons", walk=walk, **equal_to)
    if walk != "mix" or rows.empty:
        return rows
    return rows[~rows[["first", "second"]].isin(hedged_mixes(results)).any(axis=1)]


def rivals_of(results: Results, walk: str, measure: str, leader: str) -> str:
    """Return a sentence that names whatever history cannot tell from the leader."""
    rows = _pairs(results, walk, measure=measure, better="")
    pairs = [{row["first"], row["second"]} for row in records(rows)]
    rivals = [quoted(words(name)) for pair in pairs if leader in pair for name in pair - {leader}]
    return f" Its lead over {listing(rivals)} could be chance." if rivals else ""


def comparisons_table(results: Results, *walks: str) -> list[Exhibit]:
    rows = pd.concat([_pairs(results, walk) for walk in walks])
    if rows.empty:
        return []
    clear = int((rows["better"] != "").sum())
    finding = (
        f"History can settle {clear or 'none'} of {plural(len(rows), 'comparison')} between them"
    )
    return [
        Table(finding, "", [text_column("Verdict", rows["verdict"])], "backtest_comparisons", True)
    ]
