"""How much longevity risk each hedge removes, and whether it is worth its fee."""

import math

import pandas as pd

from reports.content import Bar, Finding, KeyFigure, Section, Table, figures_column, names_column
from reports.formats import (
    between,
    chance,
    estimate,
    fine_percent,
    interval,
    money,
    rough_money,
    two_places,
    whole_percent,
)
from reports.results import Results, Row, records
from reports.sections import hedge_charts as charts
from reports.sections.hedge_verdict import plain_verdict
from reports.wording import capital, label, plural, quoted, words

_INTRODUCTION = "A hedge pays the fund when members live longer than expected."


def hedge(results: Results) -> Section | None:
    if "hedge_verdict" not in results and "hedge" not in results:
        return None
    verdicts = records(results.rows("hedge_verdict"))
    candidates = (
        _verdict_table(results),
        charts.fee_chart(results),
        _break_even_table(results.rows("hedge_break_even")),
        charts.residual_chart(results),
        charts.cost_chart(results),
        charts.model_risk_chart(results),
        charts.collateral_chart(results),
        _positions_table(results),
        _effectiveness_table(results.rows("hedge_effectiveness")),
    )
    return Section(
        "Longevity hedge",
        "Is a longevity hedge worth its fee?",
        [exhibit for exhibit in candidates if exhibit],
        [_verdict(results, row) for row in verdicts[:1]] + _comparison(verdicts),
        [figure for row in verdicts for figure in _key_figures(results, row)],
        _INTRODUCTION,
    )


def _verdict(results: Results, row: Row) -> Finding:
    plain = plain_verdict(results)
    assert plain is not None
    fees = {
        "Its fee": row["fee"],
        "Break-even fee": row["break_even_fee"],
        "Most that it could be worth": row["break_even_high"],
    }
    longest = max(fees.values())
    shown = row["verdict"] != "undecided" and longest > 0 and not math.isnan(row["break_even_fee"])
    beside = [
        Bar(name, fine_percent(fee), max(fee, 0) / longest) for name, fee in fees.items() if shown
    ]
    return Finding("The longevity hedge", plain.gist, plain.text, beside)


def _comparison(verdicts: list[Row]) -> list[Finding]:
    if len(verdicts) < 2:
        return []
    shares, costs = ([row[key] for row in verdicts] for key in ("variance_reduction", "cost"))
    removed = interval(min(shares), max(shares), whole_percent)
    sentence = (
        f"The {len(verdicts)} hedges remove {removed} of the longevity variance, and cost "
        f"{between(min(costs), max(costs), money)}."
    )
    each = [
        Bar(label(row["strategy"]), f"{whole_percent(share)} for {money(cost)}", max(share, 0))
        for row, share, cost in zip(verdicts, shares, costs, strict=True)
    ]
    return [Finding("The hedges compared", f"{removed} removed", sentence, each)]


def _variance_error(results: Results, strategy: str) -> float:
    rows = results.rows("hedge_effectiveness", strategy=strategy, risk="value")
    return 0.0 if rows.empty else float(rows["variance_reduction_error"].iloc[0])


def _key_figures(results: Results, row: Row) -> list[KeyFigure]:
    name, error = (
        f"Hedge {quoted(words(row['strategy']))}",
        _variance_error(results, row["strategy"]),
    )
    figures = [
        KeyFigure(f"{name}: cost", row["cost"], "money"),
        KeyFigure(
            f"{name}: longevity variance removed over {plural(row['horizon'], 'year')}",
            row["variance_reduction"],
            "share",
            error,
        ),
        KeyFigure(
            f"{name}: break-even fee", row["break_even_fee"], "share", row["break_even_error"]
        ),
    ]
    return [figure for figure in figures if not math.isnan(figure.value)]


def _share(value: float, error: float) -> str:
    return estimate(value, "share", error)


