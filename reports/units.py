"""What the numbers in each column of the result tables measure."""

import pandas as pd


def column_units(name: str, table: pd.DataFrame, column: str) -> list[str]:
    """Return the unit of each cell of a column."""
    return ["number"] * len(table)
