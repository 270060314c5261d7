"""Can these scenarios be trusted? The run's checks of itself, and the evidence for them."""

import numpy as np
import pandas as pd

from reports.content import Column, Section, Table, figures_column, text_column
from reports.formats import BLANK, fixed, margin, show
from reports.palette import ALERT
from reports.results import Results
from reports.sections import diagnostics
from reports.sections.market_delivery import delivery
from reports.sections.market_history import beside_history
from reports.wording import capital, plural


def failed_checks(results: Results) -> pd.DataFrame:
    return results.rows("checks", passed=False)


def validation(results: Results) -> Section:
    checks, failed = results.rows("checks"), failed_checks(results)
    candidates = (
        _failures_table(failed),
        _checks_table(checks),
        _error_table(results.rows("monte_carlo_error")),
        *beside_history(results),
        *delivery(results),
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
