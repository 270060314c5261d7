"""How long people will live: the trend, its fan, and the uncertainty in an annuity."""

import pandas as pd

from reports.content import (
    Chart,
    Choices,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    names_column,
    text_column,
)
from reports.formats import between, fixed, interval, percent, two_places
from reports.marks import Trace, band, bars, dots, fan, line, unlisted
from reports.palette import INK, series_colours
from reports.plotting import Axis, plot
from reports.results import Results, groups, records, row_with_least
from reports.wording import capital, label, listing

_YEAR = Axis("Year", "year")
_PEOPLE = {"female": "women", "male": "men", "total": "both sexes"}


def people(sex: str) -> str:
    return _PEOPLE.get(sex, sex)


def mortality(results: Results) -> Section | None:
    question = "How long will people live?"
    if "mortality_fan" not in results:
        charts: list[Exhibit] = [
            _survival_chart(sex, rows)
            for sex, rows in groups(results.rows("survival_index"), "sex")
        ]
        findings = [
            Finding("Survival", "The survival index", f"{chart.finding}.")
            for chart in charts[:1]
            if isinstance(chart, Chart)
        ]
        return Section("Longevity", question, charts, findings) if charts else None
    views: ViewMap = {
        (label(people(sex)),): [_expectancy_chart(sex, rows), _rates_chart(sex, rows)]
        for sex, rows in groups(results["mortality_fan"], "sex")
    }
    lives = results.rows("mortality_uncertainty", measure="life_expectancy")
    # The widest measure of uncertainty that the run has comes last.
    lives = lives.drop_duplicates("sex", keep="last")
    candidates = (
        Choices(("Population",), views),
        _shock_chart(results),
        _uncertainty_table(results),
        _annuity_table(results),
    )
    return Section(
        "Longevity",
        question,
        [exhibit for exhibit in candidates if exhibit],
        [_finding(lives)] if len(lives) else [],
        [
            KeyFigure(
                f"Cohort life expectancy at {row['age']}, {people(row['sex'])}",
                row["central"],
                "years",
            )
            for row in records(lives)
        ],
        "These figures are for the whole population in the mortality data"
        + (", not for the fund's members." if results.setting("fund") else "."),
    )


def _finding(lives: pd.DataFrame) -> Finding:
    rows = records(lives)
    each = (
        f"{fixed(row['central'])} more years for {people(row['sex'])} "
        f"({interval(row['p5'], row['p95'], fixed)} in 9 futures out of 10)"
        for row in rows
    )
    return Finding(
        f"Life expectancy at {rows[0]['age']}",
        capital(", ".join(f"{people(row['sex'])} {fixed(row['central'])}" for row in rows[:2]))
        + " years",
        f"Counting future improvements, life expectancy at {rows[0]['age']} is {listing(each)}.",
    )


def _observed_and_fan(rows: pd.DataFrame) -> list[Trace]:
    ahead = rows.dropna(subset="p50")
    return [
        *fan(ahead["year"], ahead),
        dots("Observed", rows["year"], rows["observed"], INK, size=4),
    ]


def _expectancy_chart(sex: str, rows: pd.DataFrame) -> Chart:
    rows = rows[rows["measure"] == "life_expectancy"]
    last, end = records(rows.dropna(subset="observed"))[-1], records(rows)[-1]
    past = rows[rows["p50"].isna() | rows["p50"].shift().isna()]
    trend = unlisted(line("Trend", past["year"], past["central"], dash="dot"))
    return Chart(
        f"life-expectancy/{sex}",
        f"Life expectancy at {end['age']} goes from {fixed(last['observed'])} years in "
        f"{last['year']} to {between(end['p5'], end['p95'], fixed)} by {end['year']}",
        f"For {people(sex)}, on each year's own death rates, so with no later improvement. The "
        "dotted line is the fitted trend.",
        plot([trend, *_observed_and_fan(rows)], _YEAR, Axis(f"Years of life left at {end['age']}")),
        "mortality_fan",
    )


