"""An invented fund from frames, a sweep of equity returns, and a de-risking rule of one's own.

It reads and writes no file. In a notebook, end with `figure` to see the chart.
"""

import numpy as np
import pandas as pd
import plotly.express as px

import alm

members = pd.DataFrame(
    [
        ("female", 52, "deferred", 400, 4_000),
        ("male", 56, "deferred", 500, 6_000),
        ("female", 72, "pensioner", 600, 7_000),
        ("male", 74, "pensioner", 700, 11_000),
    ],
    columns=["sex", "age", "status", "count", "pension"],
)
views = pd.DataFrame(
    [
        ("bonds", "government", 0.04, 0.10, 14, 1.0, 0.1),
        ("equity", "equity", 0.07, 0.16, None, 0.1, 1.0),
    ],
    columns=["asset", "class", "return", "volatility", "duration", "bonds", "equity"],
)
study = alm.Study.from_dict(
    {
        "format": 2,
        "paths": 1_000,
        "years": 10,
        "assumptions": {"returns": views, "curve": 0.04, "inflation": 0.025},
        "fund": {
            "valuation_date": "2025-12-31",
            "assets": 200e6,
            "members": members,
            "mixes": {"current": {"weights": {"equity": 0.5, "bonds": 0.5}, "rate_hedge": 0.8}},
        },
    }
)


class DeRisk:
    """Hold 50% in equities up to a funding ratio of 95%, and none from 115%."""

    def decide(self, year: int, state: alm.FundState) -> alm.Decision:
        equity = np.interp(state.funding_ratio, [0.95, 1.15], [0.5, 0.0])
        return alm.Decision({"equity": equity, "bonds": 1 - equity}, rate_hedge=0.8)


rows = []
for equity_return in np.linspace(0.04, 0.085, 10):
    varied = views.assign(**{"return": [0.04, equity_return]})
    simulation = alm.simulate(study.replace({"assumptions.returns": varied}))
    for name, policy in {"current": "current", "de-risking": DeRisk()}.items():
        ratio = simulation.project(policy).funding_ratio[10]
        rows.append((equity_return, name, (ratio < 1).mean()))

table = pd.DataFrame(rows, columns=["equity return", "policy", "chance of a deficit in ten years"])
print(table.pivot(index="equity return", columns="policy").round(3))

figure = px.line(table, "equity return", "chance of a deficit in ten years", color="policy")
figure.update_layout(xaxis_tickformat=".1%", yaxis_tickformat=".0%")