def _verdict_table(results: Results) -> Table | None:
    rows = results.rows("hedge_verdict")
    if rows.empty:
        return None
    errors = [_variance_error(results, strategy) for strategy in rows["strategy"]]
    columns = [
        names_column("Hedge", rows["strategy"]),
        figures_column("Longevity variance removed", _share, rows["variance_reduction"], errors),
        figures_column(results.money_title("Tail loss removed"), rough_money, rows["cvar_removed"]),
        figures_column(results.money_title("Cost"), money, rows["cost"]),
        figures_column("Fee", fine_percent, rows["fee"]),
        figures_column("Seller's Sharpe ratio", two_places, rows["sharpe_ratio"]),
        figures_column("Chance that it pays back", chance, rows["payback_probability"]),
    ]
    first = records(rows)[0]
    return Table(
        f"{quoted(capital(words(first['strategy'])))} removes "
        f"{whole_percent(first['variance_reduction'])} of the longevity variance over "
        f"{plural(first['horizon'], 'year')}, at a cost of {money(first['cost'])}",
        "The cost is the price less what the hedge is expected to pay; the fee is that cost as a "
        "share of the liabilities hedged. Like any insurance, a hedge seldom pays back its cost.",
        columns,
        "hedge_verdict",
    )


def _break_even_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        names_column("Hedge", rows["strategy"]),
        names_column("Mix", rows["mix"]),
        figures_column("Surplus volatility, unhedged", money, rows["surplus_volatility"]),
        figures_column("Hedged", money, rows["hedged_volatility"]),
        figures_column("Fee", fine_percent, rows["fee"]),
        figures_column(
            "Break-even fee", fine_percent, rows["break_even_fee"], rows["break_even_error"]
        ),
        figures_column("At least", fine_percent, rows["break_even_low"]),
        figures_column("At most", fine_percent, rows["break_even_high"]),
        names_column("Verdict", rows["verdict"]),
    ]
    worth = int((rows["verdict"] == "worth its fee").sum())
    return Table(
        f"The hedge is worth its fee in {worth} of {plural(len(rows), 'case')}"
        if worth
        else "Under none of these mixes is the hedge clearly worth its fee",
        "Above the break-even fee, the fund could shed as much risk more cheaply by moving some "
        "of its assets to a safer mix. It takes longevity to be unrelated to markets. History "
        "says little of that tie, and the next two columns span what it cannot rule out.",
        columns,
        "hedge_break_even",
    )


def _positions_table(results: Results) -> Table | None:
    rows = results.rows("hedge")
    if rows.empty or (held := rows[rows["notional"] != 0]).empty:
        return None
    columns = [
        names_column("Hedge", held["strategy"]),
        names_column("Instrument", held["instrument"]),
        figures_column(results.money_title("Notional"), money, held["notional"]),
        figures_column("Hedge ratio", whole_percent, held["hedge_ratio"]),
        figures_column(results.money_title("Cost"), money, held["cost"]),
    ]
    return Table(
        "What each hedge would trade",
        "The notional multiplies a survival rate or a death probability, so it can far exceed the "
        "money at stake. The hedge ratio is the share of the fund's exposure that it offsets.",
        columns,
        "hedge",
    )


def _effectiveness_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    risks = {"value": "Value at the horizon", "cash-flows": "All benefits"}
    columns = [
        names_column("Hedge", rows["strategy"]),
        names_column("Risk", (risks[risk] for risk in rows["risk"])),
        figures_column("Volatility left", rough_money, rows["volatility"]),
        figures_column("CVaR left", rough_money, rows["cvar"]),
    ]
    for name, column in (("Variance", "variance"), ("VaR", "var"), ("CVaR", "cvar")):
        reduction, error = rows[f"{column}_reduction"], rows[f"{column}_reduction_error"]
        columns.append(figures_column(f"{name} removed", _share, reduction, error))
    reading = "VaR and CVaR are measured from the mean, so a hedge's cost is not counted as risk."
    return Table("Effectiveness by every measure", reading, columns, "hedge_effectiveness", True)
