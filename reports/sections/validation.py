"""Can these scenarios be trusted? The run's checks of itself, and the evidence for them."""

import numpy as np
import pandas as pd

from reports.content import Chart, Column, Section, Table, figures_column, names_column, text_column
from reports.formats import BLANK, estimate, fine_percent, fixed, margin, number, percent, show
from reports.marks import dots, line, unlisted
from reports.palette import ALERT, GREY, NAVY, asset_colours
from reports.plotting import Axis, plot
from reports.results import Results, groups, records
from reports.sections import diagnostics
from reports.wording import capital, label, plural


def failed_checks(results: Results) -> pd.DataFrame:
    return results.rows("checks", passed=False)


def validation(results: Results) -> Section:
    checks, failed = results.rows("checks"), failed_checks(results)
    candidates = (
        _failures_table(failed),
        _checks_table(checks),
        _error_table(results.rows("monte_carlo_error")),
        _moments_chart(results),
        _curve_chart(results.rows("yield_curve")),
        _views_table(results.rows("views")),
        _moments_table(results.rows("simulated_moments")),
        *diagnostics.tables(results),
    )
    if checks.empty:
        verdict = "This study had nothing to check."
    elif failed.empty:
        verdict = (
            "The run passed "
            f"{'its one check' if len(checks) == 1 else f'all {len(checks)} checks'} of itself."
        )
    else:
        verdict = f"The run failed {len(failed)} of its {plural(len(checks), 'check')}."
    return Section(
        "Validation",
        "Can these scenarios be trusted?"
        if "simulated_moments" in results
        else "Can these figures be trusted?",
        [exhibit for exhibit in candidates if exhibit],
        introduction=f"{verdict} Checks show that the model does what it claims. They cannot show "
        "that the future will resemble the past.",
    )


def _failures_table(failed: pd.DataFrame) -> Table | None:
    if failed.empty:
        return None
    columns = [
        text_column("Check", map(capital, failed["check"])),
        text_column("What was measured", failed["meaning"]),
        text_column("What to do", failed["remedy"]),
    ]
    return Table(f"{plural(len(failed), 'check')} failed", "", columns, "checks")


def _checks_table(checks: pd.DataFrame) -> Table | None:
    if checks.empty:
        return None
    columns = [
        text_column("Check", map(capital, checks["check"])),
        Column(
            "Result",
            ["Passed" if ok else "FAILED" for ok in checks["passed"]],
            False,
            ["#2a9d8f" if ok else ALERT for ok in checks["passed"]],
        ),
        figures_column("Value", _in_decimals, checks["value"]),
        figures_column("Limit", _in_decimals, checks["limit"]),
        text_column("What was measured", checks["meaning"]),
    ]
    finding = f"{checks['passed'].sum()} of {plural(len(checks), 'check')} passed"
    return Table(finding, "A check passes if its value is at most its limit.", columns, "checks")


def _in_decimals(value: float) -> str:
    """Return three digits with no exponent. What is left of rounding error reads as 0."""
    return np.format_float_positional(round(value, 10), 3, fractional=False, trim="-")


def _error_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        text_column("Figure", map(capital, rows["figure"])),
        figures_column("Value", show, rows["value"], rows["unit"], rows["std_error"]),
        figures_column(
            "95% margin", lambda *each: margin(*each) or BLANK, rows["std_error"], rows["unit"]
        ),
        figures_column("Paths", lambda paths: fixed(paths, 0), rows["paths"]),
        figures_column("Paths to halve it", lambda paths: fixed(paths, 0), rows["paths_to_halve"]),
    ]
    return Table(
        "How far another seed could move the headline figures",
        "This is the error of simulating a limited number of paths. Error in the assumptions is "
        "far larger, and more paths do not reduce it.",
        columns,
        "monte_carlo_error",
    )


def _moments_chart(results: Results) -> Chart | None:
    rows = results.rows("simulated_moments", statistic="volatility")
    if rows.empty or rows["closed_form"].isna().all():
        return None
    colours, ends = asset_colours(results), [0, rows["closed_form"].max() * 1.05]
    traces = [unlisted(line("Agreement", ends, ends, GREY, "dash")) | {"mode": "lines"}] + [
        dots(label(asset), part["closed_form"], part["simulated"], colours[asset])
        for asset, part in groups(rows, "asset")
    ]
    gap = (rows["simulated"] - rows["closed_form"]).abs().max()
    return Chart(
        "validation/volatility",
        f"Simulated volatilities lie within {number(100 * gap, digits=1)} points of theory",
        "Each dot is an asset at one horizon, and should lie on the diagonal. An asset that is "
        "repriced on each path need not do so exactly.",
        plot(
            traces,
            Axis("Volatility by formula, a year", "share"),
            Axis("Volatility as simulated", "share"),
        ),
        "simulated_moments",
    )


def _curve_chart(rows: pd.DataFrame) -> Chart | None:
    if rows.empty or rows["delivered"].isna().all():
        return None
    traces = [line("In the scenarios", rows["maturity"], rows["delivered"], NAVY)]
    finding = "The study gave no yield curve, so the paths start from the model's own"
    if rows["asked"].notna().any():
        traces.append(dots("As given", rows["maturity"], rows["asked"], GREY, size=6))
        gap = 1e4 * (rows["delivered"] - rows["asked"]).abs().max()
        finding = "The paths start " + (
            "on" if gap < 0.05 else f"up to {fixed(gap)} basis points from"
        )
        finding += " the yield curve that was given"
    return Chart(
        "validation/curve",
        finding,
        "Spot rates at the start, compounded yearly.",
        plot(traces, Axis("Maturity (years)", "year"), Axis("Spot rate", "share", from_zero=True)),
        "yield_curve",
    )


def _views_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        names_column("Asset", rows["asset"]),
        figures_column("Return asked", fine_percent, rows["return_asked"]),
        figures_column(
            "Delivered", fine_percent, rows["return_delivered"], rows["return_std_error"]
        ),
        figures_column("Volatility asked", percent, rows["volatility_asked"]),
        figures_column(
            "Delivered",
            lambda value, error: estimate(value, "share", error),
            rows["volatility_delivered"],
            rows["volatility_std_error"],
        ),
    ]
    if rows["duration"].notna().any():
        columns.append(figures_column("Duration (years)", fixed, rows["duration"]))
    return Table(
        "The assumptions beside what the paths deliver",
        f"Returns are {rows['measure'].iloc[0]}, a year, over the whole run; volatility is the "
        "first year's. Bills earn the one-year rate, whatever was asked.",
        columns,
        "views",
    )


def _moments_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        text_column(
            "Asset",
            (label(row["asset"]) + " (repriced)" * bool(row["repriced"]) for row in records(rows)),
        ),
        names_column("Figure", rows["statistic"]),
        figures_column("Years", str, rows["horizon"]),
        figures_column("Simulated", fine_percent, rows["simulated"], rows["std_error"]),
        figures_column("By formula", fine_percent, rows["closed_form"]),
        figures_column("In history", percent, rows["historical"]),
    ]
    reading = "Real log returns, a year. Assumptions and today's yields move them from history's."
    return Table(
        "Simulated returns beside the formulas and history",
        reading,
        columns,
        "simulated_moments",
        True,
    )
