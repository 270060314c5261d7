"""A small, invented fund of format 2, whose assets have classes."""

import numpy as np
import pandas as pd

from alm import Study

TERM, INFLATION = 12, 0.02


def views_table():
    rows = [
        ("deposits", "cash", 0.04, 0.005, None, 1, 0, 0, 0, 0),
        ("sovereign", "government", 0.04, 0.10, TERM, 0, 1, 0.75, 0.6, -0.1),
        ("real", "linked", 0.04, 0.09, TERM, 0, 0.75, 1, 0.5, 0.05),
        ("corporate", "credit", 0.05, 0.11, TERM, 0, 0.6, 0.5, 1, 0.4),
        ("world", "equity", 0.07, 0.16, None, 0, -0.1, 0.05, 0.4, 1),
    ]
    names = ["asset", "class", "return", "volatility", "duration", *(row[0] for row in rows)]
    return pd.DataFrame(rows, columns=names)


def fund_study(fund, returns=None, paths=2_000, years=6):
    keys = {
        "format": 2,
        "paths": paths,
        "years": years,
        "mortality": {"data": "builtin", "ages": [60, 85], "years": [1980, 2007], "resamples": 0},
        "assumptions": {
            "returns": views_table() if returns is None else returns,
            "curve": pd.DataFrame({"maturity": [1, TERM, 30], "rate": ["3%", "4.2%", "4.6%"]}),
            "inflation": INFLATION,
        },
        "fund": {
            "valuation_date": "2025-12-31",
            "timing": "end",
            "assets": 125.0,
            "cash_flows": pd.DataFrame({"year": np.arange(2026, 2046), "fixed": 10.0}),
            "mixes": {"current": {"weights": {"sovereign": 0.5, "world": 0.5}}},
        }
        | fund,
    }
    return Study.from_dict(keys)
