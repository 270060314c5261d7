"""The validation that every run ends with."""

from dataclasses import asdict, replace

import pandas as pd

from alm.study.outcome import Check, Outcome
from reports import words

_MOST_ERROR_IN_A_SHARE = 0.01


def validated(outcome: Outcome) -> Outcome:
    """Judge the Monte Carlo errors, and gather every section's checks in one table."""
    tables, checks = dict(outcome.tables), list(outcome.checks)
    if (errors := tables.get("monte_carlo_error")) is not None:
        tables["monte_carlo_error"] = errors.assign(paths_to_halve=4 * errors["paths"])
        if len(shares := errors.loc[errors["unit"] == "share", "std_error"].dropna()):
            checks.append(
                Check(
                    value=float(shares.max()),
                    limit=_MOST_ERROR_IN_A_SHARE,
                    **words.check("enough-paths", {}),
                )
            )
    if checks:
        table = pd.DataFrame([asdict(check) | {"passed": check.passed} for check in checks])
        columns = ["check", "value", "limit", "passed", "meaning", "remedy"]
        tables["checks"] = table.rename(columns={"name": "check"})[columns]
    return replace(outcome, tables=tables, checks=checks)