def _rates_chart(sex: str, rows: pd.DataFrame) -> Chart:
    ages = groups(rows[rows["measure"] == "rate"], "age")
    colours = series_colours(age for age, _ in ages)
    traces, falls = [], {}
    for age, part in ages:
        name, years, colour = f"Age {age}", part["year"], colours[age]
        traces += [
            unlisted(band(name, years, part["p5"], part["p95"], colour, 0.2)),
            line(name, years, part["central"], colour),
            unlisted(
                dots(name, years, part["observed"].where(part["observed"] > 0), colour, size=4)
            ),
        ]
        start, end = records(part.dropna(subset="p50").iloc[[0, -1]])
        span = max(end["year"] - start["year"], 1)
        falls[age] = 1 - (end["central"] / start["central"]) ** (1 / span)
    moves = (
        f"{percent(falls[age])} a year at {age}" for age in dict.fromkeys([min(falls), max(falls)])
    )
    return Chart(
        f"death-rates/{sex}",
        f"Death rates are projected to fall by {listing(moves)}",
        "Dots are observed rates, and the bands hold 9 in 10 futures. On this scale, a steady "
        "percentage fall is a straight line.",
        plot(traces, _YEAR, Axis("Death rate a year (log scale)", "share", log=True)),
        "mortality_fan",
    )


def _survival_chart(sex: str, rows: pd.DataFrame) -> Chart:
    end = records(rows)[-1]
    return Chart(
        f"survival-index/{sex}",
        f"By {end['year']}, the survival index of {people(sex)} lies "
        f"{between(end['p5'], end['p95'])} in 9 futures out of 10",
        "The share who would survive the study's term, on each year's own death rates.",
        plot(_observed_and_fan(rows), _YEAR, Axis("Survival", "share")),
        "survival_index",
    )


def _shock_chart(results: Results) -> Chart | None:
    rows = results.rows("mortality_qk")
    if rows.empty or rows["qk"].isna().all():
        return None
    largest = row_with_least(rows, -rows["qk"].abs())
    return Chart(
        "longevity-shock",
        f"In a typical year, death rates miss their trend by {percent(rows['qk'].std())}; the "
        f"largest surprise was in {largest['year']}",
        "This is the longevity shock, qk. Above zero, fewer died than expected, which costs a "
        "pension fund money. Years named as shocks are left out.",
        plot(
            [bars("qk", rows["year"], rows["qk"])],
            _YEAR,
            Axis("Surprise fall in death rates", "share"),
        ),
        "mortality_qk",
    )


def _uncertainty_table(results: Results) -> Table | None:
    rows = results.rows("mortality_uncertainty")
    if rows.empty:
        return None
    measures = {
        "life_expectancy": "Life expectancy (years)",
        "annuity": "Value of 1 a year for life",
    }
    columns = [
        names_column("Population", map(people, rows["sex"])),
        names_column("Figure", rows["measure"].map(measures)),
        names_column("Uncertainty from", rows["source"]),
        figures_column("Central", fixed, rows["central"]),
        figures_column(
            "9 in 10 outcomes",
            lambda low, high: interval(low, high, fixed),
            rows["p5"],
            rows["p95"],
        ),
    ]
    return Table(
        f"How sure are the figures for a life aged {rows['age'].iloc[0]}?",
        "The scenarios hold future shocks and changes of trend. Error in the fit is shown apart."
        if "Mortality trend" in results.notes
        else "The scenarios hold future shocks. That the fitted trend may be wrong adds to them.",
        columns,
        "mortality_uncertainty",
        folded=True,
    )


def _annuity_table(results: Results) -> Table | None:
    rows = results.rows("annuity_values", basis="cohort")
    if rows.empty:
        return None
    rows = rows[rows["age"].between(50, 95) & (rows["age"] % 5 == 0)]
    columns = [text_column("Age", rows["age"].unique())]
    for sex, part in groups(rows, "sex"):
        columns += [
            figures_column(f"Life expectancy, {people(sex)}", fixed, part["life_expectancy"]),
            figures_column(f"Value of 1 a year, {people(sex)}", two_places, part["annuity_end"]),
        ]
    reading = "Counting future improvements. The payments are level, at each year's end, for life."
    return Table(
        "Life expectancy and annuity values by age", reading, columns, "annuity_values", True
    )
