"""Where the fund stands: its assets, its liabilities and what they are made of."""

import math

import pandas as pd

from reports.content import (
    Bar,
    Chart,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    names_column,
    text_column,
)
from reports.formats import Money, fixed, interval, money, percent, show, whole_percent
from reports.marks import Trace, bars
from reports.palette import NAVY, series_colours
from reports.plotting import Axis, plot
from reports.results import Results, groups, records, row_with_least
from reports.wording import label, quoted

_NAMES = {
    "present_value": "Value of the liabilities",
    "assets": "Value of the assets",
    "duration": "Mean years until payment (duration)",
    "surplus": "Surplus (a deficit if negative)",
    "pv01": "Rise in liabilities if rates fall 0.01 points (PV01)",
    "inflation_pv01": "Rise in liabilities if inflation rises 0.01 points",
    "longevity_sensitivity": "Rise in liabilities if death rates fall by 1%",
    "first_year_benefits": "Benefits due in the first year",
    "undiscounted_benefits": "All benefits, not discounted",
    "annual_pensions": "Accrued pensions a year",
    "average_age": "Average age, weighted by pension",
    "life_expectancy_65_female": "Life expectancy at 65, women",
    "life_expectancy_65_male": "Life expectancy at 65, men",
    "expected_increase": "Expected pension increase a year",
    "discount_rate": "Discount rate",
    "smoothed_ratio": "Funding ratio on smoothed assets",
    "payroll": "Payroll in the first year",
    "employer_rate": "Employer's rate in the first year, as a share of payroll",
    "reported_liability": "The actuary's figure",
    "difference_from_reported": "Difference from the actuary's figure",
    "relative_difference_from_reported": "That difference as a share",
    "reconciling_spread": "Discount spread that would close it",
}
_KEY_MEASURES = ("assets", "present_value", "surplus", "funding_ratio", "duration", "members")


def position(results: Results) -> Section | None:
    if "liabilities" not in results:
        return None
    rows = {row["measure"]: row for row in records(results["liabilities"])}
    values, cash = valuation(results), Money.of(results)
    candidates = (
        _bases_table(results),
        _benefits_chart(results),
        _members_chart(results),
        _rates_chart(results),
        _ages_chart(results),
        _measures_table(results),
    )
    return Section(
        "The fund today",
        "Where does the fund stand?",
        [exhibit for exhibit in candidates if exhibit],
        # With mixes, the board paper says this.
        [] if "funding" in results else [_finding(values, cash), *reconciliation(values, cash)],
        [
            KeyFigure(_name(measure), rows[measure]["value"], _unit(measure, rows[measure]["unit"]))
            for measure in _KEY_MEASURES
            if measure in rows
        ]
        + [
            KeyFigure(
                f"Funding ratio on {quoted(row['valuation_basis'])}", row["funding_ratio"], "share"
            )
            for row in records(_several_bases(results))
            if math.isfinite(row["funding_ratio"])
        ],
    )


def _name(measure: str) -> str:
    return _NAMES.get(measure, label(measure))


def _unit(measure: str, unit: str) -> str:
    return "count" if measure == "members" else unit


def valuation(results: Results) -> dict[str, float]:
    """Return today's figures on the leading basis, by measure."""
    rows = results["liabilities"]
    return dict(zip(rows["measure"], rows["value"], strict=True))


def funded(ratio: float) -> str:
    """A fund just short of full funding must not be rounded up to it."""
    return percent(ratio, 2 if abs(ratio - 1) < 0.001 else 1)


def _finding(values: dict[str, float], cash: Money) -> Finding:
    owed = values["present_value"]
    due = ""
    if "duration" in values:
        due = f" The benefits fall due in {fixed(values['duration'])} years on average."
    if "assets" not in values:
        sentence = f"The benefits earned so far are worth {cash(owed)} today.{due}"
        return Finding("Where the fund stands", f"Liabilities of {cash(owed)}", sentence)
    assets, surplus, level = values["assets"], values["surplus"], funded(values["funding_ratio"])
    sides = {"Assets": assets, "Liabilities": owed}
    return Finding(
        "Where the fund stands",
        f"{level} funded",
        f"The fund is {level} funded: assets of {cash(assets)} against liabilities of "
        f"{cash(owed)} leave a {'deficit' if surplus < 0 else 'surplus'} of "
        f"{cash(abs(surplus))}.{due}",
        [Bar(name, cash(size), size / max(assets, owed)) for name, size in sides.items()],
    )


def reconciliation(values: dict[str, float], cash: Money) -> list[Finding]:
    if not values.get("difference_from_reported"):
        return []
    gap, share = values["difference_from_reported"], values["relative_difference_from_reported"]
    side = "above" if gap > 0 else "below"
    sentence = (
        f"This study values the liabilities {cash(abs(gap))}, or {percent(abs(share))}, {side} "
        f"the actuary's {cash(values['reported_liability'])}."
    )
    if "scale_factor" in values:
        sentence += " Every benefit was then scaled to meet the actuary's figure."
    return [Finding("Beside the actuary's figure", f"{percent(abs(share))} {side} it", sentence)]


