"""Summaries of the tables that the published studies of format 1 gave when it was released.

A table is kept as its length, its columns' sums and some evenly spaced rows.
"""

import tomllib

import numpy as np
import pandas as pd

from alm.study.keys.study import Study

STUDIES = [
    "assumptions-only",
    "backtest",
    "fund",
    "fund-cash-flows",
    "hedge",
    "mortality-models",
    "pricing",
    "us-allocation",
]
ROWS = 24


def study(shared, name):
    """Return a study with few paths and resamples."""
    file = shared / "studies" / f"{name}.toml"
    keys = tomllib.loads(file.read_text(encoding="utf-8")) | {"paths": 600}
    for section, resamples in [("mortality", 20), ("markets", 20), ("backtest", 100)]:
        if section in keys:
            keys[section]["resamples"] = resamples
    return Study.from_dict(keys, file.parent)


def summary(table):
    spaced = np.unique(np.linspace(0, len(table) - 1, min(ROWS, len(table))).astype(int))
    numbers = table.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
    return {
        "length": len(table),
        "sums": {name: _plain(column.abs().sum()) for name, column in numbers.items()},
        "rows": {name: [_plain(cell) for cell in table[name].iloc[spaced]] for name in table},
    }


def _plain(cell):
    if pd.isna(cell):
        return None
    if isinstance(cell, float | np.floating):
        return float(f"{cell:.9g}") if np.isfinite(cell) else str(cell)
    return cell.item() if isinstance(cell, np.generic) else cell
