"""An invented market history, for tests that need a VAR but no data."""

import numpy as np
import pandas as pd

from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import spread_loading
from scenarios.economy.history import MarketHistory
from scenarios.economy.model import Economy
from scenarios.economy.var import Var

QK_VOLATILITY = 0.0146


def toy_variables(years=80, seed=3):
    """Bonds are 10-year zeros plus noise. Equities rise with qk, and revert to their dividends."""
    rng = np.random.default_rng(seed)
    real, equity, bond, short, spread, qk = rng.standard_normal((6, years + 1))

    def persistent(mean, slope, shocks):
        gaps = np.zeros(years + 1)
        for year in range(1, years + 1):
            gaps[year] = slope * gaps[year - 1] + shocks[year]
        return mean + gaps

    short_yield = persistent(0.04, 0.8, 0.009 * short)
    term_spread = persistent(0.015, 0.5, 0.005 * spread - 0.003 * short)
    dividend_price = persistent(-3.4, 0.8, -0.12 * equity + 0.05 * rng.standard_normal(years + 1))

    def log_price(maturity):
        return -maturity * (short_yield + term_spread * spread_loading(maturity))

    repriced = log_price(9)[1:] - log_price(10)[:-1] + log_price(1)[:-1]
    columns = {
        "real_bills": persistent(0.01, 0.5, 0.015 * real)[1:],
        "excess_equity": 0.05 + 0.16 * equity[1:] + 0.2 * (dividend_price[:-1] + 3.4),
        "excess_bonds": repriced + 0.01 * bond[1:],
        "short_yield": short_yield[1:],
        "dividend_price": dividend_price[1:],
        "spread": term_spread[1:],
        "qk": 0.012 * (0.5 * equity + 0.87 * qk)[1:],
    }
    return pd.DataFrame(columns, index=range(2024 - years, 2024))


def toy_economy(views=None, lags=1, qk_volatility=QK_VOLATILITY, **options):
    return Economy.from_var(Var(lags).fit(toy_variables(), qk_volatility), views, **options)


def toy_assumptions(measure="geometric", **changes):
    names = ["bills", "bonds", "credit", "equity", "property"]
    correlations = [
        [1.0, 0.1, 0.05, 0.0, 0.0],
        [0.1, 1.0, 0.7, 0.05, 0.1],
        [0.05, 0.7, 1.0, 0.4, 0.3],
        [0.0, 0.05, 0.4, 1.0, 0.5],
        [0.0, 0.1, 0.3, 0.5, 1.0],
    ]
    return Assumptions(
        pd.Series([0.035, 0.042, 0.05, 0.07, 0.06], names),
        pd.Series([0.01, 0.11, 0.08, 0.165, 0.12], names),
        pd.DataFrame(correlations, names, names),
        measure,
        **changes,
    )


def toy_history(years=60, seed=3, inflation_shock=0.01, equity_on_inflation=0.0):
    """Inflation has the anchored VAR's own law, and equities are independent from year to year."""
    rng = np.random.default_rng(seed)
    surprise, level, slope, equity = rng.standard_normal((4, years))
    ages = np.subtract.outer(np.arange(years), np.arange(years))
    kept = np.tril(0.35 * 0.98 ** np.abs(ages) + 0.65 * 0.5 ** np.abs(ages))
    surprise[0] = 0.0
    long_yield = (2.4 + np.tril(0.9 ** np.abs(ages)) @ (0.15 * level)) ** 2 / 100 - 0.01
    short_yield = long_yield - 0.01 + 0.003 * slope
    equity = equity_on_inflation * surprise + np.sqrt(1 - equity_on_inflation**2) * equity
    logs = {
        "inflation": 0.025 + kept @ (inflation_shock * surprise),
        "bills": short_yield,
        "short_yield": short_yield,
        "long_yield": long_yield,
    }
    index = pd.RangeIndex(2025 - years, 2025, name="year")
    returns = pd.DataFrame({"equity": short_yield + 0.04 + 0.16 * equity}, index)
    return MarketHistory(np.expm1(pd.DataFrame(logs, index)), np.expm1(returns))


def classed_assumptions(measure="geometric", **changes):
    """One invented asset of each class, and a short credit fund."""
    table = pd.DataFrame(
        [
            ("deposits", "cash", 0.035, 0.005, np.nan),
            ("sovereign", "government", 0.045, 0.10, 12),
            ("real", "linked", 0.043, 0.08, 11),
            ("corporate", "credit", 0.055, 0.095, 9),
            ("junk", "credit", 0.065, 0.09, 4),
            ("world", "equity", 0.075, 0.165, np.nan),
            ("buildings", "other", 0.06, 0.12, np.nan),
        ],
        columns=["asset", "class", "return", "volatility", "duration"],
    ).set_index("asset")
    correlations = [
        [1, 0, 0, 0, 0, 0, 0],
        [0, 1, 0.7, 0.65, -0.05, -0.15, 0.0],
        [0, 0.7, 1, 0.55, 0.2, 0.05, 0.15],
        [0, 0.65, 0.55, 1, 0.5, 0.35, 0.25],
        [0, -0.05, 0.2, 0.5, 1, 0.7, 0.4],
        [0, -0.15, 0.05, 0.35, 0.7, 1, 0.5],
        [0, 0.0, 0.15, 0.25, 0.4, 0.5, 1],
    ]
    stated = {
        "durations": table["duration"].dropna().to_dict(),
        "classes": table["class"].to_dict(),
    }
    return Assumptions(
        table["return"],
        table["volatility"],
        pd.DataFrame(correlations, table.index, table.index, dtype=float),
        measure,
        **stated | changes,
    )