def _several_bases(results: Results) -> pd.DataFrame:
    rows = results.rows("valuation_bases")
    return rows if len(rows) > 1 else rows.iloc[:0]


def _bases_table(results: Results) -> Table | None:
    if (rows := _several_bases(results)).empty:
        return None
    title, values = results.money_title, rows["present_value"]
    span = interval(values.min(), values.max(), Money.of(results))
    columns = [
        names_column("Basis", rows["valuation_basis"]),
        figures_column(title("Liabilities"), money, values),
        figures_column("Funding ratio", funded, rows["funding_ratio"]),
        figures_column(title("Rise if rates fall 0.01 points"), money, rows["pv01"]),
        figures_column(title("Rise if inflation rises 0.01 points"), money, rows["inflation_pv01"]),
    ]
    return Table(
        f"The same pensions are worth {span}, by the basis",
        "The rest of this section is on the leading basis, which drives contributions and hedges.",
        columns,
        "valuation_bases",
    )


def _benefits_chart(results: Results) -> Chart | None:
    rows = results.rows("liability_cash_flows")
    if rows.empty:
        return None
    peak = row_with_least(rows, -rows["cash_flow"])
    rows = rows[rows["year"] <= rows["year"][rows["cash_flow"] >= peak["cash_flow"] / 500].max()]
    traces = [
        bars("As paid", rows["year"], rows["cash_flow"], "#b7c4d4"),
        bars("Worth today", rows["year"], rows["present_value"], NAVY),
    ]
    figure = plot(
        traces, Axis("Year", "year"), Axis(results.money_title("Benefits a year"), "money")
    )
    figure["layout"]["barmode"] = "overlay"
    return Chart(
        "liabilities/benefits",
        f"Benefits peak at {Money.of(results)(peak['cash_flow'])} a year in {peak['year']}",
        "Expected payments, increases included. The dark bars add up to the liabilities.",
        figure,
        "liability_cash_flows",
    )


def _members_chart(results: Results) -> Chart | None:
    rows = results.rows("liability_breakdown")
    if rows.empty:
        return None
    shares = rows.groupby("status")["present_value"].sum() / rows["present_value"].sum()
    return Chart(
        "liabilities/members",
        f"{whole_percent(shares.max())} of the liabilities are owed to "
        + ("pensioners" if shares.idxmax() == "pensioner" else f"{shares.idxmax()} members"),
        "Spouses' pensions count with the member's.",
        plot(
            _by_sex(rows.assign(status=rows["status"].map(label)), "status", "present_value"),
            Axis("", "name"),
            Axis(results.money_title("Value today"), "money"),
            stacked=True,
        ),
        "liability_breakdown",
    )


def _rates_chart(results: Results) -> Chart | None:
    rows = results.rows("key_rate_durations")
    if rows.empty or not rows["pv01"].any():
        return None
    return Chart(
        "liabilities/rates",
        f"Each 0.01 point fall in interest rates adds {Money.of(results)(rows['pv01'].sum())} "
        "to the liabilities",
        "The bars split that among maturities: they show where a rate hedge must sit.",
        plot(
            [bars("PV01", (f"{each:g}" for each in rows["maturity"]), rows["pv01"])],
            Axis("Maturity (years)", "name"),
            Axis(results.money_title("Rise in liabilities"), "money"),
        ),
        "key_rate_durations",
    )


def _ages_chart(results: Results) -> Chart | None:
    rows = results.rows("key_q_durations")
    if rows.empty:
        return None
    by_age = rows.groupby("age")["value_change"].sum()
    return Chart(
        "liabilities/ages",
        f"Each 1% fall in death rates adds {Money.of(results)(by_age.sum())}, most of all "
        f"around age {by_age.idxmax():g}",
        "The bars split that among ages: they show where a longevity hedge must sit.",
        plot(
            _by_sex(rows, "age", "value_change"),
            Axis("Age", "name"),
            Axis(results.money_title("Rise in liabilities"), "money"),
            stacked=True,
        ),
        "key_q_durations",
    )


def _by_sex(rows: pd.DataFrame, x: str, y: str) -> list[Trace]:
    colours = series_colours(sorted(rows["sex"]))
    return [bars(label(sex), part[x], part[y], colours[sex]) for sex, part in groups(rows, "sex")]


def _measures_table(results: Results) -> Table:
    rows = results["liabilities"]
    units = map(_unit, rows["measure"], rows["unit"])
    columns = [
        text_column("Measure", map(_name, rows["measure"])),
        figures_column("Value", show, rows["value"], units),
    ]
    # With no chart beside it, a folded table would leave the section empty in print.
    folded = "liability_cash_flows" in results
    return Table("The valuation in figures", "", columns, "liabilities", folded)
