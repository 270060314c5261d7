"""Tests of a fitted VAR: unit roots, residuals, and whether qk predicts returns."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from scenarios.economy.anchored import AnchoredFit
from scenarios.economy.dynamics import QK
from scenarios.economy.estimation import statsmodels_var
from scenarios.economy.model import MarketFit
from scenarios.economy.var import VarFit

_RESIDUAL_LAGS = 4
_FEWEST_RESIDUALS = 4
_WORST_SHARE = 0.05


def var_tests(fit: VarFit | AnchoredFit) -> pd.DataFrame:
    """Return one row for each test and variable, with its `statistic` and `p_value`.

    The null hypotheses: a unit root (augmented Dickey-Fuller), no autocorrelation (Ljung-Box),
    normality (Jarque-Bera), and no clustering of volatility (Engle).
    """
    from arch.unitroot import ADF
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
    from statsmodels.stats.stattools import jarque_bera

    rows: list[tuple[object, ...]] = []
    for name, series in fit.history.items():
        observed = series.dropna().to_numpy()
        if len(observed) >= 10 and np.ptp(observed[1:-1]):
            test = ADF(observed, max_lags=min(_RESIDUAL_LAGS, len(observed) // 10), method="bic")
            rows.append(("unit_root", name, test.stat, test.pvalue))
    for name, residuals in fit.residuals.items():
        if len(values := residuals.to_numpy()) < _FEWEST_RESIDUALS:
            continue
        ljung_box = acorr_ljungbox(values, [min(_RESIDUAL_LAGS, len(values) // 2)]).iloc[0]
        rows.append(("autocorrelation", name, ljung_box["lb_stat"], ljung_box["lb_pvalue"]))
        rows.append(("normality", name, *jarque_bera(values)[:2]))
        rows.append(
            ("volatility_clustering", name, *het_arch(values, nlags=1, result_object=True)[:2])
        )
    return pd.DataFrame(rows, columns=["test", "variable", "statistic", "p_value"])


def qk_predictability(fit: MarketFit) -> pd.DataFrame:
    """Return F tests that past qk adds nothing to the forecast of each return, and of "all".

    `estimate` is the coefficient on last year's qk. With no lags, the test uses a VAR(1).
    """
    names = list(fit.history.columns)
    result = statsmodels_var(fit.history.to_numpy(dtype=float)).fit(max(fit.lags, 1), trend="c")
    returns = [name for name in names if name == "real_bills" or name.startswith("excess_")]
    rows = []
    for label, caused in [*((name, [name]) for name in returns), ("all", returns)]:
        positions = [names.index(name) for name in caused]
        test = result.test_causality(positions, [names.index(QK)], kind="f")
        slope = result.coefs[0, positions[0], -1] if label != "all" else np.nan
        # statsmodels pools every equation's degrees of freedom, which overstates significance.
        p_value = fdtrc(test.df[0], result.df_resid, test.test_statistic)
        rows.append((label, slope, test.test_statistic, p_value))
    return pd.DataFrame(rows, columns=["variable", "estimate", "statistic", "p_value"])


def worst_years_ratio(fit: VarFit) -> float:
    """Return the largest ratio of an asset's mean shock in its worst years to a normal's."""
    normal, shocks = NormalDist(), fit.residuals.filter(regex="^excess_").to_numpy()
    count = int(np.ceil(_WORST_SHARE * len(shocks)))
    worst = -np.sort(shocks, axis=0)[:count].mean(axis=0) / shocks.std(axis=0)
    share = count / len(shocks)
    return float(worst.max(initial=0.0)) * share / normal.pdf(normal.inv_cdf(share))
