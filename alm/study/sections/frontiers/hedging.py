"""The portfolios that track the longevity shock, by horizon."""

from collections.abc import Mapping, Sequence

import pandas as pd

from alm.allocation.hedging_portfolios import (
    HedgingPortfolio,
    hedging_portfolios,
    tracking_portfolio,
)
from alm.study.outcome import Caution, Outcome
from alm.study.parts.mandate import equity_and_bonds
from alm.study.run import Run
from alm.study.sections.frontiers.case import stacked
from scenarios.economy.dynamics import QK
from scenarios.economy.moments import HorizonMoments

_WEAK = 0.5


def hedging_outcome(run: Run, moments: Mapping[int, HorizonMoments]) -> Outcome:
    first = next(iter(moments.values()))
    if QK not in first.excess_qk_covariance or not first.excess_qk_covariance.at[QK, QK]:
        return Outcome()
    markets = [name for name in first.mean.index[1:] if name not in run.longevity_assets]
    equity, bonds = equity_and_bonds(markets)
    annuities = [each.name for each in run.study.instruments if each.kind == "annuity-linked"]
    swaps = [name for name in run.longevity_assets if name not in annuities]
    annuity = next(iter(annuities), None)
    papers, with_swaps = [], []
    for horizon, each in moments.items():
        papers += _rows(horizon, hedging_portfolios(each, equity, bonds, annuity, exclude=swaps))
        if swaps:
            held = {name: [name] for name in swaps} | {"all_assets": list(each.mean.index[1:])}
            portfolios = {name: tracking_portfolio(each, assets) for name, assets in held.items()}
            with_swaps += _rows(horizon, portfolios)
    note = (
        "Each regresses the longevity shock qk, summed over the horizon, on excess returns, with "
        f"no limits. Going by their names, {_cast(equity, 'equity')}, and "
        f"{_cast([bonds] if bonds else [], 'bonds')}. Swaps are left out of the paper's portfolios."
    )
    tables = stacked({"hedging_portfolios": papers, "swap_hedging_portfolios": with_swaps})
    return Outcome(tables, _weak_hedges(tables), notes={"Hedging portfolios": note})


def _rows(horizon: int, portfolios: Mapping[str, HedgingPortfolio]) -> list[pd.DataFrame]:
    return [
        pd.DataFrame(
            [
                {"portfolio": name, "horizon": horizon, "return_measure": "real arithmetic"}
                | portfolio.summary().to_dict()
            ]
        )
        for name, portfolio in portfolios.items()
    ]


def _cast(assets: Sequence[str], part: str) -> str:
    names = " and ".join(f'"{asset}"' for asset in assets)
    return f"{names or 'no asset'} count{'s' * (len(assets) < 2)} as {part}"


def _weak_hedges(tables: Mapping[str, pd.DataFrame]) -> list[Caution]:
    table = tables.get("hedging_portfolios")
    if table is None or (best := table["r_squared"].max()) >= _WEAK:
        return []
    return [
        Caution(
            f"Without a swap, no portfolio removes more than {best:.0%} of the variance of the "
            "longevity shock, so the premium that the hedging portfolios imply is a weak guide "
            "to the price of longevity risk."
        )
    ]
