"""Small invented funds, each made from its number."""

import numpy as np
import pandas as pd

ASSUMPTIONS = pd.DataFrame(
    [
        ["bills", "cash", 0.04, 0.005, None, 1, 0, 0],
        ["gilts", "government", 0.04, 0.10, 12, 0, 1, 0.1],
        ["shares", "equity", 0.07, 0.17, None, 0, 0.1, 1],
    ],
    columns=["asset", "class", "return", "volatility", "duration", "bills", "gilts", "shares"],
)


def invented_fund(number):
    """Funds differ in funding, sponsor, target and options. Every other one has a near twin."""
    rng = np.random.default_rng(number)

    def mix(shares, hedge):
        cash = round(rng.choice([0.02, 0.1]), 2)
        weights = {"bills": cash, "gilts": round(1 - cash - shares, 2), "shares": shares}
        return {"weights": weights, "rate_hedge": hedge}

    shares = rng.choice([0.1, 0.3, 0.5, 0.7, 0.9], 3, replace=False).tolist()
    hedges = rng.choice([0.0, 0.6, 1.0], 3).tolist()
    mixes = dict(zip(("current", "alpha", "beta"), map(mix, shares, hedges), strict=True))
    if number % 2:
        weights = dict(mixes["current"]["weights"])
        weights["shares"], weights["gilts"] = weights["shares"] - 0.02, weights["gilts"] + 0.02
        mixes["alpha"] = mixes["current"] | {"weights": weights}
    if number % 5 == 3:
        mixes["beta"] = {
            "like": "current",
            "glide": {"to": "alpha", "from_funding": 0.9, "to_funding": 1.1},
        }
    fund = {
        "valuation_date": "2007-12-31",
        "currency": "GBP",
        "assets": rng.uniform(0.7, 1.15) * 1.73e7,
        "cash_flows": pd.DataFrame({"year": np.arange(2008, 2038), "fixed": 1e6}),
        "mixes": mixes,
    }
    if rng.random() < 0.5:
        fund["contributions"] = {"deficit_years": int(rng.integers(5, 15))}
    if number % 3:
        fund["target"] = {"ratio": 1.05, "year": 2013, "settle": bool(rng.random() < 0.5)}
    keys = {"format": 2, "paths": 400, "years": 6, "fund": fund}
    keys["assumptions"] = {"returns": ASSUMPTIONS, "curve": 0.04, "inflation": 0.02}
    if number % 5 == 0:
        keys["allocation"] = {"horizons": [5], "points": 5, "stability_draws": 0}
    return keys
