"""The single portfolios that a study asks for, beside each frontier of the assets."""

from collections.abc import Callable

import pandas as pd

from alm.allocation.objectives import MaximumSharpe, RiskAversion, TargetRisk
from alm.allocation.portfolios import Portfolio
from alm.allocation.returns import ExpectedReturns
from alm.study.keys.allocation import AllocationKeys
from alm.study.sections.frontiers.case import Case
from scenarios.errors import InputError


def riskless_mean(returns: ExpectedReturns) -> float | None:
    """Return the mean of bills, or of cash, if there is such an asset."""
    names = [name for name in returns.mean.index if name.lower() in ("bills", "cash")]
    return float(returns.mean[names[0]]) if names else None


def optimal_portfolios(
    case: Case, returns: ExpectedReturns, keys: AllocationKeys
) -> "tuple[dict[str, pd.Series[float]], dict[str, str]]":
    """Return the weights of those that exist, and for each of the others the reason."""
    weights, reasons = {"minimum-risk": case.holdings.iloc[0]}, {}
    if case.place.risk_measure == "variance":
        for name, find in _requests(case, returns, keys).items():
            try:
                weights[name] = find().weights
            except InputError as error:
                reasons[name] = str(error)
    return weights, reasons


def _requests(
    case: Case, returns: ExpectedReturns, keys: AllocationKeys
) -> dict[str, Callable[[], Portfolio]]:
    trace = case.trace

    def best_ratio() -> Portfolio:
        if (riskless := riskless_mean(returns)) is None:
            raise InputError('No asset is called "bills" or "cash", to measure a premium from.')
        return trace.best(MaximumSharpe(riskless))

    requests: dict[str, Callable[[], Portfolio]] = {"maximum-sharpe": best_ratio}
    if (target := keys.target_return) is not None:
        requests["target-return"] = lambda: returns.earning(target, trace)
    if (volatility := keys.target_volatility) is not None:
        requests["target-volatility"] = lambda: trace.at(
            returns.peak(trace, trace.best(TargetRisk(volatility)).mean)
        )
    if (aversion := keys.risk_aversion) is not None:
        requests["risk-aversion"] = lambda: trace.best(RiskAversion(aversion))
    return requests
