"""The portfolios that track the longevity shock, by horizon."""

import pandas as pd

from alm.allocation.hedging_portfolios import (
    HedgingPortfolio,
    equity_and_bonds,
    hedging_portfolios,
    tracking_portfolio,
)
from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.frontiers.spec import FrontierSpec, stated_classes
from scenarios.economy.dynamics import QK
from scenarios.model import ScenarioModel

_WEAK = 0.5


def longevity_hedges(model: ScenarioModel, spec: FrontierSpec) -> Findings:
    """Return Bisetti et al.'s portfolios and, apart from them, those that hold swaps."""
    first = model.moments(spec.horizons[0])
    if QK not in first.excess_qk_covariance or not first.excess_qk_covariance.at[QK, QK]:
        return Findings()
    assets = list(first.mean.index[1:])
    equity, bonds = equity_and_bonds(stated_classes(model, spec.markets(assets)))
    swaps = [name for name in spec.longevity_assets if name not in spec.annuities]
    with_swaps = {name: [name] for name in swaps} | ({"all_assets": assets} if swaps else {})
    papers, others = [], []
    for horizon in spec.horizons:
        moments, annuity = model.moments(horizon), next(iter(spec.annuities), None)
        for name, each in hedging_portfolios(moments, equity, bonds, annuity, swaps).items():
            papers.append(_row(name, horizon, each))
        for name, held in with_swaps.items():
            others.append(_row(name, horizon, tracking_portfolio(moments, held)))
    found = {"hedging_portfolios": papers, "swap_hedging_portfolios": others}
    tables = {name: pd.DataFrame(rows) for name, rows in found.items() if rows}
    best = float(tables["hedging_portfolios"]["r_squared"].max()) if papers else 1.0
    return Findings(
        tables,
        [Caution("weak-hedging-portfolios", {"best": best})] if best < _WEAK else [],
        notes=[Note("hedging-portfolios", {"equity": equity, "bonds": [bonds] if bonds else []})],
    )


def _row(name: str, horizon: int, portfolio: HedgingPortfolio) -> dict[str, object]:
    labels = {"portfolio": name, "horizon": horizon, "return_measure": "real arithmetic"}
    return labels | {str(key): value for key, value in portfolio.summary().items()}
