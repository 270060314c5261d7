"""The check that every run ends with: were there enough paths?"""

from dataclasses import replace

from alm.analyses.findings import Check, Findings

_MOST_ERROR_IN_A_SHARE = 0.01


def with_enough_paths(found: Findings) -> Findings:
    """Judge the Monte Carlo errors of all the analyses. Four times the paths halve an error."""
    if (errors := found.tables.get("monte_carlo_error")) is None:
        return found
    shares, checks = errors.loc[errors["unit"] == "share", "std_error"].dropna(), found.checks
    if len(shares):
        checks = [*checks, Check("enough-paths", float(shares.max()), _MOST_ERROR_IN_A_SHARE)]
    errors = errors.assign(paths_to_halve=4 * errors["paths"])
    return replace(found, tables=found.tables | {"monte_carlo_error": errors}, checks=checks)
