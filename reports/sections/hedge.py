"""How much longevity risk each hedge removes, and whether it is worth its fee."""

import math
from collections.abc import Callable

import pandas as pd

from reports.content import (
    Bar,
    Column,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    names_column,
)
from reports.formats import (
    Money,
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
from reports.results import Results, Row, records, row_with_least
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
        _break_even_table(results),
        charts.residual_chart(results),
        charts.cost_chart(results),
        charts.model_risk_chart(results),
        _model_risk_table(results),
        charts.collateral_chart(results),
        _positions_table(results),
        _effectiveness_table(results.rows("hedge_effectiveness")),
    )
    return Section(
        "Longevity hedge",
        "Is a longevity hedge worth its fee?",
        [exhibit for exhibit in candidates if exhibit],
        [_verdict(results, row) for row in verdicts[:1]] + _comparison(verdicts, Money.of(results)),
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


def _comparison(verdicts: list[Row], cash: Money) -> list[Finding]:
    if len(verdicts) < 2:
        return []
    shares, costs = ([row[key] for row in verdicts] for key in ("variance_reduction", "cost"))
    removed = interval(min(shares), max(shares), whole_percent)
    sentence = (
        f"The {len(verdicts)} hedges remove {removed} of the longevity variance, and cost "
        f"{between(min(costs), max(costs), cash)}."
    )
    each = [
        Bar(label(row["strategy"]), f"{whole_percent(share)} for {cash(cost)}", max(share, 0))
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
        KeyFigure(
            f"{name}: cost-of-capital price", row.get("cost_of_capital_fee", math.nan), "share"
        ),
    ]
    return [figure for figure in figures if not math.isnan(figure.value)]


def _share(value: float, error: float) -> str:
    return estimate(value, "share", error)


def _verdict_table(results: Results) -> Table | None:
    rows = results.rows("hedge_verdict")
    if rows.empty:
        return None
    first, cash = records(rows)[0], Money.of(results)
    errors = [_variance_error(results, strategy) for strategy in rows["strategy"]]
    columns = [
        names_column("Hedge", rows["strategy"]),
        figures_column("Longevity variance removed", _share, rows["variance_reduction"], errors),
        *_columns(
            rows,
            ("loss_95_removed", "1-in-20 loss removed", cash.rough),
            ("cvar_removed", "Tail loss removed", cash.rough),
            ("covered", "Pensions covered", cash),
            ("cost", "Cost", cash),
            ("fee", "Fee, one-off", fine_percent),
            ("cost_of_capital_fee", "Cost-of-capital price", fine_percent),
            ("sharpe_ratio", "Seller's Sharpe ratio, a year", two_places),
            ("payback_probability", "Chance that it pays back", chance),
        ),
    ]
    share = first["variance_reduction"]
    return Table(
        f"{quoted(capital(words(first['strategy'])))} {'removes' if share >= 0 else 'adds'} "
        f"{whole_percent(abs(share))} {'of' if share >= 0 else 'to'} the longevity variance over "
        f"{plural(first['horizon'], 'year')}, at a cost of {cash(first['cost'])}",
        "Amounts are in today's money. The cost is the price less what the hedge is expected to "
        "pay. The fee, and the cost-of-capital price, are shares of the pensions covered. Like any "
        "insurance, a hedge seldom pays back its cost.",
        columns,
        "hedge_verdict",
    )


def _columns(rows: pd.DataFrame, *wanted: tuple[str, str, Callable[[float], str]]) -> list[Column]:
    """Return those of the `wanted` columns that the rows have: older result folders lack some."""
    return [figures_column(title, form, rows[name]) for name, title, form in wanted if name in rows]


def _break_even_table(results: Results) -> Table | None:
    rows = results.rows("hedge_break_even")
    if rows.empty:
        return None
    cash, years = Money.of(results), plural(results["hedge_verdict"]["horizon"].iloc[0], "year")
    columns = [
        names_column("Hedge", rows["strategy"]),
        names_column("Mix", rows["mix"]),
        names_column("Verdict", rows["verdict"]),
        *_columns(
            rows,
            ("fee", "Fee, one-off", fine_percent),
            ("break_even_fee", "Break-even fee", fine_percent),
            ("break_even_low", "At least", fine_percent),
            ("break_even_high", "At most", fine_percent),
            ("derisk_share", "Assets to de-risk before it pays", whole_percent),
            ("surplus_volatility", f"Surplus volatility over {years}", cash),
            ("hedged_volatility", "With the hedge", cash),
        ),
    ]
    worth = int((rows["verdict"] == "worth its fee").sum())
    return Table(
        f"The hedge is worth its fee in {worth} of {plural(len(rows), 'case')}"
        if worth
        else "Under none of these mixes is the hedge clearly worth its fee",
        "Above the break-even fee, the fund could shed as much risk more cheaply by moving some "
        "of its assets to a safer mix. The next two columns span what the model cannot rule out, "
        "and decide the verdict. Where it is undecided, a safer mix may not shed as much, and the "
        "hedge may be worth more. Fees are shares of the pensions covered, and amounts are in "
        "today's money.",
        columns,
        "hedge_break_even",
    )


def _model_risk_table(results: Results) -> Table | None:
    rows = results.rows("hedge_model_risk")
    if rows.empty or rows["model"].nunique() < 2 or "hedge_verdict" not in results:
        return None
    rows, cash = (
        rows[rows["strategy"].isin(results["hedge_verdict"]["strategy"])],
        Money.of(results),
    )
    worst = row_with_least(rows, -rows["liability_shift"].abs())
    columns = [
        names_column("Hedge", rows["strategy"]),
        names_column("If this model is right", rows["model"]),
        figures_column("Extra cost of the pensions", cash.rough, rows["liability_shift"]),
        figures_column("Left with the hedge", cash.rough, rows["hedged_shift"].round()),
        figures_column("Longevity variance removed", whole_percent, rows["variance_reduction"]),
    ]
    return Table(
        f"Under {words(worst['model'])}, the pensions cost "
        f"{cash.rough(abs(worst['liability_shift']))} "
        f"{'more' if worst['liability_shift'] > 0 else 'less'}",
        "A wrong model moves the expected cost, and not only its spread. A hedge that takes over "
        "that shift is insurance against the model too. Amounts are in today's money.",
        columns,
        "hedge_model_risk",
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
