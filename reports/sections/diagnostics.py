"""The market model's estimates and tests, for the reader who wants to look inside."""

from collections.abc import Iterator

import pandas as pd

from reports.content import Column, Table, figures_column, names_column, text_column
from reports.formats import BLANK, fine_percent, fixed, number, percent, two_places, whole_percent
from reports.results import Results, groups, records
from reports.sections.markets import is_anchored
from reports.wording import label

_SIGNIFICANT = 0.05


def tables(results: Results) -> Iterator[Table]:
    """Yield a folded table for each diagnostic that the run has."""
    builders = {
        "view_correlations": _correlations,
        "var_roots": _roots,
        "var_tests": _tests,
        "qk_predictability": _predictability,
        "side_regressions": _side_regressions,
        "var_coefficients": _coefficients,
    }
    if is_anchored(results):
        builders["var_coefficients"] = _fixed_coefficients
    for name, build in builders.items():
        if name in results:
            yield Table(*build(results[name]), source=name, folded=True)


Parts = tuple[str, str, list[Column]]


def _p_value(value: float) -> str:
    return "under 0.01" if value < 0.01 else fixed(value, 2)


def _correlations(rows: pd.DataFrame) -> Parts:
    gap = (rows["delivered"] - rows["asked"]).abs().max()
    columns = [
        names_column("Asset", rows["asset"]),
        names_column("With", rows["other"]),
        figures_column("Asked", two_places, rows["asked"]),
        figures_column("Delivered", two_places, rows["delivered"]),
    ]
    return (
        f"Correlations are delivered to within {number(gap, digits=1)}",
        "In the first year.",
        columns,
    )


def _roots(rows: pd.DataFrame) -> Parts:
    columns = [
        text_column("Root", rows["root"]),
        figures_column("Modulus", lambda m: fixed(m, 3), rows["modulus"]),
    ]
    reading = "Below 1, shocks die away. The nearer to 1, the longer they last."
    return f"The market model's largest root is {fixed(rows['modulus'].max(), 3)}", reading, columns


def _tests(rows: pd.DataFrame) -> Parts:
    variables = list(dict.fromkeys(rows["variable"]))
    columns = [names_column("Variable", variables)]
    for test, part in groups(rows, "test"):
        p_values = part.set_index("variable")["p_value"].reindex(variables)
        columns.append(figures_column(label(test), _p_value, p_values))
    reading = (
        "The figures are p-values. For a unit root, a low one is good: the series returns to its "
        "mean. For the others, a low one shows a pattern in the residuals."
    )
    return "Tests of the market model's series and residuals", reading, columns


def _predictability(rows: pd.DataFrame) -> Parts:
    joint = rows[rows["variable"] == "all"]["p_value"]
    predicts = (joint if len(joint) else rows["p_value"]).min() < _SIGNIFICANT
    columns = [
        names_column("Return", rows["variable"]),
        figures_column("Coefficient", two_places, rows["estimate"]),
        figures_column("F statistic", two_places, rows["statistic"]),
        figures_column("p-value", _p_value, rows["p_value"]),
    ]
    finding = "There is evidence" if predicts else "There is no clear evidence"
    reading = "A p-value under 0.05 is evidence that past shocks say something of future returns."
    return f"{finding} that the longevity shock predicts returns", reading, columns


def _side_regressions(rows: pd.DataFrame) -> Parts:
    columns = [
        names_column("Asset", rows["asset"]),
        figures_column("Mean excess return", fine_percent, rows["mean_excess"]),
        figures_column("Volatility", percent, rows["volatility"]),
        figures_column("Variance explained", whole_percent, rows["r_squared"]),
        figures_column("Correlation with the longevity shock", two_places, rows["qk_correlation"]),
    ]
    reading = (
        "Their past returns are implied by the model, not traded, and explained by yields and "
        "the longevity shock."
    )
    return "How the longevity assets behaved in history", reading, columns


def _fixed_coefficients(rows: pd.DataFrame) -> Parts:
    columns = [
        names_column("Equation", rows["equation"]),
        names_column("Last year's", rows["regressor"]),
        figures_column("As simulated", two_places, rows["simulated"]),
        figures_column("In this history alone", two_places, rows["estimate"]),
        figures_column("Its standard error", two_places, rows["std_error"]),
    ]
    reading = (
        "They are fixed by 16 countries' history. One country's own estimates are shown beside "
        "them, and are not used: a short history makes yields seem to revert too fast."
    )
    return "The market model's coefficients", reading, columns


def _coefficients(rows: pd.DataFrame) -> Parts:
    cells: dict[str, dict[str, str]] = {}
    for row in records(rows):
        name = (
            "Constant"
            if row["regressor"] == "const"
            else f"{label(row['regressor'])}, lag {row['lag']}"
        )
        star = "*" if abs(row["estimate"]) > 2 * row["std_error"] else ""
        cells.setdefault(name, {})[row["equation"]] = star + number(row["estimate"], digits=2)
    columns = [text_column("Explained by", cells)] + [
        Column(label(equation), [row.get(equation, BLANK) for row in cells.values()])
        for equation in dict.fromkeys(rows["equation"])
    ]
    reading = (
        "Each column is an equation of the VAR. A star marks an estimate over twice its standard "
        "error."
    )
    return "The market model's coefficients", reading, columns
