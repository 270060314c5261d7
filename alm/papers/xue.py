"""Xue: a longevity swap in a mean-variance portfolio."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from alm.allocation.limits import Limit, Mandate
from alm.allocation.optimiser import minimum_variance
from alm.instruments.survivor import SForward
from alm.papers.data import USA, Data
from alm.papers.table import REFITTED, PrintedTable, Slip, printed_tables
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from scenarios.arrays import Floats
from scenarios.economy.curves import YieldCurve
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE, MortalityProcess
from scenarios.mortality.sample import Sample

PRINTED = printed_tables("xue")

_BANDS = np.array([0, 1, *range(5, 110, 5)])
_WIDTHS = np.diff(_BANDS, append=110)
_SHARPE_RATIO, _VOLATILITY_AT_75, _FIRST_PREMIUM = 0.25, 0.025907, 0.0009


def tables(data: Data) -> Iterator[PrintedTable]:
    yield PrintedTable(
        "Section 4.2",
        "Premium at a Sharpe ratio of 0.25",
        PRINTED["premium"],
        _premium,
        digit=2e-6,  # One unit, and as much again for the rounding of the volatility.
    )
    yield from _portfolio_tables()
    yield PrintedTable(
        "Appendix Table 1",
        "Lee-Carter a and b, 1956-2009",
        PRINTED["appendix1"],
        partial(_lee_carter, data),
        digit=1e-5,
        share=REFITTED,
        needs=(USA,),
    )
    yield PrintedTable(
        "Appendix Table 3",
        "Forecast death rates, from the printed a, b and k",
        PRINTED["appendix3"],
        _forecast_rates,
        digit=2e-6,  # One unit, and as much again for the rounding of a.
    )
    yield PrintedTable(
        "Outputs 1.1 and 2.1",
        "The VARs' AIC, from their log-likelihoods",
        PRINTED["outputs"][["AIC"]],
        partial(_aic, in_full=True),
        digit=2e-4,
        slip=Slip("Only one parameter is counted for each equation.", partial(_aic, in_full=False)),
    )


def _portfolio_tables() -> Iterator[PrintedTable]:
    miscopied = "The table departs from the VAR output that it cites, mostly by powers of ten."
    yield PrintedTable(
        "Table 1",
        "Means and standard deviations of the returns in Appendix Table 5",
        PRINTED["table1"],
        partial(_moments, PRINTED["appendix5"]),
        digit=1e-4,
        cause="The listed MSCI returns correlate 0.9998 with the S&P 500, so cannot be those "
        "used. For bonds, the cause is unknown.",
    )
    yield PrintedTable(
        "Table 1, covariance",
        "Covariances, from Output 1.1",
        PRINTED["table1_covariance"],
        lambda: PRINTED["output1_covariance"],
        digit=0.0,
        share=0.001,  # They are printed to about four digits.
        cause=miscopied,
    )
    yield PrintedTable(
        "Table 2",
        "The swap's first return; the later premiums are not printed",
        PRINTED["table2"].loc[[1991], ["return"]],
        _first_swap_return,
        digit=1e-5,
    )
    yield PrintedTable(
        "Table 3",
        "Mean and standard deviation of the swap's returns in Table 2",
        PRINTED["table3"],
        partial(_moments, PRINTED["table2"][["return"]]),
        digit=1e-5,
    )
    yield PrintedTable(
        "Table 3, covariance",
        "The swap's covariances, from Output 2.1",
        PRINTED["table3_covariance"].loc[["swap"]],
        lambda: PRINTED["output2_covariance"].loc["swap"],
        digit=0.0,
        share=0.001,
        cause=miscopied,
    )
    yield PrintedTable(
        "Figure 9",
        "Volatility with 33% in equities, without and with 6.5% in the swap",
        PRINTED["risk"],
        _least_volatilities,
        digit=1e-4,
        cause="No returns can have the covariances of Table 3, and the mixes are not printed. "
        "Ours are the least volatile such mixes under Outputs 1.1 and 2.1.",
    )


def _process(log_rates: Floats | float, loadings: Floats | float, sigma: float) -> MortalityProcess:
    """Return log m = log_rates + loadings × k, by age, where k is a random walk from zero."""
    ages = np.ones(LAST_AGE)
    return MortalityProcess(
        year=0,
        populations=("us",),
        factors=("k",),
        central=np.outer(log_rates * ages, np.ones(LAST_AGE))[None],
        loadings=(loadings * ages)[None, :, None],
        persistence=np.ones(1),
        covariance=np.array([[sigma**2]]),
        qk_loadings=np.ones((1, 1)),
        fitted=("us",),
    )


def _premium() -> float:
    """Return how far ten years of the Sharpe ratio's drift lower the log death rate at 75."""
    process = _process(0.0, 1.0, _VOLATILITY_AT_75)
    paths = MortalityPaths.central(process).shifted(_SHARPE_RATIO * process.longevity_direction())
    return float(-np.log(paths.period_rates("us", 10)[0, 75]))


def _first_swap_return() -> float:
    """Return the net cash flow of a one-year swap. The volatility hardly enters it."""
    forecast, realised = np.log(-np.log(PRINTED["table2"].iloc[0].to_numpy()[:2]))
    process = _process(forecast, 1.0, sigma=0.001)
    market = Market(process, YieldCurve.flat(0.0), paths=200)
    swap = Contract.at_loading(SForward("us", 65, 1), market, _FIRST_PREMIUM)
    path = MortalityPaths(process, np.array([[[0.0], [realised - forecast]]]))
    return float(swap.net_flows(path, 1)[0, 0])


def _forecast_rates() -> Floats:
    band = np.searchsorted(_BANDS, np.arange(LAST_AGE), "right") - 1
    a, b = PRINTED["appendix1"].to_numpy()[band].T
    indices = PRINTED["appendix2"].loc[PRINTED["appendix3"].columns].to_numpy()
    one_path_a_year = MortalityPaths(_process(a, b, 0.0), indices[:, None])
    return one_path_a_year.period_rates("us", 0)[:, _BANDS].T


def _lee_carter(data: Data) -> Floats:
    total = data.mortality(USA, "total")["total"]
    fit = LeeCarterSvd(False).fit(Sample.of(total, _BANDS, _WIDTHS, np.arange(1956, 2010)))
    return np.column_stack([fit.static, fit.loadings])


def _moments(returns: pd.DataFrame) -> Floats:
    return np.column_stack([returns.mean(), returns.std()])


def _least_volatilities() -> list[float]:
    equities = Limit.group("equities", ["sp500", "msci"], 0.33, 0.33)
    swap = Limit.on("swap", 0.065, 0.065)
    return [
        minimum_variance(PRINTED["output1_covariance"], Mandate((equities,))).risk,
        minimum_variance(PRINTED["output2_covariance"], Mandate((equities, swap))).risk,
    ]


def _aic(in_full: bool) -> "pd.Series[float]":
    outputs = PRINTED["outputs"]
    count = outputs["variables"]
    slopes_and_covariances = outputs["lags"] * count**2 + count * (count + 1) / 2
    return 2 * (count + in_full * slopes_and_covariances - outputs["log-likelihood"])
